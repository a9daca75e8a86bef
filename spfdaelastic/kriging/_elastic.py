"""The default amplitude-phase predictor. docs/method.md gives the reason for each step."""

import numpy as np

from .._checks import Array
from ..elastic import _rows
from ..elastic._search import Lattice
from ._fields import Fields, mean_warp, round_corners
from ._network import Batch, Network, combine
from ._predictor import Parts, Predictor
from ._structure import NO_STRUCTURE
from ._template import best_start, iterate

_STARTS = 3
_LEVEL_SPREAD = 0.12  # of the time span


class Elastic(Predictor):
    """Fixed variograms, and a template for each target."""

    penalty: float

    def __init__(
        self, network: Network, fields: Fields, penalty: float, lattice: Lattice, averaged: bool
    ) -> None:
        super().__init__(network)
        self.penalty, self.lattice, self.averaged = penalty, lattice, averaged
        self.variograms, self.fields = fields.models, fields
        self._q = _rows.to_srvf(network.f)
        self._lambda = penalty * float(_rows.energy(self._q).mean())
        self.weighers = {name: fields.weigher(network, name) for name in fields.models}
        self.remarks.append(
            f"Timing accounts for {fields.timing_share:.0%} of the variation between sites: that "
            "much of the curves' variance goes when they are aligned."
        )
        if fields.trendless:
            self.remarks.append(
                f"The trend sets the level, but does not help to predict the "
                f"{' or the '.join(fields.trendless)}, and is left out there."
            )
        if fields.lacks_structure:
            self.warnings.append(NO_STRUCTURE)

    def predict(self, batch: Batch) -> Parts:
        network, q, f = self.network, self._q, self.network.f[batch.index]
        shape_weights, variances = self.weighers["amplitude"](batch)
        level_weights, _ = self.weighers["level"](batch)
        phase_weights, phase_variances = self.weighers["phase"](batch)
        plain_weights, spread = self.weighers["l2"](batch)
        weights = (shape_weights + level_weights) / 2

        options = (self._lambda, self.lattice)
        start = best_start(q, batch, weights, *options, _STARTS)
        template = iterate(
            start, q, batch.index, lambda _, rows: (weights[rows], variances[rows]), *options
        )
        warps = round_corners(template.gamma)
        gamma = mean_warp(phase_weights, warps)
        # Each site goes straight to the target's timing, so that it is interpolated only once.
        retimed = _rows.compose_cubic(f, _rows.compose(warps, _rows.invert(gamma)[:, None]))
        # SRVFs keep peaks but drift when integrated; the curves themselves hold the level.
        shape = _rows.from_srvf(combine(weights, _rows.to_srvf(retimed)))
        level = combine(level_weights, retimed)
        values = shape + _rows.blur(level - shape, _LEVEL_SPREAD)

        # The template has some near site's timing. Report against the sites' average instead.
        average = mean_warp(np.full_like(weights, 1 / weights.shape[1]), warps)
        gamma = _rows.compose(gamma, _rows.invert(average))
        amplitude = _rows.compose_cubic(values, gamma)
        if self.averaged:
            values = (self._over_timings(level, phase_variances) + combine(plain_weights, f)) / 2
        return template.parts(network.axis, values, amplitude, gamma) | {
            "phase_weights": phase_weights,
            "phase_variances": phase_variances,
            "spread": spread,
        }

    def _over_timings(self, curves: Array, phase_variances: Array) -> Array:
        """Average each curve over timing errors like those made at the training sites."""
        errors = self.fields.timing_errors
        shifts = np.sqrt(phase_variances)[:, None, None] * np.vstack([errors, -errors])
        times = np.clip(self.network.axis.grid + shifts, 0, 1)
        return _rows.compose_cubic(curves[:, None], times).mean(axis=1)
