"""Checks of the curves that users hand to the elastic functions."""

from typing import Any

import numpy as np

from .._checks import Array, as_floats, listed
from .._errors import InputError, warn
from .._time import Argvals, as_argvals

# White noise turns at two thirds of its points, and a random walk at half.
_NOISY_SHARE_OF_TURNS = 0.38
_FEWEST_TURNS = 10


def as_columns(
    values: Any, argvals: Any, name: str, *, cells: bool = False
) -> tuple[Array, Argvals]:
    """Return one curve, or curves in columns, and their grid (even by default)."""
    table = as_floats(values, name)
    if table.ndim not in (1, 2) or table.size == 0:
        raise InputError(f"{name} must be a curve or curves in columns; got shape {table.shape}.")
    grid = as_argvals(np.linspace(0, 1, len(table) + cells) if argvals is None else argvals)
    rows = len(grid) - cells
    if len(table) != rows:
        hint = f" It looks transposed: pass {name}.T." if table.shape[1:] == (rows,) else ""
        raise InputError(
            f"{name} must have {rows} rows for the {len(grid)} times in argvals, with curves in "
            f"columns; got shape {table.shape}.{hint}"
        )
    for test, fault in (
        (np.isinf, "infinite values"),
        (np.isnan, "missing values (NaN); SpatialCurves.smooth() bridges gaps"),
    ):
        if test(table).any():
            columns = np.flatnonzero(test(table).any(axis=0))
            where = f"Column {listed(columns)} of {name}" if table.ndim == 2 else name
            raise InputError(f"{where} has {fault}.")
    return table, grid


def warn_if_noisy(*curves: Array) -> None:
    """Warn once if most of any set of curves in columns zigzag like raw measurements."""
    for values in curves:
        slope = np.sign(np.diff(values.reshape(len(values), -1)[:, :200], axis=0))
        bends = slope[1:] * slope[:-1]
        turns = (bends < 0).sum(axis=0)
        share = np.median(turns / np.maximum((bends != 0).sum(axis=0), 1))
        if share > _NOISY_SHARE_OF_TURNS and np.median(turns) > _FEWEST_TURNS:
            warn(
                f"The curves look noisy: they turn at {share:.0%} of their points. "
                "Elastic methods compare slopes, so they would align the noise. "
                "Call data.smooth() first, with a larger lambda_ if you already have."
            )
            return
