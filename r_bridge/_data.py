"""R's data sets."""

from typing import Any

from spfdaelastic._checks import listed, one_of
from spfdaelastic._errors import InputError
from spfdaelastic.spatial import Sites, SpatialCurves

from ._decode import decode
from ._session import entered, helper, require

_WEATHER = {"temperature": (0, "°C"), "precipitation": (1, "mm")}


def load_dataset(name: str, package: str = "datasets") -> Any:
    """Return the data set that R's ``data(name, package=package)`` loads.

    It is converted as by ``from_r(..., labels=True)``. A data set of several objects,
    none of them called `name`, comes as a dict.
    """
    if not (isinstance(name, str) and isinstance(package, str) and name and package):
        raise InputError("name and package must be text, as in load_dataset('ozone2', 'fields').")
    with entered():
        require(package)
        objects = decode(helper("dataset", name, package), labels=True)
    if not objects:
        raise InputError(
            f"The R package {package} has no data set {listed([name])}. "
            f'In R, data(package = "{package}") lists them.'
        )
    return objects.get(name, objects)


def load_canadian_weather(variable: str = "temperature") -> SpatialCurves:
    """Return the daily averages of 35 Canadian stations, read from R's fda.

    R counts longitude westwards; here it is negated, and nothing else is changed.

    Parameters
    ----------
    variable : {"temperature", "precipitation"}
    """
    layer, units = _WEATHER[one_of(variable, "variable", _WEATHER)]
    weather = load_dataset("CanadianWeather", "fda")
    north, west = weather["coordinates"].to_numpy().T
    sites = Sites.geographic(lon=-west, lat=north, names=weather["place"])
    values = weather["dailyAv"][:, :, layer]
    return SpatialCurves(values, range(1, len(values) + 1), sites, name=variable, units=units)
