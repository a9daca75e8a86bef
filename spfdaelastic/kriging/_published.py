"""Amplitude-phase kriging exactly as Guo, Kurtek and Bharath describe it."""

from dataclasses import dataclass, replace

import numpy as np

from .._checks import Array, Indices, as_int, as_number, one_of
from .._errors import InputError
from .._parallel import chunks, run
from ..elastic import _rows
from ..elastic._distances import all_pairs
from ..elastic._search import Lattice
from ..variogram._enlarged import choose_omega, enlarge
from ..variogram._fitting import LeastSquares
from ..variogram._pairs import choose_pairs, half_squares, pair_lags
from ._fields import USUAL_PENALTY, Fields, Sample
from ._method import AligningMethod
from ._network import Batch, Network, Targets, combine
from ._predictor import Parts, Predictor
from ._structure import NO_STRUCTURE
from ._system import solve, solve_positive
from ._template import Template, align_each, iterate

_PENALTIES = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0)
_FOLDS, _REPEATS = 5, 10
_MOST_VALIDATED = 50
_MOST_FOR_ALL_SHAPES = 200  # beyond, shape distances are found within each neighbourhood
_MATERN = LeastSquares()


@dataclass(frozen=True, kw_only=True, repr=False)
class PublishedKriging(AligningMethod):
    """What ``AmplitudePhaseKriging.as_published`` returns."""

    penalty: float | str = "cv"
    seed: int = 0

    _large_network = (100, 32)

    def __post_init__(self) -> None:
        super().__post_init__()
        as_int(self.seed, "seed", 0)
        if isinstance(self.penalty, str):
            one_of(self.penalty, "penalty, unless it is a number,", ["cv"])
        else:
            as_number(self.penalty, "penalty")
            if self.seed != 0:
                raise InputError("seed has no effect here; it draws the folds of penalty='cv'.")

    def _label(self) -> str:
        return "AmplitudePhaseKriging.as_published"

    def _predictor(self, network: Network, n_jobs: int | None, progress: bool | None) -> Predictor:
        predictor = Published(network, self._lattice(network), n_jobs, progress)
        if isinstance(self.penalty, str):
            predictor.penalty = _choose_penalty(predictor, self.seed, n_jobs, progress)
        else:
            predictor.penalty = float(self.penalty)
        return predictor


class Published(Predictor):
    """Variograms are fitted anew for every target and round, since they depend on the template."""

    penalty: float

    def __init__(
        self, network: Network, lattice: Lattice, n_jobs: int | None, progress: bool | None
    ) -> None:
        super().__init__(network)
        self.lattice, self.q = lattice, _rows.to_srvf(network.f)
        self.size = float(_rows.energy(self.q).mean())
        self._shape = None
        if network.n <= max(network.k, _MOST_FOR_ALL_SHAPES):
            self._shape = all_pairs(self.q, lattice, n_jobs, progress).shape
        pairs, curves = choose_pairs(network.points), network.residuals(network.f)
        lags = pair_lags(network.points, pairs)
        self.variograms["start"] = _MATERN.model(lags, half_squares(curves[:, :1], pairs))
        self._is_flat = Fields(
            Sample(network), USUAL_PENALTY, lattice, n_jobs, progress
        ).lacks_structure
        if self._is_flat:
            self.warnings.append(NO_STRUCTURE)

    def predict(self, batch: Batch) -> Parts:
        network, index = self.network, batch.index
        lags, drift = network.lags_within(batch.distinct), network.drift[batch.distinct]
        if self._is_flat:
            # With all distinct places equally far apart, all weigh the same.
            lags = np.sign(lags) * network.extent
            batch = replace(batch, lags=np.sign(batch.lags) * network.extent)
        template = self.amplitude(batch, lags)
        found = align_each(template.q, self.q, index, 0.0, self.lattice)
        shape0 = found.shape
        if self.penalty > 0:
            found = align_each(template.q, self.q, index, self.penalty * self.size, self.lattice)
        psi, zeta, phase_variances = self.phase(
            batch, _rows.to_psi(found.gamma), lags, self.shapes_within(batch.distinct), shape0
        )
        start = self.variograms["start"]
        weights, _ = solve(start._between(lags), start._between(batch.lags), drift, batch.drift)
        amplitude = _rows.from_srvf(template.q) + combine(weights, network.f[index, :1])
        gamma = _rows.from_psi(psi)
        values = _rows.compose(amplitude, _rows.invert(gamma))
        return template.parts(network.axis, values, amplitude, gamma) | {
            "phase_weights": zeta,
            "phase_variances": phase_variances,
        }

    def amplitude(self, batch: Batch, lags: Array) -> Template:
        """Run Algorithm 1 from each target's nearest site."""

        def weigh(aligned: Array, rows: Indices) -> tuple[Array, Array]:
            some, among = batch.part(rows), lags if batch.is_global else lags[rows]
            fits = _MATERN.many(_upper(among), self._cloud(aligned, some))
            gamma, gamma0 = _MATERN.between(fits, among), _MATERN.between(fits, some.lags)
            return solve(gamma, gamma0, self.network.drift[some.index], some.drift)

        nearest = batch.index[np.arange(len(batch.index)), batch.lags.argmin(axis=1)]
        return iterate(self.q[nearest], self.q, batch.index, weigh, 0.0, self.lattice)

    def phase(
        self, batch: Batch, psi: Array, lags: Array, shape: Array, shape0: Array
    ) -> tuple[Array, Array, Array]:
        """Krige the phases on the enlarged domain; return psi, the weights and the variances."""
        cloud = self._cloud(psi, batch)
        omega = choose_omega(_upper(lags), _upper(shape), cloud)[:, None]
        omega *= not self._is_flat
        lags, lags0 = enlarge(lags, shape, omega[:, None]), enlarge(batch.lags, shape0, omega)
        fits = _MATERN.many(_upper(lags), cloud)
        zeta, variances = solve_positive(_MATERN.between(fits, lags), _MATERN.between(fits, lags0))
        weights = zeta
        if self.network.trend:
            # Positive weights cannot reproduce every covariate; regression supplies the rest.
            drift = self.network.drift[batch.index]
            missing = batch.drift - combine(zeta, drift)
            slopes = np.linalg.pinv(drift - drift.mean(axis=1, keepdims=True), 1e-8)
            weights = zeta + combine(missing, slopes)
        predicted = np.maximum(combine(weights, psi), psi.min(axis=(1, 2))[:, None])
        return predicted / np.sqrt(_rows.energy(predicted))[:, None], zeta, variances

    def shapes_within(self, index: Indices) -> Array:
        """Return the shape distances among the sites in each row of `index`."""
        if self._shape is not None:
            return self._shape[index[:, :, None], index[:, None, :]]
        return np.array([all_pairs(self.q[row], self.lattice).shape for row in index])

    def _cloud(self, rows: Array, batch: Batch) -> Array:
        """Return half the squared distance within each pair of each target's rows."""
        rows = self.network.residuals(rows, batch.index)
        products = rows @ np.swapaxes(rows, 1, 2) / rows.shape[2]
        half = np.einsum("tii->ti", products) / 2
        return np.maximum(_upper(half[:, :, None] + half[:, None, :] - products), 0)


