"""Amplitude-phase kriging: the specification that users build."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._checks import as_number, one_of
from ._elastic import Elastic
from ._fields import USUAL_PENALTY, Fields, Sample
from ._method import AligningMethod, Method
from ._network import Network
from ._predictor import Predictor
from ._published import PublishedKriging


@dataclass(frozen=True, kw_only=True, repr=False)
class AmplitudePhaseKriging(AligningMethod):
    """Predict a curve's shape and its timing apart, then put them together.

    Averaging curves whose peaks come at different times flattens the peaks. This
    method aligns the sites around each target first.

    Parameters
    ----------
    estimate : {"typical", "mean"}
        "typical" has the likeliest shape, with its peaks intact. "mean" averages
        over the uncertainty in timing: it is blurrier, with less squared error.
    penalty : float
        The price of warping, relative to the curves' mean size. Raise it to 3 or
        more where timing hardly varies.
    trend : list of str, optional
        Coordinates or covariates of the sites, such as ``["lon", "lat"]``. The
        trend is fitted after alignment: to the level, and also to shape and
        timing where cross-validation shows that it helps.
    neighbors : int, optional
        Predict each target from this many nearest sites. By default all of them,
        or 32 where there are over 64.
    max_step, max_shift
        As in :func:`~spfdaelastic.align`.

    Examples
    --------
    >>> import spfdaelastic as sp
    >>> curves = sp.datasets.canadian_weather().smooth(n_points=51, lambda_=1e-4)
    >>> fit = sp.AmplitudePhaseKriging().fit(curves)
    >>> p = fit.predict(sp.Sites.geographic(lon=-106.7, lat=52.1))
    >>> lower, upper = p.band(0.9)
    >>> p.values.shape, bool((lower < upper).all())
    ((51, 1), True)
    """

    estimate: str = "typical"
    penalty: float = USUAL_PENALTY

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of(self.estimate, "estimate", ["typical", "mean"])
        as_number(self.penalty, "penalty")

    @staticmethod
    def as_published(
        penalty: float | str = "cv",
        *,
        seed: int = 0,
        trend: Sequence[str] | None = None,
        neighbors: int | None = None,
        max_step: int = 7,
        max_shift: float | None = None,
    ) -> Method:
        """Specify the method of Guo, Kurtek and Bharath, with none of our changes.

        Parameters
        ----------
        penalty : "cv" or float
            The paper's lambda for estimating phases, relative to the curves' mean
            size. "cv" chooses it by five-fold cross-validation, repeated ten times.
        seed : int
            Draws those folds.
        neighbors : int, optional
            By default all sites, or 32 where there are over 100.
        trend, max_step, max_shift
            As above. The paper has no trend.
        """
        return PublishedKriging(
            penalty=penalty,
            seed=seed,
            trend=trend,
            neighbors=neighbors,
            max_step=max_step,
            max_shift=max_shift,
        )

    def _predictor(self, network: Network, n_jobs: int | None, progress: bool | None) -> Predictor:
        lattice = self._lattice(network)
        fields = Fields(Sample(network), self.penalty, lattice, n_jobs, progress)
        return Elastic(network, fields, self.penalty, lattice, self.estimate == "mean")
