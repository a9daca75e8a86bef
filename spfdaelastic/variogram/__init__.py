"""Trace-variograms of amplitude, phase and whole curves, and their models."""

from ._empirical import TraceVariogram, trace_variogram
from ._models import VariogramModel

__all__ = ["TraceVariogram", "VariogramModel", "trace_variogram"]
