"""Variograms by restricted maximum likelihood, with the times of a curve as replicates.

Least squares on a cloud is ruled by the many long lags. The likelihood asks
instead how well each site is predicted from the rest, which is what kriging needs.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .._checks import Array, Indices
from ._models import VariogramModel, unit_variogram

_ONE_BLOCK = 160
_BLOCK, _MOST_BLOCKS = 48, 24
_RANGES = 12
# The nugget, as a multiple of the rest of the variogram at the sites' usual spacing.
_NUGGETS = np.r_[0, np.geomspace(0.01, 300, 46)]


def choose_blocks(points: Array) -> list[Indices]:
    """Return all the sites as one block, or a fixed sample of blocks from a large network.

    Most blocks are neighbourhoods. A few are spread out, to see the long lags.
    """
    n = len(points)
    if n <= _ONE_BLOCK:
        return [np.arange(n)]
    rng, count = np.random.default_rng(0), min(2 * n // _BLOCK, _MOST_BLOCKS)
    near = KDTree(points).query(points[rng.choice(n, count, replace=False)], _BLOCK)[1]
    return [*near, *(rng.choice(n, _BLOCK, replace=False) for _ in range(count // 6))]


class Likelihood:
    """Fits any number of variables that were measured at the same sites.

    For each candidate range, the covariance of the contrasts that cancel the mean
    and the trend is diagonalised once; every nugget and variable is then cheap.
    """

    def __init__(
        self,
        points: Array,
        drift: Array,
        blocks: Sequence[Indices],
        smoothnesses: Sequence[float] = (0.5,),
    ) -> None:
        self._blocks = blocks
        lags = [cdist(points[block], points[block]) for block in blocks]
        longest = max(each.max() for each in lags) or 1.0
        apart = [np.where(each > 1e-6 * longest, each, longest).min(axis=1) for each in lags]
        self._spacing = float(np.median(np.concatenate(apart)))
        contrasts = [
            null_space(np.column_stack([np.ones(len(block)), drift[block]]).T, 1e-10)
            for block in blocks
        ]
        self._candidates = []
        for smoothness in smoothnesses:
            for range_ in np.geomspace(self._spacing / 3, 2 * longest / smoothness**2, _RANGES):
                unit = float(unit_variogram("matern", smoothness, np.array(self._spacing / range_)))
                spectra, bases = [], []
                for among, contrast in zip(lags, contrasts, strict=True):
                    gamma = unit_variogram("matern", smoothness, among / range_) / unit
                    spectrum, vectors = np.linalg.eigh(-contrast.T @ gamma @ contrast)
                    spectra.append(np.maximum(spectrum, 1e-7))
                    bases.append((contrast @ vectors).T)
                self._candidates.append((smoothness, range_, unit, np.hstack(spectra), bases))

    def fit(self, rows: Array) -> VariogramModel:
        """Return the model of half the squared Euclidean distance between `rows`."""
        best = (np.inf, VariogramModel(partial_sill=0, range=self._spacing))
        rows = rows - rows[0]
        for smoothness, range_, unit, spectrum, bases in self._candidates if rows.any() else []:
            power = np.hstack(
                [((u @ rows[b]) ** 2).sum(axis=1) for u, b in zip(bases, self._blocks, strict=True)]
            )
            variances = spectrum + _NUGGETS[:, None]
            scale = np.maximum((power / variances).mean(axis=1), np.finfo(float).tiny)
            # With few sites many candidates tie; rounding lets the first win on every machine.
            cost = np.round(np.log(scale / scale[0]) + np.log(variances).mean(axis=1), 9)
            at = int(np.argmin(cost))
            if (total := cost[at] + np.log(scale[0])) < best[0] - 1e-8:
                model = VariogramModel(
                    partial_sill=scale[at] / unit,
                    range=range_,
                    nugget=scale[at] * _NUGGETS[at],
                    smoothness=smoothness,
                )
                best = (total, model)
        return best[1]
