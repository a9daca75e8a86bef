"""Whether near sites are any more alike than far ones."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from .._checks import Array
from ..variogram import VariogramModel
from ._network import Network

NO_STRUCTURE = (
    "The curves show no spatial structure: near sites are no more alike than far ones, so a new "
    "site is predicted by about the mean curve."
)
_SHUFFLES = 199
_MOST_SITES = 200
_FEWEST_TO_TEST = 10


def lacks_structure(network: Network, residuals: Array, model: VariogramModel) -> bool:
    """Judge by a permutation test on nearest neighbours, and by how flat the fitted model is.

    A weak p-value is not enough alone, since a small network has little power.
    """
    if not residuals.any() or network.trend:
        return False
    near, far = model._between(np.array([np.median(network.spacing), network.extent]))
    flatness = near / far if far > 0 else 1.0
    if network.n < _FEWEST_TO_TEST:
        return flatness > 0.99
    chance = _chance(network, residuals)
    return chance > 0.3 or (chance > 0.01 and flatness > 0.8)


def flat_model(network: Network, residuals: Array, with_nugget: bool) -> VariogramModel:
    """Return the variogram under which every site weighs the same."""
    variance = float((residuals**2).sum() / (network.n - 1))
    sill, nugget = (0.0, variance) if with_nugget else (variance, 0.0)
    return VariogramModel(partial_sill=sill, range=1e-9 * network.extent, nugget=nugget)


def _chance(network: Network, residuals: Array) -> float:
    """Return how often shuffled curves are as alike between neighbours as the real ones."""
    targets = network.held_out(_MOST_SITES)
    assert targets.held_out is not None
    near = network.tree.query(targets.points, 4)[1]
    pairs = np.array([np.repeat(targets.held_out, 4), near.ravel()])
    pairs = pairs[:, pairs[0] != pairs[1]]
    used, pairs = np.unique(pairs.ravel(), return_inverse=True)
    rows = residuals[used]
    table = squareform(pdist(rows, "sqeuclidean"))
    i, j = pairs.reshape(2, -1)
    orders = np.random.default_rng(0).random((_SHUFFLES, len(rows))).argsort(axis=1)
    shuffled = table[orders[:, i], orders[:, j]].sum(axis=1)
    return (1 + int((shuffled <= table[i, j].sum()).sum())) / (1 + _SHUFFLES)
