"""Choosing among kriging methods, or blending them, by cross-validation."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array, one_of
from ..elastic import _rows
from ..elastic._search import Lattice
from ._elastic import Elastic
from ._fields import USUAL_PENALTY, Fields, Sample
from ._losses import LOSSES, measure_errors
from ._method import AligningMethod
from ._network import Batch, Network, Weigher
from ._ordinary import Linear, OrdinaryKriging, l2_residuals
from ._predictor import Parts, Predictor
from ._system import minimise_on_simplex

_MOST_HELD_OUT = 200
_RESAMPLES = 50
_LEAST_SHARE = 0.05
_HEAVY_PENALTY = 5.0


@dataclass(frozen=True, kw_only=True, repr=False)
class AutoKriging(AligningMethod):
    """Let the training sites decide between ordinary and amplitude-phase kriging.

    Each candidate predicts every training site from the others. For "E5" the
    candidates are blended. For another loss, ordinary kriging is kept unless a
    candidate beats it by a standard error. The fit's ``summary()`` says what was
    chosen, and how much of the variation is timing. A blend's amplitude, warps
    and variances are those of its largest part.

    Parameters
    ----------
    loss : {"E5", "E1", "E2", "E3", "E4"}
        The error to minimise; see :class:`~spfdaelastic.validation.CrossValidation`.
        "E5" is the squared error, and "E3" the error in shape and size.
    trend, neighbors, max_step, max_shift
        As in :class:`AmplitudePhaseKriging`.
    """

    loss: str = "E5"

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of(self.loss, "loss", LOSSES)

    def _predictor(self, network: Network, n_jobs: int | None, progress: bool | None) -> Predictor:
        lattice = self._lattice(network)
        sample = Sample(network)
        fields = Fields(sample, USUAL_PENALTY, lattice, n_jobs, progress)
        usual = Elastic(network, fields, USUAL_PENALTY, lattice, averaged=self.loss == "E5")
        likeliest = sample.likelihood(0.5, 1.5).fit(l2_residuals(sample.network))
        candidates: dict[str, Predictor] = {
            "ordinary kriging with a nugget": OrdinaryKriging()._predictor(network, 1, False),
            "ordinary kriging with no nugget": OrdinaryKriging(nugget=0)._predictor(
                network, 1, False
            ),
            "ordinary kriging fitted by likelihood": Linear(network, likeliest),
            f"amplitude-phase kriging{' (mean)' if usual.averaged else ''}": usual,
        }
        if self.loss != "E5":
            for name, penalty, warps in (
                ("amplitude-phase kriging with a heavy penalty", _HEAVY_PENALTY, lattice),
                ("kriging of SRVFs with no alignment", 0.0, Lattice(max_shift=0)),
            ):
                other = Fields(sample, penalty, warps, n_jobs, progress)
                candidates[name] = Elastic(network, other, penalty, warps, averaged=False)

        targets = network.held_out(_MOST_HELD_OUT)
        truth = network.f[targets.held_out]
        predicted = np.array(
            [
                network.axis.inward(candidate.run(targets, n_jobs, progress)["values"].T)
                for candidate in candidates.values()
            ]
        )
        if self.loss == "E5":
            errors, shares = _rows.integral((predicted - truth) ** 2), _stack(predicted - truth)
        else:
            column = LOSSES.index(self.loss)
            errors = np.array([measure_errors(p, truth, lattice)[:, column] for p in predicted])
            shares = _select(errors)

        blend = Blend(network, list(candidates.values()), shares, usual.weighers["l2"])
        blend.lattice, blend.warnings = lattice, list(usual.warnings)
        blend.remarks = [*usual.remarks, *_explain(list(candidates), errors, shares, self.loss)]
        return blend


class Blend(Predictor):
    """A weighted sum of predictors.

    Its bands take their spread from an exponential variogram, whatever was chosen.
    A smoother model promises too much between the sites, where it was never tested.
    """

    def __init__(
        self, network: Network, candidates: list[Predictor], shares: Array, spread: Weigher
    ) -> None:
        super().__init__(network)
        self._spread = spread
        order = np.argsort(-shares, kind="stable")
        self._members = [(shares[k], candidates[k]) for k in order if shares[k] > 0]
        largest = candidates[order[0]]
        self.variograms, self.penalty = largest.variograms, largest.penalty
        self.is_cheap = all(member.is_cheap for _, member in self._members)

    def chunk_size(self, is_global: bool) -> int:
        return min(member.chunk_size(is_global) for _, member in self._members)

    def predict(self, batch: Batch) -> Parts:
        results = [(share, member.predict(batch)) for share, member in self._members]
        blended = dict(results[0][1], spread=self._spread(batch)[1])
        for name in ("values", "weights"):
            blended[name] = np.sum([share * parts[name] for share, parts in results], axis=0)
        return blended


def _stack(residuals: Array) -> Array:
    """Return the blend with the least squared error, averaged over resamples of the sites.

    The average keeps one unusual site from deciding the blend.
    """
    weights = _rows.trapezoid_weights(residuals.shape[-1])
    products = np.einsum("ist,jst->sij", residuals * weights, residuals)
    n = len(products)
    counts = np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), _RESAMPLES)
    shares = minimise_on_simplex(np.einsum("rs,sij->rij", counts, products))[0].mean(axis=0)
    shares[shares < _LEAST_SHARE] = 0
    return shares / shares.sum()


def _select(errors: Array) -> Array:
    """Return the best candidate among the first and those that clearly beat it."""
    gain = errors[0] - errors
    mean, doubt = gain.mean(axis=1), gain.std(axis=1, ddof=1) / np.sqrt(gain.shape[1])
    clear = mean > doubt + 1e-6 * errors[0].mean()
    return np.eye(len(errors))[np.argmax(np.where(clear, mean, 0))]


def _explain(names: list[str], errors: Array, shares: Array, loss: str) -> list[str]:
    used = [k for k in np.argsort(-shares, kind="stable") if shares[k] > 0]
    blend = "a blend of " + ", ".join(f"{shares[k]:.0%} {names[k]}" for k in used)
    return [
        f"Chosen for the least {loss}: {names[used[0]] if len(used) == 1 else blend}.",
        f"Mean {loss} with each training site predicted from the others:",
        *(f"  {each.mean():<10.4g} {name}" for name, each in zip(names, errors, strict=True)),
    ]
