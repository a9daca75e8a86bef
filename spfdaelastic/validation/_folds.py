"""Splitting sites into folds."""

import numpy as np

from .._checks import Array, Indices, as_int
from .._errors import InputError
from ..spatial import Sites

_MOST_FOLDS = 2000


def assign_folds(sites: Sites, folds: int | None, blocks: int | None, seed: int | None) -> Indices:
    """Return each site's fold: its own, one of `folds` at random, or one of `blocks` by place."""
    n = len(sites)
    if folds is not None and blocks is not None:
        raise InputError("Give folds or blocks, not both.")
    if folds is not None:
        rng = np.random.default_rng(0 if seed is None else as_int(seed, "seed", 0))
        return rng.permutation(n) % as_int(folds, "folds", 2, min(n, _MOST_FOLDS))
    if seed is not None:
        raise InputError("seed has no effect here; it draws the sites of random folds=k.")
    if blocks is not None:
        labels = np.zeros(n, np.intp)
        count = as_int(blocks, "blocks", 2, min(n, _MOST_FOLDS))
        _bisect(sites._points, np.arange(n), 0, count, labels)
        return labels
    if n > _MOST_FOLDS:
        raise InputError(
            f"Leaving out each of {n:,} sites takes as many fits; the limit is {_MOST_FOLDS:,}. "
            "Use folds=10 or blocks=10."
        )
    return np.arange(n)


def _bisect(points: Array, members: Indices, first: int, count: int, labels: Indices) -> None:
    """Cut the sites across their longest axis, again and again, into blocks of equal size."""
    if count == 1:
        labels[members] = first
        return
    centred = points[members] - points[members].mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    ordered = members[np.argsort(centred @ (axis * np.sign(axis[np.abs(axis).argmax()])))]
    half = count // 2
    cut = len(members) * half // count
    _bisect(points, ordered[:cut], first, half, labels)
    _bisect(points, ordered[cut:], first + half, count - half, labels)
