"""Spatial functional data with amplitude and phase variation.

Separate the size of curves from their timing, model how each varies in space,
predict curves at new sites and cluster sites.
"""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from . import datasets, elastic, fda, io, simulate
from ._errors import InputError, SpfdaWarning
from .clustering import cluster
from .elastic import align, elastic_distances, karcher_mean
from .io import read_curves, read_sites
from .kriging import AmplitudePhaseKriging, AutoKriging, OrdinaryKriging
from .spatial import Sites, SpatialCurves
from .validation import compare, cross_validate
from .variogram import VariogramModel, trace_variogram

__version__ = "0.1.0"
__all__ = [
    "AmplitudePhaseKriging",
    "AutoKriging",
    "InputError",
    "OrdinaryKriging",
    "Sites",
    "SpatialCurves",
    "SpfdaWarning",
    "VariogramModel",
    "align",
    "cluster",
    "compare",
    "cross_validate",
    "datasets",
    "elastic",
    "elastic_distances",
    "fda",
    "io",
    "karcher_mean",
    "read_curves",
    "read_sites",
    "simulate",
    "trace_variogram",
]


def __getattr__(name: str) -> _ModuleType:
    # These are loaded at first use, since they bring in matplotlib or R.
    if name in ("mirror", "plotting", "r_bridge"):
        return _import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
