"""What all kriging methods share: their common options, and `fit`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from .._checks import as_int
from .._errors import InputError, warn
from .._parallel import check_jobs, one_blas_thread
from ..elastic._input import warn_if_noisy
from ..elastic._search import Lattice
from ..spatial import SpatialCurves
from ..spatial._curves import as_curves
from ._bands import Calibration
from ._fit import KrigingFit
from ._network import Network
from ._predictor import Predictor

_MOST_NEIGHBORS = 3000


@dataclass(frozen=True, kw_only=True, repr=False)
class Method(ABC):
    """An immutable specification of how to krige."""

    trend: Sequence[str] | None = None
    neighbors: int | None = None

    # Beyond this many sites, each target is predicted from this many neighbours.
    _large_network = (64, 32)

    def __post_init__(self) -> None:
        if self.trend is not None:
            terms = (self.trend,) if isinstance(self.trend, str) else self.trend
            if not hasattr(terms, "__iter__") or not all(isinstance(t, str) for t in terms):
                raise InputError(
                    f"trend must list names of coordinates or covariates; got {self.trend!r}."
                )
            vars(self)["trend"] = tuple(terms) or None
        if self.neighbors is not None:
            as_int(self.neighbors, "neighbors", 3 + len(self.trend or ()), _MOST_NEIGHBORS)

    def fit(
        self, data: SpatialCurves, *, n_jobs: int | None = None, progress: bool | None = None
    ) -> KrigingFit:
        """Estimate the method's parameters from whole curves.

        Parameters
        ----------
        data : SpatialCurves
            Curves with no gaps at three or more locations; see ``SpatialCurves.smooth``.
        n_jobs, progress
            As in :func:`~spfdaelastic.align`.
        """
        check_jobs(n_jobs)
        fit = self._fit_quietly(as_curves(data), n_jobs, progress)
        if isinstance(self, AligningMethod):
            warn_if_noisy(data.values)
        fit._predictor.warnings += fit._predictor.network.twins_note()
        for message in fit._predictor.warnings:
            warn(message)
        return fit

    def _fit_quietly(
        self, data: SpatialCurves, n_jobs: int | None = 1, progress: bool | None = False
    ) -> KrigingFit:
        with one_blas_thread():
            network = self._network(data)
            predictor = self._predictor(network, n_jobs, progress)
        return KrigingFit(self, data, predictor, Calibration(predictor, n_jobs, progress))

    def _network(self, data: SpatialCurves) -> Network:
        large, usual = self._large_network
        neighbors = self.neighbors or (usual if len(data) > large else len(data))
        return Network(data, self.trend or (), neighbors)

    @abstractmethod
    def _predictor(self, network: Network, n_jobs: int | None, progress: bool | None) -> Predictor:
        """Estimate the parameters."""

    def _options(self) -> dict[str, Any]:
        """Return the options that differ from their defaults."""
        given = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in given if value != field.default}

    def _label(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options().items())
        return f"{self._label()}({options})"


@dataclass(frozen=True, kw_only=True, repr=False)
class AligningMethod(Method):
    """A method that aligns curves, over the warps that these options allow."""

    max_step: int = 7
    max_shift: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        Lattice(self.max_step, self.max_shift)

    def _lattice(self, network: Network) -> Lattice:
        """Return the warps to search, refusing curves that are too long for them."""
        lattice = Lattice(self.max_step, self.max_shift)
        lattice.check(network.f.shape[1])
        return lattice
