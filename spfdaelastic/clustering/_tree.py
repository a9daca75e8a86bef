"""Cutting a tree of merges, and judging the cut."""

import numpy as np
from scipy.cluster.hierarchy import fcluster

from .._checks import Array, Indices


def cut(tree: Array, n_clusters: int) -> Indices:
    """Undo the last merges, and number the clusters from 1 by their first members."""
    # Cutting by rank gives exactly the count asked for, even where heights tie or invert.
    ranked = tree.copy()
    ranked[:, 2] = np.arange(1, len(tree) + 1)
    raw = fcluster(ranked, len(tree) + 1.5 - n_clusters, criterion="distance")
    _, first, inverse = np.unique(raw, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(first))[inverse] + 1)


def silhouette(dissimilarity: Array, labels: Indices) -> Array:
    """Return each site's (b - a) / max(a, b).

    Here a is its mean dissimilarity to the rest of its cluster, and b that to
    the nearest other cluster. A site alone, or with no other cluster, scores 0.
    """
    member = labels[:, None] == np.arange(1, labels.max() + 1)
    sizes = member.sum(axis=0)
    if len(sizes) == 1:
        return np.zeros(len(labels))
    sums = dissimilarity @ member.astype(np.float64)
    fellows = sizes[labels - 1] - 1
    within = sums[member] / np.maximum(fellows, 1)
    nearest = np.where(member, np.inf, sums / sizes).min(axis=1)
    scale = np.maximum(within, nearest)
    defined = (fellows > 0) & (scale > 0)
    return np.divide(nearest - within, scale, out=np.zeros(len(labels)), where=defined)
