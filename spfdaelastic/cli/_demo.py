"""The ``demo`` command."""

from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from ..datasets import canadian_weather
from ..kriging import AmplitudePhaseKriging, OrdinaryKriging
from ..spatial import SpatialCurves
from ..validation import compare
from ..variogram import trace_variogram
from ._console import Command, Folder, out_option, plots, say
from ._input import smoothed
from ._validate import write_comparison
from ._variogram import write_variograms
from ._workers import worker_options

# GCV keeps the day-to-day weather of these 35-year means, and the demo is about their seasons.
_SEASONAL = 1e-4


@click.command(cls=Command)
@out_option
@click.option("--station", default="Winnipeg", show_default=True, help="The station to leave out.")
@worker_options
def demo(out: Path, station: str, work: dict[str, Any]) -> None:
    """Krige Canadian temperatures, which come with the package.

    It smooths the curves, plots their three variograms, predicts a station that was left
    out by ordinary and by amplitude-phase kriging, and cross-validates both.

    \b
    Example:
      spfdaelastic demo --out demo
    """
    folder, raw = Folder(out), canadian_weather()
    held = raw.sites._positions(station)[0]
    say(f"Daily temperature at {len(raw)} Canadian stations, averaged over 1960 to 1994.")
    data = smoothed(raw, lambda_=_SEASONAL)
    folder.plot("curves.png", plots().plot_curves(data))

    say("\nEstimating the variograms ...")
    estimates = [trace_variogram(data, name, **work) for name in ("l2", "amplitude", "phase")]
    fits = [estimate.fit() for estimate in estimates]
    for estimate, fit in zip(estimates, fits, strict=True):
        say(f"{estimate.component:>10}: {fit!r}")
    write_variograms(estimates, fits, folder)

    say(f"\nPredicting {station} from the other {len(data) - 1} stations ...")
    methods = {"ordinary": OrdinaryKriging(), "amplitude-phase": AmplitudePhaseKriging()}
    others, truth = data[np.arange(len(data)) != held], data[station]
    table = pd.DataFrame({"day": data.argvals, "observed": truth.values[:, 0]})
    for name, method in methods.items():
        table[name] = method.fit(others, **work).predict(truth.sites, **work).values[:, 0]
        error = np.sqrt(np.mean((table[name] - table["observed"]) ** 2))
        say(f"{name:>16}: root mean squared error {error:.2f} {data.units}")
    folder.table("prediction.csv", table)
    folder.plot("prediction.png", _against_truth(table, raw[station]))

    say("\nLeaving out each station in turn ...")
    result = compare(methods, data, **work)
    say(result.summary())
    write_comparison(result, folder)
    folder.finish()


def _against_truth(table: pd.DataFrame, raw: SpatialCurves) -> Any:
    from ..plotting._style import BLUE, GREY, VERMILION, panel, value_label

    ax = panel(None)
    ax.plot(raw.argvals, raw.values[:, 0], ".", color=GREY, markersize=2, label="daily means")
    ax.plot("day", "observed", "k-", data=table, label="smoothed truth")
    ax.plot("day", "ordinary", "--", color=BLUE, data=table, label="ordinary kriging")
    ax.plot(
        "day", "amplitude-phase", "-.", color=VERMILION, data=table, label="amplitude-phase kriging"
    )
    title = f"{raw.sites.names[0]}, predicted from the other stations"
    ax.set(xlabel="Day of the year", ylabel=value_label(raw), title=title)
    ax.margins(x=0)
    ax.legend()
    return ax
