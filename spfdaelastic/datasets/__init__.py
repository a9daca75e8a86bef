"""Real data that come with the package. The NOTICE file beside them gives their credit."""

from importlib.resources import files
from typing import Any

import numpy as np

from .._checks import one_of
from ..spatial import Sites, SpatialCurves

__all__ = ["canadian_weather", "midwest_ozone"]


def canadian_weather(variable: str = "temperature") -> SpatialCurves:
    """Daily weather at 35 Canadian stations, averaged over 1960 to 1994.

    The data are those of Ramsay and Silverman's *Functional Data Analysis*, with
    days 1 to 365 as `argvals`. West longitude is negative here and positive in R.
    Nothing else is changed, although the decimals of the coordinates look like
    minutes, and those of Charlottvl put it in Ontario.

    Parameters
    ----------
    variable : {"temperature", "precipitation"}
        In degrees Celsius, or mm.

    Examples
    --------
    >>> canadian_weather()
    SpatialCurves('temperature' at 35 sites, 365 times from 1 to 365)
    """
    units = {"temperature": "°C", "precipitation": "mm"}
    one_of(variable, "variable", units)
    stored, sites = _load("canadian_weather.npz")
    tenths, days = stored[variable], np.arange(1, 366)
    return SpatialCurves(tenths / 10, days, sites, name=variable, units=units[variable])


def midwest_ozone() -> SpatialCurves:
    """Daily 8-hour ozone, in ppb, at 153 sites of the US Midwest in summer 1987.

    This is ``ozone2`` of R's fields package (Nychka and others), with its gaps.

    Examples
    --------
    >>> midwest_ozone().values.shape
    (89, 153)
    """
    stored, sites = _load("midwest_ozone.npz")
    return SpatialCurves(stored["ozone"], stored["dates"], sites, name="ozone", units="ppb")


def _load(name: str) -> tuple[dict[str, Any], Sites]:
    with files(__package__).joinpath(name).open("rb") as file, np.load(file) as archive:
        stored = dict(archive)
    return stored, Sites.geographic(lon=stored["lon"], lat=stored["lat"], names=stored["names"])
