"""The square-root velocity function (SRVF), and operations on warps."""

from typing import Any

import numpy as np

from .._checks import Array, as_floats
from .._errors import InputError
from .._time import to_unit
from ._input import as_columns


def srvf(f: Any, argvals: Any = None) -> Array:
    """Return q = sign(f') sqrt(abs(f')), with time rescaled to [0, 1].

    Parameters
    ----------
    f : array_like, shape (n_times,) or (n_times, n_curves)
        Piecewise linear curves.
    argvals : array_like, shape (n_times,), optional
        Their times; an even grid by default.

    Returns
    -------
    ndarray, shape (n_times - 1, ...)
        One value for each cell between two times.

    Examples
    --------
    >>> srvf([0, 2, 0])
    array([ 2., -2.])
    """
    values, grid = as_columns(f, argvals, "f")
    slope = (np.diff(values.T) / np.diff(to_unit(grid))).T
    return np.sign(slope) * np.sqrt(np.abs(slope))


def srvf_inverse(q: Any, argvals: Any = None, *, start: Any = 0.0) -> Array:
    """Return the curves that have the SRVF `q` and the first value `start`.

    Examples
    --------
    >>> srvf_inverse([2, -2], start=1)
    array([1., 3., 1.])
    """
    values, grid = as_columns(q, argvals, "q", cells=True)
    first = as_floats(start, "start")
    if first.shape not in ((), values.shape[1:]) or not np.isfinite(first).all():
        raise InputError("start must be one finite number, or one for each curve.")
    rise = ((values * np.abs(values)).T * np.diff(to_unit(grid))).T
    return first + np.insert(np.cumsum(rise, axis=0), 0, 0.0, axis=0)


def warp(f: Any, gamma: Any, argvals: Any = None) -> Array:
    """Return f(gamma(t)).

    Parameters
    ----------
    f, gamma : array_like, shape (n_times,) or (n_times, n_curves)
        Curves, and warps that rise from 0 to 1. A single one serves all of the other.
    argvals : array_like, shape (n_times,), optional
        Their times; an even grid by default.

    Examples
    --------
    >>> warp([0, 10, 0], [0, 0.25, 1])
    array([0., 5., 0.])
    """
    values, grid = as_columns(f, argvals, "f")
    warps, unit = _as_warps(gamma, grid, "gamma")
    curves, times = values.reshape(len(unit), -1), warps.reshape(len(unit), -1)
    if curves.shape[1] != times.shape[1] and 1 not in (curves.shape[1], times.shape[1]):
        raise InputError(f"There are {curves.shape[1]} curves but {times.shape[1]} warps.")
    pairs = zip(*np.broadcast_arrays(times.T, curves.T), strict=True)
    warped = np.column_stack([np.interp(at, unit, curve) for at, curve in pairs])
    return warped[:, 0] if values.ndim == warps.ndim == 1 else warped


def compose(outer: Any, inner: Any, argvals: Any = None) -> Array:
    """Return the warp outer(inner(t)). Shapes are as in :func:`warp`."""
    _as_warps(inner, argvals, "inner")
    return warp(_as_warps(outer, argvals, "outer")[0], inner, argvals)


def invert(gamma: Any, argvals: Any = None) -> Array:
    """Return the inverse of each warp. Shapes are as in :func:`warp`.

    Examples
    --------
    >>> invert([0, 0.75, 1]).round(3)
    array([0.   , 0.333, 1.   ])
    """
    warps, unit = _as_warps(gamma, argvals, "gamma")
    inverse = np.apply_along_axis(lambda column: np.interp(unit, column, unit), 0, warps)
    inverse[0] = 0
    return inverse


def _as_warps(gamma: Any, argvals: Any, name: str) -> tuple[Array, Array]:
    warps, grid = as_columns(gamma, argvals, name)
    off = max(np.abs(warps[0]).max(), np.abs(warps[-1] - 1).max(), -np.diff(warps, axis=0).min())
    if off > 1e-6:
        raise InputError(
            f"{name} must rise from 0 to 1 and never fall: a warp is on [0, 1] whatever the "
            "units of argvals."
        )
    return warps, to_unit(grid)
