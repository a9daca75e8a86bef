"""Sites, the curves observed at them, smoothing and trend."""

from ._curves import SpatialCurves
from ._sites import Sites

__all__ = ["Sites", "SpatialCurves"]
