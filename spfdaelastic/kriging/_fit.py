"""A fitted kriging method."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError, warn
from ..spatial import Sites, SpatialCurves
from ..variogram import VariogramModel
from ._bands import Calibration
from ._prediction import Prediction
from ._predictor import Predictor

_MOST_VALUES = 500_000_000  # 4 GB
_FAR = 0.5  # of the network's extent, from the nearest site


@dataclass(frozen=True, eq=False, repr=False)
class KrigingFit:
    """What a method's ``fit`` returns.

    Attributes
    ----------
    method
        The specification that was fitted.
    data : SpatialCurves
        The training curves.
    """

    method: Any
    data: SpatialCurves
    _predictor: Predictor
    _calibration: Calibration

    @property
    def variograms(self) -> dict[str, VariogramModel]:
        """The fitted models, by component. The paper's method refits them for each target."""
        return dict(self._predictor.variograms)

    @property
    def penalty(self) -> float | None:
        """The penalty on alignment, relative to the curves' size; None if nothing is aligned."""
        return self._predictor.penalty

    def predict(
        self, targets: Sites, *, n_jobs: int | None = None, progress: bool | None = None
    ) -> Prediction:
        """Predict the curves at new sites.

        Parameters
        ----------
        targets : Sites
            Of the same kind as the training sites, with any covariates of the trend.
        n_jobs, progress
            As in :func:`~spfdaelastic.align`.
        """
        prediction = self._predict_quietly(targets, n_jobs, progress)
        network = self._predictor.network
        gaps = network.tree.query(targets._points)[0]
        if (far := gaps > _FAR * network.extent).any():
            units = " km" if targets.is_geographic else ""
            warn(
                f"Target {targets._listed(far)} lies far outside the network: up to "
                f"{gaps.max():.4g}{units} from the nearest site, where the network spans "
                f"{network.extent:.4g}{units}. Check the order, signs and units of the coordinates."
            )
        if not prediction.converged.all():
            warn(
                f"The amplitude did not converge at target {targets._listed(~prediction.converged)}"
                "; see prediction.converged. Smoothing the curves more usually helps."
            )
        return prediction

    def _predict_quietly(
        self, targets: Sites, n_jobs: int | None = 1, progress: bool | None = False
    ) -> Prediction:
        predictor, times = self._predictor, len(self.data.argvals)
        self.data.sites._comparable(targets, "targets")
        most = _MOST_VALUES // (
            times if predictor.is_cheap else 3 * times + 2 * predictor.network.k
        )
        if len(targets) > most:
            raise InputError(
                f"{len(targets):,} targets of {times:,} points would need over 4 GB; the limit is "
                f"{most:,} targets a call. Predict them in parts, such as targets[:{most}]."
            )
        drop = ["weights"] if predictor.is_cheap else []
        parts = predictor.run(predictor.network.targets(targets), n_jobs, progress, drop)
        return Prediction._assemble(self.method, targets, parts, self._calibration)

    def summary(self) -> str:
        """Describe the fit in words and figures."""
        predictor, network = self._predictor, self._predictor.network
        lines = [repr(self.method), f"Fitted to {self.data!r}"]
        if network.k < network.n:
            lines.append(f"Each target is predicted from its {network.k} nearest sites.")
        if predictor.penalty is not None:
            lines.append(f"Penalty on alignment: {predictor.penalty:g}")
        for name, model in predictor.variograms.items():
            lines.append(f"{name:>10}: {model!r}")
        ranges = np.array([model.range for model in predictor.variograms.values()])
        remarks = [*predictor.remarks, *predictor.warnings]
        if (ranges > 2 * network.extent).any():
            remarks.append(
                "A range beyond the network's extent means that the variogram reaches no sill "
                "here: only the ratio of its sill to its range is known."
            )
        return "\n".join([*lines, *(textwrap.fill(remark, 88) for remark in remarks)])

    def __repr__(self) -> str:
        return f"KrigingFit({self.method!r}, {len(self.data):,} sites)"
