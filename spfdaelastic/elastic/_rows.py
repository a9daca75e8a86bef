"""Elastic geometry without checks, on an even grid of [0, 1] along the last axis.

A sampled curve is piecewise linear, so its SRVF has one value per cell.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._checks import Array

_ROUNDING = 8 * np.finfo(float).eps


def to_srvf(f: Array) -> Array:
    """Return sign(f') sqrt(|f'|)."""
    rise = np.diff(f)
    # The square root would blow the rounding of a flat curve up into a shape.
    rise[np.abs(rise) <= _ROUNDING * np.abs(f).max(axis=-1, keepdims=True)] = 0
    return np.copysign(np.sqrt(np.abs(rise) * rise.shape[-1]), rise)


def from_srvf(q: Array) -> Array:
    """Return the curve that starts at 0."""
    f = np.zeros((*q.shape[:-1], q.shape[-1] + 1))
    np.cumsum(q * np.abs(q) / q.shape[-1], axis=-1, out=f[..., 1:])
    return f


def to_psi(gamma: Array) -> Array:
    """Return the square root of a warp's slope."""
    return np.sqrt(np.diff(gamma) * (gamma.shape[-1] - 1))


def from_psi(psi: Array) -> Array:
    """Return the warp of psi / ||psi||."""
    gamma = from_srvf(psi)
    return gamma / gamma[..., -1:]


def energy(q: Array) -> Array:
    """Return the squared norm of a function with one value per cell."""
    return np.einsum("...t,...t->...", q, q) / q.shape[-1]


def trapezoid_weights(points: int) -> Array:
    """Return the weights that integrate a function given at the nodes."""
    weights = np.full(points, 1 / (points - 1))
    weights[[0, -1]] /= 2
    return weights


def to_euclidean(f: Array) -> Array:
    """Scale functions given at the nodes so that Euclidean distance is their L2 distance."""
    return f * np.sqrt(trapezoid_weights(f.shape[-1]))


def integral(f: Array) -> Array:
    """Integrate a function given at the nodes."""
    return (f.sum(axis=-1) - (f[..., 0] + f[..., -1]) / 2) / (f.shape[-1] - 1)


def blur(f: Array, spread: float) -> Array:
    """Smooth as a Gaussian filter of standard deviation `spread` would, but in linear time."""
    for _ in range(3):
        f = uniform_filter1d(f, 2 * int(spread * f.shape[-1]) + 1, axis=-1)
    return f


def compose(f: Array, gamma: Array) -> Array:
    """Return f(gamma). Both have the same number of axes, and they broadcast."""
    m = f.shape[-1] - 1
    position = gamma * m
    cell = np.clip(position.astype(np.intp), 0, m - 1)
    low = np.take_along_axis(f, cell, axis=-1)
    return low + (position - cell) * (np.take_along_axis(f, cell + 1, axis=-1) - low)


def compose_cubic(f: Array, gamma: Array) -> Array:
    """Do as :func:`compose` with cubic pieces, which do not wear down narrow peaks."""
    m = f.shape[-1] - 1
    cell = np.clip((gamma * m).astype(np.intp), 0, m - 1)
    u, slope = gamma * m - cell, np.gradient(f, axis=-1)
    f0, f1, s0, s1 = (np.take_along_axis(a, at, -1) for a in (f, slope) for at in (cell, cell + 1))
    rise = f1 - f0
    return f0 + u * (s0 + u * (3 * rise - 2 * s0 - s1 + u * (s0 + s1 - 2 * rise)))


def invert(gamma: Array) -> Array:
    """Return the inverse of each warp."""
    grid = np.linspace(0.0, 1.0, gamma.shape[-1])
    rows = [np.interp(grid, row, grid) for row in gamma.reshape(-1, len(grid))]
    inverse = np.array(rows).reshape(gamma.shape)
    inverse[..., 0] = 0
    return inverse
