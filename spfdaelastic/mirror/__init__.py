"""R's fdasrvf and geofd: their names and their numbers, computed by this package's core."""

from . import fdasrvf, geofd

__all__ = ["fdasrvf", "geofd"]
