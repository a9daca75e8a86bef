"""Ordinary kriging of whole curves (Giraldo, Delicado and Mateu, 2011)."""

from dataclasses import dataclass

from .._checks import Array
from .._errors import InputError
from ..elastic import _rows
from ..variogram import VariogramModel
from ..variogram._empirical import ILL_CONDITIONED, is_ill_conditioned
from ..variogram._fitting import LeastSquares
from ..variogram._models import check_family, check_nugget
from ..variogram._pairs import choose_pairs, half_squares, pair_lags
from ._method import Method
from ._network import Batch, Network, Weigher, combine
from ._predictor import Parts, Predictor
from ._structure import NO_STRUCTURE, flat_model, lacks_structure


@dataclass(frozen=True, kw_only=True, repr=False)
class OrdinaryKriging(Method):
    """Predict a curve as a weighted sum of the observed ones, with no alignment.

    The weights come from the L2 trace-variogram, fitted to the cloud of pairs by
    ordinary least squares.

    Parameters
    ----------
    nugget : "fit" or float
        0 is the baseline of the amplitude-phase paper.
    model : str or VariogramModel
        A family to fit, or a model to use as it is.
    smoothness : float, optional
        Of a Matern model; 0.5 by default.
    trend : list of str, optional
        Coordinates or covariates of the sites on which the mean curve depends
        linearly, such as ``["lon", "lat"]``: universal kriging.
    neighbors : int, optional
        Predict each target from this many nearest sites. By default all of them,
        or 64 where there are over 500.

    Examples
    --------
    >>> import spfdaelastic as sp
    >>> fit = sp.OrdinaryKriging().fit(sp.datasets.canadian_weather())
    >>> p = fit.predict(sp.Sites.geographic(lon=-106.7, lat=52.1))
    >>> p.values.shape, round(float(p.weights.sum()), 6)
    ((365, 1), 1.0)
    """

    nugget: float | str = "fit"
    model: str | VariogramModel = "matern"
    smoothness: float | None = None

    _large_network = (500, 64)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.model, VariogramModel):
            check_family(self.model, self.smoothness)
            check_nugget(self.nugget)
        elif self.smoothness is not None or self.nugget not in ("fit", self.model.nugget):
            raise InputError("nugget and smoothness have no effect beside a given VariogramModel.")

    def _predictor(self, network: Network, n_jobs: int | None, progress: bool | None) -> Predictor:
        model, warnings = self.model, []
        if not isinstance(model, VariogramModel):
            residuals, pairs = l2_residuals(network), choose_pairs(network.points)
            how = LeastSquares(model, self.smoothness or 0.5, check_nugget(self.nugget))
            model = how.model(pair_lags(network.points, pairs), half_squares(residuals, pairs))
            if lacks_structure(network, residuals, model):
                model = flat_model(network, residuals, self.nugget != 0)
                warnings.append(NO_STRUCTURE)
        if is_ill_conditioned(model, network.extent):
            warnings.append(ILL_CONDITIONED)
        predictor = Linear(network, model)
        predictor.warnings += warnings
        return predictor


def l2_residuals(network: Network) -> Array:
    """Return rows whose Euclidean distances are the L2 distances of the detrended curves."""
    return _rows.to_euclidean(network.residuals(network.f))


class Linear(Predictor):
    """Weighted sums of the curves as they were given."""

    is_cheap = True

    def __init__(self, network: Network, model: VariogramModel) -> None:
        super().__init__(network)
        self.variograms["l2"] = model
        self._weigh = Weigher(network, model)

    def chunk_size(self, is_global: bool) -> int:
        k, points = self.network.k, len(self.network.axis.user)
        return 200_000 // (k + points) if is_global else 500_000 // (k * (k + points))

    def predict(self, batch: Batch) -> Parts:
        weights, variances = self._weigh(batch)
        curves = self.network.data.values.T
        values = weights @ curves if batch.is_global else combine(weights, curves[batch.index])
        return {"values": values, "variances": variances, "weights": weights}