def _upper(matrices: Array) -> Array:
    i, j = np.triu_indices(matrices.shape[1], 1)
    return np.ascontiguousarray(matrices[:, i, j])


def _choose_penalty(
    predictor: Published, seed: int, n_jobs: int | None, progress: bool | None
) -> float:
    """Repeat five-fold cross-validation of the phase, and return the best penalty."""
    network, rng = predictor.network, np.random.default_rng(seed)
    folds = np.array([rng.permutation(network.n) % _FOLDS for _ in range(_REPEATS)])
    targets = network.held_out(_MOST_VALIDATED)
    tasks = [targets.part(rows) for rows in chunks(len(targets.points), 1)]
    errors = run(
        _phase_errors, tasks, (predictor, folds), n_jobs=n_jobs, progress=progress, label="Penalty"
    )
    return _PENALTIES[int(np.argmin(np.round(np.sum(list(errors), axis=0), 12)))]


def _phase_errors(shared: tuple[Published, Indices], target: Targets) -> Array:
    """Return one site's squared extrinsic phase error for each penalty, summed over the repeats.

    The site's template is built once, without the site, and its alignments serve
    every repeat. The truth is the unpenalised phase: a penalised one would reward
    an infinite penalty, under which every phase is the identity.
    """
    predictor, folds = shared
    network, q, lattice, site = predictor.network, predictor.q, predictor.lattice, target.held_out
    assert site is not None
    batch = network.batch(target)
    lags, shape = network.lags_within(batch.index), predictor.shapes_within(batch.index)
    template = predictor.amplitude(batch, lags).q
    truth = _rows.to_psi(align_each(template, q, site[None], 0.0, lattice).gamma[0])
    found = [align_each(template, q, batch.index, p * predictor.size, lattice) for p in _PENALTIES]
    psi = _rows.to_psi(np.concatenate([each.gamma for each in found]))
    errors = np.zeros(len(_PENALTIES))
    for fold in folds:
        kept = np.flatnonzero(fold[batch.index[0]] != fold[site])
        if len(kept) < 2:
            continue
        rows, block = np.zeros(len(_PENALTIES), np.intp), (slice(None), kept[:, None], kept)
        training = Batch(batch.index[:, kept], batch.lags[:, kept], batch.drift, False).part(rows)
        predicted, _, _ = predictor.phase(
            training, psi[:, kept], lags[block], shape[block], found[0].shape[:, kept]
        )
        errors += _rows.energy(predicted - truth)
    return errors
