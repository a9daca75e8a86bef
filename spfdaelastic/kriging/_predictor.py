"""What every fitted method provides, and running it over chunks of targets."""

from abc import ABC, abstractmethod
from collections.abc import Collection

import numpy as np

from .._checks import Array
from .._parallel import chunks, run
from ..elastic._search import USUAL
from ..variogram import VariogramModel
from ._network import Batch, Network, Targets

# Arrays by name, with a row per target. Curves are on the user's grid.
Parts = dict[str, Array]


class Predictor(ABC):
    """A method with its parameters estimated.

    ``predict`` returns "values", "variances" and "weights". A method that
    aligns adds "amplitude", "gamma", "phase_weights", "phase_variances",
    "converged" and "iterations". "spread" is the size of error to expect, up to
    a factor that the bands calibrate.
    """

    penalty: float | None = None
    lattice = USUAL
    # If so, a prediction computes its weights again when asked, rather than keep them.
    is_cheap = False

    def __init__(self, network: Network) -> None:
        self.network = network
        self.variograms: dict[str, VariogramModel] = {}
        self.warnings: list[str] = []
        self.remarks: list[str] = []

    @abstractmethod
    def predict(self, batch: Batch) -> Parts:
        """Predict a few targets."""

    def chunk_size(self, is_global: bool) -> int:
        """Return how many targets make a task of about a tenth of a second."""
        k, points = self.network.k, self.network.f.shape[1]
        return int(np.clip(6_000_000 // (k * points**2), 1, 32))

    def run(
        self,
        targets: Targets,
        n_jobs: int | None = 1,
        progress: bool | None = False,
        drop: Collection[str] = (),
    ) -> Parts:
        """Predict any number of targets, into arrays that are allocated once."""
        total = len(targets.points)
        is_global = targets.held_out is None and self.network.k == self.network.n
        slices = chunks(total, self.chunk_size(is_global))
        tasks = [(targets.part(rows), drop) for rows in slices]
        results = run(_predict, tasks, self, n_jobs=n_jobs, progress=progress, label="Predicting")
        whole: Parts = {}
        for rows, parts in zip(slices, results, strict=True):
            for name, part in parts.items():
                if name not in whole:
                    whole[name] = np.empty((total, *part.shape[1:]), part.dtype)
                whole[name][rows] = part
        return whole


def _predict(predictor: Predictor, task: tuple[Targets, Collection[str]]) -> Parts:
    targets, drop = task
    batch = predictor.network.batch(targets)
    return {name: part for name, part in predictor.predict(batch).items() if name not in drop}
