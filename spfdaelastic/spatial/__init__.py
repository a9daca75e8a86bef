"""Sites, the curves observed at them, smoothing and trend."""

from ._curves import SpatialCurves
from ._sites import Sites
from ._smoothing import SmoothingReport
from ._trend import Trend

__all__ = ["Sites", "SmoothingReport", "SpatialCurves", "Trend"]
