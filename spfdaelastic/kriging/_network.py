"""The training sites as the methods see them, and the neighbourhood of each target."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._checks import Array, Indices, listed
from .._errors import InputError
from .._time import Axis
from ..spatial import Sites, SpatialCurves
from ..variogram import VariogramModel
from ..variogram._empirical import require_distinct
from ._system import Factored, solve

_SAME_PLACE = 1e-8  # of the network's extent


class Targets(NamedTuple):
    """Places to predict. With `held_out`, they are training sites, each hidden from itself."""

    points: Array
    drift: Array
    held_out: Indices | None = None

    def part(self, rows: slice) -> "Targets":
        """Return some of the targets."""
        held_out = None if self.held_out is None else self.held_out[rows]
        return Targets(self.points[rows], self.drift[rows], held_out)


@dataclass(frozen=True)
class Batch:
    """Targets in rows, each with the k sites that predict it."""

    index: Indices  # (targets, k)
    lags: Array  # (targets, k), from the target
    drift: Array  # (targets, p), at the target
    is_global: bool  # whether every row is all the sites, in order

    def part(self, rows: Indices) -> "Batch":
        """Return some of the targets."""
        return Batch(self.index[rows], self.lags[rows], self.drift[rows], self.is_global)

    @property
    def distinct(self) -> Indices:
        """The rows of `index`, or just one if they are all the same."""
        return self.index[:1] if self.is_global else self.index


class Network:
    """Whole curves in rows on an even grid, with their places and standardised covariates."""

    def __init__(self, data: SpatialCurves, trend: Sequence[str], neighbors: int) -> None:
        self.data, self.trend, self.axis = data, trend, Axis(data.argvals)
        self.f = np.ascontiguousarray(data._whole("Kriging").T)
        require_distinct(
            data.sites, 3 + len(trend), "Kriging with this trend" if trend else "Kriging"
        )
        self.points = data.sites._points
        self.n, self.k = len(data), min(neighbors, len(data))
        self.extent = float(np.linalg.norm(np.ptp(self.points, axis=0)))
        self.tree = KDTree(self.points)
        design = data.sites._design(trend)
        self._centre, self._spread = design.mean(axis=0), design.std(axis=0)
        if trend and (
            (self._spread <= 1e-12 * np.abs(self._centre)).any()
            or np.linalg.cond((design - self._centre) / self._spread) > 1e7
        ):
            raise InputError(
                f"The trend in {listed(trend)} cannot be estimated: over these sites a term is "
                "constant, or a combination of the others. Leave it out."
            )
        self.drift = (design - self._centre) / self._spread

    def targets(self, sites: Sites) -> Targets:
        """Describe new sites."""
        design = sites._design(self.trend, like=self.data.sites)
        return Targets(sites._points, (design - self._centre) / self._spread)

    def held_out(self, most: int) -> Targets:
        """Describe the training sites, or a fixed sample of `most`, for leave-one-out."""
        index = np.sort(np.random.default_rng(0).permutation(self.n)[:most])
        return Targets(self.points[index], self.drift[index], index)

    def batch(self, targets: Targets) -> Batch:
        """Find each target's neighbourhood."""
        if targets.held_out is None and self.k == self.n:
            lags = cdist(targets.points, self.points)
            return Batch(np.broadcast_to(np.arange(self.n), lags.shape), lags, targets.drift, True)
        if targets.held_out is None:
            lags, index = self.tree.query(targets.points, self.k)
            return Batch(index, lags, targets.drift, False)
        lags, index = self.tree.query(targets.points, min(self.k + 1, self.n))
        others = np.argsort(index == targets.held_out[:, None], axis=1, kind="stable")[:, :-1]
        lags, index = (np.take_along_axis(table, others, 1) for table in (lags, index))
        return Batch(index, lags, targets.drift, False)

    def lags_within(self, index: Indices) -> Array:
        """Return the distances among the sites in each row of `index`."""
        return np.array([cdist(points, points) for points in self.points[index]])

    def residuals(self, rows: Array, index: Indices | None = None) -> Array:
        """Remove the mean and the trend from rows that belong to the sites in `index`."""
        # Subtracting a row first leaves exact zeros where all rows are equal.
        rows = rows - rows[..., :1, :]
        rows = rows - rows.mean(axis=-2, keepdims=True)
        if not self.trend:
            return rows
        drift = self.drift if index is None else self.drift[index]
        drift = drift - drift.mean(axis=-2, keepdims=True)
        return rows - drift @ (np.linalg.pinv(drift, 1e-8) @ rows)

    @cached_property
    def spacing(self) -> Array:
        """The distance from each site to the next."""
        return self.tree.query(self.points, 2)[0][:, 1]

    def twins_note(self) -> list[str]:
        """Say which sites share a location, and what becomes of them."""
        twins = self.spacing <= _SAME_PLACE * self.extent
        if not twins.any():
            return []
        return [
            f"Sites {self.data.sites._listed(twins)} share a location with another site. They are "
            "kept as repeated measurements there, and share that location's weight."
        ]


class Weigher:
    """Kriging weights under one fixed variogram."""

    def __init__(self, network: Network, model: VariogramModel, trend: bool = True) -> None:
        self.network, self.model = network, model
        self._terms = slice(None if trend else 0)
        self._drift = network.drift[:, self._terms]
        if network.k == network.n:
            gamma = model._between(cdist(network.points, network.points))
            self._factored = Factored(gamma, self._drift)

    def __call__(self, batch: Batch) -> tuple[Array, Array]:
        """Return the weights (targets, k) and the kriging variances."""
        gamma0, drift0 = self.model._between(batch.lags), batch.drift[:, self._terms]
        if batch.is_global:
            return self._factored.solve(gamma0, drift0)
        gamma = self.model._between(self.network.lags_within(batch.index))
        return solve(gamma, gamma0, self._drift[batch.index], drift0)


def combine(weights: Array, rows: Array) -> Array:
    """Return the weighted sums (targets, m) of rows (targets, k, m)."""
    return (weights[:, None, :] @ rows)[:, 0]
