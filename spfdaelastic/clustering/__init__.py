"""Hierarchical clustering of spatial curves by amplitude, by phase or by L² distance."""

from ._cluster import Clustering, cluster

__all__ = ["Clustering", "cluster"]
