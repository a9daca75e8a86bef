"""The paper's findings on Canadian temperatures, at several degrees of smoothing."""

import numpy as np

import spfdaelastic as sp
from spfdaelastic.clustering import Clustering

from .runner import Record, Runner, table

_SMOOTHING = (1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3)
_NORTH = ["Inuvik", "Dawson", "Whitehorse"]
_WEST = ["Resolute", "Vancouver", "Victoria"]
_COMPONENTS = ("amplitude", "phase", "l2")


def describe(result: Clustering) -> Record:
    """Measure what the paper says of a clustering."""
    sites, labels = result.data.sites, result.labels
    clusters = result.to_frame()["cluster"]
    inuvik, dawson, whitehorse = clusters[_NORTH]
    southeast = labels[(sites.lon > -85) & (sites.lat < 50)]
    nearest = np.argsort(sites.distances(), axis=1)[:, 1]
    return {
        "inuvik_apart": bool(inuvik != dawson == whitehorse),
        "north_joined": bool(inuvik == dawson == whitehorse),
        "resolute_joined": bool(clusters[_WEST].nunique() == 1),
        "southeast": len(set(southeast)),
        "singletons": int((np.bincount(labels) == 1).sum()),
        "with_neighbour": int((labels == labels[nearest]).sum()),
    }


def findings(smoothing: float) -> Record:
    """Cluster the smoothed residuals in every way that the paper does, and with other omegas."""
    data = sp.datasets.canadian_weather().detrend(["lon", "lat"]).smooth(365, lambda_=smoothing)
    first = sp.cluster(data, 10, n_jobs=1, progress=False)
    record: Record = {"df": data.report.df}
    for name, spatial in (("weighted", True), ("plain", False)):
        record[name] = {
            c: describe(first.recluster(component=c, spatial=spatial)) for c in _COMPONENTS
        }
    for name, omega in (("free", "fit"), ("zero", 0)):
        record[name] = describe(first.recluster(component="phase", omega=omega))
    return record


def study(runner: Runner) -> str:
    """Say which findings hold, with and without spatial weights."""
    results = runner(findings, [{"smoothing": value} for value in _SMOOTHING], "canada")
    claims, counts = [], []
    for run in results.to_dict("records"):
        lead = [f"{run['smoothing']:.0e}", f"{run['df']:.0f}"]
        ways = (run["weighted"], run["plain"])
        answers = [
            [way["amplitude"]["inuvik_apart"] for way in ways],
            [way["l2"]["resolute_joined"] for way in ways],
            [way["phase"]["north_joined"] for way in ways],
            [run[name]["north_joined"] for name in ("free", "zero")],
        ]
        claims.append(lead + [" / ".join("yes" if a else "no" for a in pair) for pair in answers])
        counts.append(
            lead
            + [
                " / ".join(", ".join(str(way[c][name]) for c in _COMPONENTS) for way in ways)
                for name in ("southeast", "singletons", "with_neighbour")
            ]
        )
    return "\n\n".join(
        [
            "Ten clusters, average linkage. Cells are with / without spatial weights.",
            table(
                [
                    "Smoothing",
                    "df",
                    "Amplitude parts Inuvik from Dawson and Whitehorse",
                    "L² joins Resolute to Vancouver and Victoria",
                    "Phase joins the three",
                    "The same, with ω fitted freely / ω = 0",
                ],
                claims,
            ),
            "Counts for amplitude, phase and L²:",
            table(
                [
                    "Smoothing",
                    "df",
                    "Clusters in the south-east",
                    "Clusters of one",
                    "Stations with their nearest neighbour",
                ],
                counts,
            ),
        ]
    )
