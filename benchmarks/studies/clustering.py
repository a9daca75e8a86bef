"""The clustering table, at the paper's B and at half of it."""

from typing import Any

from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

import spfdaelastic as sp
from spfdaelastic import simulate

from .published import CLUSTERING
from .runner import Record, Runner, table, with_error

_SPREADS = (1.0, 0.5)
_MAIN = {
    "amplitude": "Amplitude",
    "l2_amplitude": "L² on amplitude",
    "phase": "Phase",
    "l2_phase": "L² on phase",
}
_READINGS = {
    "phase": "ω capped",
    "free": "ω fitted freely",
    "zero": "ω = 0",
    "unweighted": "No weights",
    "average": "Average linkage",
    "true": "True b, no weights",
}


def rand_index(first: Any, second: Any) -> float:
    """Return the share of pairs that two partitions both join or both part."""
    return float(((pdist(first[:, None]) == 0) == (pdist(second[:, None]) == 0)).mean())


def partition(design: str, step_a: float, step_b: float, spread: float, seed: int) -> Record:
    """Return one replicate's Rand indices."""
    sim = simulate.clustering_design(
        design, amplitude_step=step_a, phase_step=step_b, phase_spread=spread, seed=seed
    )
    amplitude = sp.cluster(sim.data.smooth(), 4, linkage="complete", n_jobs=1, progress=False)
    l2, phase = (amplitude.recluster(component=name) for name in ("l2", "phase"))
    found = {"l2_phase": l2.labels, "phase": phase.labels}
    if step_b == 0.5:
        found |= {
            "free": phase.recluster(omega="fit").labels,
            "zero": phase.recluster(omega=0).labels,
            "unweighted": phase.recluster(spatial=False).labels,
            "average": _four(squareform(phase.dissimilarity), "average"),
            "true": _four(pdist(sim.phases[:, None]), "complete"),
        }
    return {
        "amplitude": rand_index(amplitude.labels, sim.amplitude_labels),
        "l2_amplitude": rand_index(l2.labels, sim.amplitude_labels),
        **{name: rand_index(labels, sim.phase_labels) for name, labels in found.items()},
    }


def _four(distances: Any, linkage: str) -> Any:
    return hierarchy.fcluster(hierarchy.linkage(distances, linkage), 4, "maxclust")


def study(runner: Runner, replicates: int) -> str:
    """Run the table, and other readings of phase clustering where the phases stand apart."""
    names = ["design", "step_a", "step_b", "spread", "seed"]
    tasks = [
        dict(zip(names, (*key, spread, seed), strict=True))
        for seed in range(replicates)
        for spread in _SPREADS
        for key in CLUSTERING
    ]
    groups = runner(partition, tasks, "clustering").groupby(names[:-1])
    main, readings = [], []
    for (design, step_a, step_b), paper in CLUSTERING.items():
        main.append([design, step_a, step_b, "paper", *(f"{value:.3f}" for value in paper)])
        for spread in _SPREADS:
            rows = groups.get_group((design, step_a, step_b, spread))
            cells = {k: with_error(rows[k].mean(), rows[k].sem(), 3) for k in _MAIN | _READINGS}
            main.append(["", "", "", f"B = {spread:g}", *(cells[k] for k in _MAIN)])
            if step_b == 0.5:
                readings.append([design, step_a, f"{spread:g}", *(cells[k] for k in _READINGS)])
    return "\n\n".join(
        [
            f"Mean Rand index (standard error) of {replicates} replicates, complete linkage:",
            table(["Design", "δa", "δb", "Source", *_MAIN.values()], main),
            "Other readings of phase clustering, at δb = 0.5:",
            table(["Design", "δa", "B", *_READINGS.values()], readings),
        ]
    )
