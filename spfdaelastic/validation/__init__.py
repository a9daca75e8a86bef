"""Judging methods by how well they predict sites that they never saw."""

from ._compare import Comparison, compare
from ._cross_validate import CrossValidation, cross_validate

__all__ = ["Comparison", "CrossValidation", "compare", "cross_validate"]
