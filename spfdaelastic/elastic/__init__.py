"""Elastic geometry: SRVFs, warps, alignment, distances and the Karcher mean."""

from ._align import Alignment, align
from ._distances import ElasticDistances, elastic_distances
from ._geometry import compose, invert, srvf, srvf_inverse, warp
from ._karcher import KarcherMean, karcher_mean

__all__ = [
    "Alignment",
    "ElasticDistances",
    "KarcherMean",
    "align",
    "compose",
    "elastic_distances",
    "invert",
    "karcher_mean",
    "srvf",
    "srvf_inverse",
    "warp",
]
