"""The ``validate`` command."""

from pathlib import Path
from typing import Any

import click
import pandas as pd

from ..io import to_frame
from ..io._report import count
from ..validation import Comparison, compare
from ._console import Command, Folder, out_option, plots, say
from ._input import input_options, prepare
from ._options import LEVEL, METHODS, build_method, method_options
from ._workers import worker_options


@click.command(cls=Command)
@out_option
@click.option(
    "--method",
    type=click.Choice(METHODS),
    multiple=True,
    help="May be repeated; the first is the reference.  [default: ordinary, amplitude-phase]",
)
@click.option("--folds", type=int, metavar="K", help="K random folds.  [default: a site each]")
@click.option("--blocks", type=int, metavar="K", help="K compact regions as folds.")
@click.option("--seed", type=int, metavar="N", help="For the random folds.  [default: 0]")
@click.option("--level", type=LEVEL, metavar="P", help="Also check the coverage of such bands.")
@method_options
@input_options
@worker_options
def validate(
    out: Path,
    method: tuple[str, ...],
    folds: int | None,
    blocks: int | None,
    seed: int | None,
    level: float | None,
    trend: list[str] | None,
    neighbors: int | None,
    max_shift: float | None,
    work: dict[str, Any],
    **source: Any,
) -> None:
    """Compare kriging methods by predicting each site from the others.

    FILE is CSV, TSV, xlsx, NetCDF, .rda or .rds.

    \b
    Examples:
      spfdaelastic validate ozone.csv --out out
      spfdaelastic validate ozone.csv --method ordinary --method mean --folds 5 --level 0.9
    """
    names = list(dict.fromkeys(method or ("ordinary", "amplitude-phase")))
    methods = {
        name: build_method(
            name, trend, neighbors, None if name == "ordinary" and len(names) > 1 else max_shift
        )
        for name in names
    }
    folder = Folder(out)
    data = prepare(**source)[1]
    split = f"{folds} folds" if folds else f"{blocks} blocks" if blocks else "a site at a time"
    say(f"\nCross-validating {', '.join(names)} on {count(len(data), 'site')}, {split} ...")
    result = compare(methods, data, folds=folds, blocks=blocks, seed=seed, level=level, **work)
    say(result.summary())
    write_comparison(result, folder)
    folder.table("predictions.csv", _predictions(result))
    folder.finish()


def write_comparison(result: Comparison, folder: Folder) -> None:
    """Write the mean errors, each site's errors, and the panels."""
    tables = {
        name: pd.concat([one.errors, one.bands], axis=1).assign(fold=one.folds + 1)
        for name, one in result.results.items()
    }
    folder.table("comparison.csv", result.table.reset_index())
    folder.table("errors.csv", pd.concat(tables, names=["method"]).reset_index())
    folder.plot("validation.png", plots().plot_cross_validation(result))


def _predictions(result: Comparison) -> pd.DataFrame:
    tables = []
    for name, one in result.results.items():
        table = to_frame(one.data)[["site", "time", "value"]].rename(columns={"value": "observed"})
        table.insert(0, "method", name)
        parts = {"predicted": one.predictions, "lower": one.lower, "upper": one.upper}
        tables.append(table.assign(**{k: v.T.ravel() for k, v in parts.items() if v is not None}))
    return pd.concat(tables, ignore_index=True)
