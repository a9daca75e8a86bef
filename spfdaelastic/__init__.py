"""Spatial functional data with amplitude and phase variation."""

from ._errors import InputError, SpfdaWarning

__version__ = "0.1.0"
__all__ = ["InputError", "SpfdaWarning"]
