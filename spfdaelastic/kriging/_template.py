"""Algorithm 1 of the paper: a local template that is also the predicted amplitude."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Array, Indices
from .._time import Axis
from ..elastic import _rows
from ..elastic._search import Found, Lattice, search
from ._network import Batch, combine
from ._predictor import Parts

# The lattice is discrete, so the template may wander for ever within a small distance.
TOLERANCE = 0.03
MOST_ROUNDS = 30

# From the aligned SRVFs of some targets and their rows in the batch, to weights and variances.
Weigh = Callable[[Array, Indices], tuple[Array, Array]]


class Template(NamedTuple):
    """A row for each target."""

    q: Array
    gamma: Array  # (targets, k, points): the warps of the last round
    weights: Array
    variances: Array
    converged: NDArray[np.bool_]
    iterations: Indices

    def parts(self, axis: Axis, values: Array, amplitude: Array, gamma: Array) -> Parts:
        """Return what a prediction keeps, with these curves on the user's grid."""
        curves = {"values": values, "amplitude": amplitude, "gamma": gamma}
        kept = ("weights", "variances", "converged", "iterations")
        return {name: axis.outward(rows).T for name, rows in curves.items()} | {
            name: getattr(self, name) for name in kept
        }


def align_each(
    templates: Array, q: Array, index: Indices, penalty: float, lattice: Lattice
) -> Found:
    """Align q[index[t]] to templates[t]; every field has the leading axes of `index`."""
    pairs = np.column_stack([np.repeat(np.arange(len(index)), index.shape[1]), index.ravel()])
    found = search(templates, q, pairs, penalty=penalty, lattice=lattice)
    return Found(*(field.reshape(*index.shape, *field.shape[1:]) for field in found))


def best_start(
    q: Array, batch: Batch, weights: Array, penalty: float, lattice: Lattice, tries: int
) -> Array:
    """Run one round from each of the nearest sites, and keep the template that fits best.

    Warping keeps norms, so the sites agree most where their weighted sum is largest.
    """
    nearest = np.take_along_axis(batch.index, np.argsort(batch.lags, kind="stable")[:, :tries], 1)
    templates = np.array(
        [
            combine(weights, align_each(q[starts], q, batch.index, penalty, lattice).warped)
            for starts in nearest.T
        ]
    )
    size = _rows.energy(templates)
    best = np.argmax(size >= (1 - 1e-9) * size.max(axis=0), axis=0)
    return templates[best, np.arange(len(best))]


def iterate(
    start: Array, q: Array, index: Indices, weigh: Weigh, penalty: float, lattice: Lattice
) -> Template:
    """Align each target's sites to its template and krige them into the next, until it settles."""
    count = len(index)
    state = Template(
        start.copy(),
        np.empty((*index.shape, q.shape[1] + 1)),
        np.empty(index.shape),
        np.empty(count),
        np.zeros(count, bool),
        np.zeros(count, np.intp),
    )
    for _ in range(MOST_ROUNDS):
        active = np.flatnonzero(~state.converged)
        if len(active) == 0:
            break
        found = align_each(state.q[active], q, index[active], penalty, lattice)
        weights, state.variances[active] = weigh(found.warped, active)
        template = combine(weights, found.warped)
        size = (np.abs(weights) * _rows.energy(found.warped)).sum(1) / np.abs(weights).sum(1)
        state.converged[active] = _rows.energy(template - state.q[active]) <= TOLERANCE**2 * size
        state.q[active], state.gamma[active], state.weights[active] = template, found.gamma, weights
        state.iterations[active] += 1
    return state
