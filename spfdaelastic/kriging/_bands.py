"""Prediction bands, calibrated on leave-one-out errors by their ranks."""

from functools import cached_property
from math import ceil

import numpy as np

from .._checks import Array, as_number
from .._errors import InputError
from ..elastic import _rows
from ..elastic._search import search
from ._predictor import Parts, Predictor

_MOST_SITES = 500
_PROFILE_SPREAD = 0.03  # of the time span
_POOLED_SHARE = 0.15


class Calibration:
    """A predictor's errors at its own sites, computed when a band is first asked for."""

    def __init__(self, predictor: Predictor, n_jobs: int | None, progress: bool | None) -> None:
        self.predictor, self._n_jobs, self._progress = predictor, n_jobs, progress

    def curve_margin(self, parts: Parts, level: float, simultaneous: bool) -> Array:
        """Return half the band's width for each target, in rows."""
        level = self._checked(level)
        errors = self._truth - self._held_out["values"]
        return _margin(errors, _spread(self._held_out), _spread(parts), level, simultaneous)

    def warp_margin(self, parts: Parts, level: float, simultaneous: bool) -> Array:
        """Return the same for the warps."""
        level = self._checked(level)
        known, new = (_spread(p, "phase_variances") for p in (self._held_out, parts))
        margin = _margin(self._warp_errors, known, new, level, simultaneous)
        margin[:, [0, -1]] = 0
        return margin

    def _checked(self, level: float) -> float:
        level = as_number(level, "level", 0, 1, strict=True)
        needed, n = ceil(level / (1 - level) - 1e-9), min(self.predictor.network.n, _MOST_SITES)
        if n < needed:
            raise InputError(
                f"A {100 * level:g}% band needs at least {needed} sites to calibrate it, but has "
                f"{n}. The highest level that they allow is {np.floor(1e3 * n / (n + 1)) / 1e3:g}."
            )
        return level

    @cached_property
    def _held_out(self) -> Parts:
        targets = self.predictor.network.held_out(_MOST_SITES)
        return self.predictor.run(
            targets, self._n_jobs, self._progress, ["weights", "phase_weights"]
        )

    @cached_property
    def _truth(self) -> Array:
        network = self.predictor.network
        return network.data.values.T[network.held_out(_MOST_SITES).held_out]

    @cached_property
    def _warp_errors(self) -> Array:
        predictor, parts = self.predictor, self._held_out
        axis = predictor.network.axis
        amplitude, truth = (
            _rows.to_srvf(axis.inward(rows.T))
            for rows in (parts.get("amplitude", parts["values"]), self._truth)
        )
        pairs = np.tile(np.arange(len(truth))[:, None], 2)
        found = search(amplitude, truth, pairs, lattice=predictor.lattice)
        return axis.outward(found.gamma).T - parts.get("gamma", axis.user)


def _spread(parts: Parts, name: str = "spread") -> Array:
    return np.sqrt(parts.get(name, parts["variances"]))


def _margin(errors: Array, known: Array, new: Array, level: float, simultaneous: bool) -> Array:
    """Scale the errors by site and by time, and take the rank that `level` calls for."""
    n, points = errors.shape
    if not (errors.any() and known.any()):
        return np.zeros((len(new), points))
    # A site with a twin has next to no kriging variance, yet it has an error.
    scaled = np.abs(errors) / np.maximum(known, 0.2 * known.mean())[:, None]
    squares = _rows.blur(scaled**2, _PROFILE_SPREAD)
    squares += _POOLED_SHARE * squares.mean(axis=1, keepdims=True)
    # Each site is scored against the others' profile, as a new site will be.
    others = np.maximum(squares.sum(axis=0) - squares, 1e-12 * squares.mean()) / (n - 1)
    scores = scaled / np.sqrt(others)
    rank = ceil((n + 1) * level - 1e-9)
    if simultaneous:
        factor = np.sort(scores.max(axis=1))[rank - 1]
    else:
        factor = np.quantile(scores, min(level * (n + 1) / n, (1 + level) / 2))
        factor = min(factor, np.sort(scores.max(axis=1))[rank - 1])
    return factor * new[:, None] * np.sqrt(squares.mean(axis=0))
