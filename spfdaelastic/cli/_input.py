"""From the file on the command line to whole, smooth curves."""

from pathlib import Path
from typing import Any

import click

from .._errors import InputError
from ..io import read_curves
from ..spatial import SpatialCurves
from ._console import for_the_shell, say
from ._options import NumberOr, Numbers, given, together

FILE = click.Path(path_type=Path)


def _conditions(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> Any:
    wanted: dict[str, list[str]] = {}
    for text in texts:
        column, equals, value = text.partition("=")
        if not equals:
            raise click.BadParameter(f"expected COLUMN=VALUE; got {text!r}.")
        wanted.setdefault(column.strip(), []).append(value)
    return {column: v[0] if len(v) == 1 else v for column, v in wanted.items()} or None


def _column(name: str, what: str) -> Any:
    return click.option(f"--{name}", metavar="COLUMN", help=f"The column of {what}.")


def _any(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> Any:
    return list(texts) or None


reading_options = together(
    _column("value", "measurements. Usual headings are recognised, here and below"),
    _column("site", "site names"),
    _column("time", "dates or times"),
    _column("lon", "longitudes"),
    _column("lat", "latitudes"),
    _column("x", "planar x"),
    _column("y", "planar y"),
    click.option(
        "--sites", type=FILE, metavar="FILE", help="Names and coordinates, for a file without them."
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option(
        "--where",
        metavar="COLUMN=VALUE",
        multiple=True,
        callback=_conditions,
        help="Keep only these rows. May be repeated.",
    ),
    click.option(
        "--exclude",
        metavar="SITE",
        multiple=True,
        callback=_any,
        help="Leave a site out. May be repeated.",
    ),
    click.option("--start", metavar="TIME", help="The first time to keep, such as 2018-04-01."),
    click.option("--end", metavar="TIME", help="The last time to keep."),
    click.option(
        "--bbox", type=Numbers("W,S,E,N", "-76,39,-73,42"), help="Keep the sites in a box."
    ),
    click.option(
        "--min-coverage",
        type=click.FloatRange(0, 1),
        metavar="SHARE",
        help="Keep the sites observed at this share of the times.",
    ),
    click.option(
        "--trim/--no-trim",
        default=True,
        help="Keep only the period that most sites measured.  [default: trim]",
    ),
    click.option("--time-step", metavar="STEP", help="Average over steps such as 1h, 1D or month."),
    click.option(
        "--missing",
        metavar="CODE",
        multiple=True,
        callback=_any,
        help="A code for a missing value, such as -999; or none. May be repeated.",
    ),
    click.option("--dayfirst/--monthfirst", default=None, help="How to read 03/04/2018."),
    click.option("--date-format", metavar="PATTERN", help="Such as %d.%m.%y; or excel, or number."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="The code page of text, such as cp1251."),
)
input_options = together(
    click.argument("file", type=FILE),
    click.option(
        "--smooth",
        "lambda_",
        type=NumberOr("gcv"),
        help="The smoothing spline's penalty; larger is smoother.  [default: gcv]",
    ),
    click.option("--no-smooth", is_flag=True, help="Take the curves as they are."),
    click.option(
        "--points",
        "n_points",
        type=click.IntRange(min=5),
        metavar="N",
        help="Times on a smoothed curve.  [default: 101]",
    ),
    reading_options,
)


def read(file: Path, **options: Any) -> SpatialCurves:
    """Read a file, and say what was read."""
    data = read_curves(file, **given(**options))
    say(for_the_shell(data.report.summary()))
    return data


def prepare(
    file: Path, lambda_: Any, no_smooth: bool, n_points: int | None, **options: Any
) -> tuple[SpatialCurves, SpatialCurves]:
    """Return the curves as they were read, and as they are to be analysed."""
    settings = given(lambda_=lambda_, n_points=n_points)
    if no_smooth and settings:
        raise InputError("--smooth and --points have no effect with --no-smooth.")
    raw = read(file, **options)
    if no_smooth:
        say("The curves were not smoothed.")
        return raw, raw
    return raw, smoothed(raw, "; --smooth and --no-smooth change that", **settings)


def smoothed(raw: SpatialCurves, hint: str = "", **settings: Any) -> SpatialCurves:
    """Smooth, and say so."""
    data = raw.smooth(**settings)
    say(f"Smoothed the curves onto {len(data.argvals):,} even times{hint}.")
    say("  " + data.report.summary().replace("\n", "\n  "))
    return data


def detrended(data: SpatialCurves, trend: list[str] | None) -> SpatialCurves:
    """Remove a trend if one was asked for, and say so."""
    if not trend:
        return data
    residuals = data.detrend(trend)
    say(f"Removed a trend. {residuals.report.summary()}")
    return residuals
