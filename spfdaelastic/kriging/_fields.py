"""How amplitude, timing and whole curves vary in space, estimated once for a network."""

from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._checks import Array
from ..elastic import _rows
from ..elastic._karcher import centre_rows
from ..elastic._search import Lattice
from ..variogram import VariogramModel
from ..variogram._likelihood import Likelihood, choose_blocks
from ._network import Network, Weigher, combine
from ._structure import flat_model, lacks_structure

USUAL_PENALTY = 0.3
# The variograms need only a rough common template; each target then finds its own.
_TOLERANCE, _ROUNDS = 0.03, 3
_MOST_ERRORS, _MOST_HELD_OUT = 64, 300
_LEAST_GAIN_OF_TREND = 0.2


class Sample:
    """The sites from which variograms are estimated: all, or blocks of a large network."""

    def __init__(self, network: Network) -> None:
        blocks = choose_blocks(network.points)
        used = np.unique(np.concatenate(blocks))
        self.network = network
        if len(used) < network.n:
            self.network = Network(network.data[used], (), network.k)
            self.network.trend, self.network.drift = network.trend, network.drift[used]
        self._blocks = [np.searchsorted(used, block) for block in blocks]

    def likelihood(self, *smoothnesses: float, trend: bool = True) -> Likelihood:
        """Prepare to fit Matern models of these smoothnesses."""
        drift = self.network.drift[:, : None if trend else 0]
        return Likelihood(self.network.points, drift, self._blocks, smoothnesses)


class Fields:
    """Variograms of the curves as they are, and of their parts after a common alignment.

    Attributes
    ----------
    models : dict
        "amplitude" is of the aligned SRVFs, "level" of the aligned curves
        themselves, "phase" of the warps and "l2" of the curves as observed.
    trendless : list
        The parts that do without the trend. A trend that one does not need adds
        noise, above all at the edges, so "amplitude" and "phase" take it only if
        it cuts their leave-one-out error by a fifth.
    timing_share : float
        The share of the curves' variance that alignment removes.
    """

    def __init__(
        self,
        sample: Sample,
        penalty: float,
        lattice: Lattice,
        n_jobs: int | None,
        progress: bool | None,
    ) -> None:
        self._network = network = sample.network
        centred = centre_rows(network.f, penalty, lattice, _TOLERANCE, _ROUNDS, n_jobs, progress)
        self._gamma, points = centred.gamma, network.f.shape[1]
        parts = {
            "amplitude": _rows.to_srvf(centred.aligned) / np.sqrt(points - 1),
            "level": _rows.to_euclidean(centred.aligned),
            "phase": _rows.to_euclidean(centred.gamma),
            "l2": _rows.to_euclidean(network.f),
        }
        residuals = {name: network.residuals(rows) for name, rows in parts.items()}
        likelihood = sample.likelihood(0.5)
        self.models: dict[str, VariogramModel] = {
            name: likelihood.fit(rows) for name, rows in residuals.items()
        }
        self.trendless: list[str] = []
        if network.trend:
            self._drop_needless_trends(sample.likelihood(0.5, trend=False), parts)
        before, after = (((parts[k] - parts[k][0]).var(axis=0)).sum() for k in ("l2", "level"))
        self.timing_share = max(1 - after / before, 0.0) if before > 0 else 0.0
        self.lacks_structure = before > 0 and all(
            lacks_structure(network, rows, self.models[name])
            for name, rows in residuals.items()
            if rows.any()
        )
        if self.lacks_structure:
            self.models = {name: flat_model(network, r, True) for name, r in residuals.items()}

    def weigher(self, network: Network, name: str) -> Weigher:
        """Return the weights of one part."""
        return Weigher(network, self.models[name], trend=name not in self.trendless)

    def _drop_needless_trends(self, likelihood: Likelihood, parts: dict[str, Array]) -> None:
        targets = self._network.held_out(_MOST_HELD_OUT)
        batch = self._network.batch(targets)
        for name in ("amplitude", "phase"):
            rows, model = parts[name], likelihood.fit(parts[name])
            with_trend, without = (
                ((combine(weigh(batch)[0], rows[batch.index]) - rows[targets.held_out]) ** 2).sum()
                for weigh in (
                    self.weigher(self._network, name),
                    Weigher(self._network, model, False),
                )
            )
            if with_trend >= (1 - _LEAST_GAIN_OF_TREND) * without:
                self.models[name] = model
                self.trendless.append(name)

    @cached_property
    def timing_errors(self) -> Array:
        """Leave-one-out errors of the predicted time, per unit of kriging standard deviation."""
        network = self._network
        targets = network.held_out(_MOST_ERRORS)
        batch = network.batch(targets)
        weights, variances = self.weigher(network, "phase")(batch)
        predicted = mean_warp(weights, self._gamma[batch.index])
        errors = _rows.compose(predicted, _rows.invert(self._gamma[targets.held_out]))
        floor = max(0.05 * variances.mean(), np.finfo(float).tiny)
        return (errors - network.axis.grid) / np.sqrt(np.maximum(variances, floor))[:, None]


def mean_warp(weights: Array, gamma: Array) -> Array:
    """Average warps (targets, k, points) by the logarithms of their slopes.

    The result rises whatever the weights' signs, and warping the template warps
    it alike, so it does not matter whose timing the template has.
    """
    logs = np.log(np.maximum(np.diff(gamma), 1e-4 / gamma.shape[-1]))
    mean = np.clip(combine(weights, logs), logs.min((1, 2))[:, None], logs.max((1, 2))[:, None])
    return _rows.from_psi(np.exp(mean / 2))


def round_corners(gamma: Array) -> Array:
    """Smooth warps over a cell or so. The lattice's few slopes would roughen what they warp."""
    rounded = np.zeros_like(gamma)
    np.cumsum(gaussian_filter1d(np.diff(gamma), 1.0, axis=-1), axis=-1, out=rounded[..., 1:])
    return rounded / rounded[..., -1:]
