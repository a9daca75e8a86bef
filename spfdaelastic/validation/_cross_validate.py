"""Cross-validation: predicting each site from a fit that never saw it."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import _edges
from .._checks import Array, Indices, as_number
from .._errors import InputError, warn
from .._parallel import run
from .._time import Axis
from ..elastic import _rows
from ..elastic._input import warn_if_noisy
from ..elastic._search import USUAL, Lattice
from ..kriging._losses import LOSSES, measure_errors
from ..kriging._method import AligningMethod, Method
from ..spatial import SpatialCurves
from ..spatial._curves import as_curves
from ._folds import assign_folds

MEANINGS = (
    "E1, E2: squared error of the curve and of its slope, after alignment. E3, E4: squared\n"
    "amplitude and phase distance. E5: squared error as it stands. Time runs over [0, 1]."
)


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """The result of :func:`cross_validate`.

    Attributes
    ----------
    errors : DataFrame
        A row per site. E1 and E2 are the squared L2 errors of the curve and of its
        slope once the prediction is aligned to the truth, E3 and E4 the squared
        amplitude and phase distances, and E5 the squared L2 error.
    predictions : ndarray, shape (n_times, n_sites)
    folds, converged : ndarray, shape (n_sites,)
        Each site's fold, and whether its amplitude settled.
    level : float or None
    lower, upper : ndarray of shape (n_times, n_sites), or None
        The simultaneous bands, if `level` was given.
    bands : DataFrame or None
        A row per site: ``covered`` by the simultaneous band and its mean ``width``;
        the share of time ``pointwise_covered`` and the ``pointwise_width``.
    data : SpatialCurves
    method
    """

    errors: pd.DataFrame
    predictions: Array
    folds: Indices
    converged: Array
    level: float | None
    lower: Array | None
    upper: Array | None
    bands: pd.DataFrame | None
    data: SpatialCurves
    method: Any

    def summary(self) -> str:
        """Give the mean errors with their standard errors, and the bands' coverage."""
        table = pd.DataFrame({"mean": self.errors.mean(), "standard error": self.errors.sem()}).T
        lines = [repr(self), table.to_string(float_format="{:.4g}".format), MEANINGS]
        if self.bands is not None:
            covered, width, share, narrow = self.bands.mean()
            lines.append(
                f"{self.level:.0%} bands: simultaneous ones hold {covered:.0%} of the curves, mean "
                f"width {width:.4g};\npointwise ones hold {share:.0%} of the points, mean width "
                f"{narrow:.4g}."
            )
        return "\n".join(lines)

    def plot(self, **options: Any) -> Any:
        """Draw a panel per site; see :func:`spfdaelastic.plotting.plot_cross_validation`."""
        return _edges.call("plotting", "plot_cross_validation", self, **options)

    def __repr__(self) -> str:
        count = self.folds.max() + 1
        scheme = "leave-one-out" if count == len(self.data) else f"{count} folds"
        return f"CrossValidation({self.method!r}, {len(self.data):,} sites, {scheme})"


def cross_validate(
    method: Method,
    data: SpatialCurves,
    *,
    folds: int | None = None,
    blocks: int | None = None,
    level: float | None = None,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> CrossValidation:
    """Predict each site from the others, and measure the errors.

    Everything is estimated again in each fold: variograms, trend, penalty, the
    choice of method and the bands. By default each site is a fold.

    Parameters
    ----------
    method
        A specification such as ``AmplitudePhaseKriging()``.
    data : SpatialCurves
    folds : int, optional
        Use this many random folds, drawn with `seed` (0 by default).
    blocks : int, optional
        Use this many compact regions as folds, to test prediction far from data.
    level : float, optional
        Also make bands of this level, and report their coverage and width.
    n_jobs, progress
        As in :func:`~spfdaelastic.align`.

    Examples
    --------
    >>> import spfdaelastic as sp
    >>> curves = sp.datasets.canadian_weather().smooth(n_points=51, lambda_=1e-4)
    >>> sp.cross_validate(sp.OrdinaryKriging(), curves, folds=5).errors.shape
    (35, 5)
    """
    if not isinstance(method, Method):
        raise InputError(
            f"method must be a specification such as OrdinaryKriging(); got {method!r}."
        )
    truth, axis = as_curves(data)._whole("Cross-validation").T, Axis(data.argvals)
    lattice = _error_lattice(method, truth.shape[1])
    level = None if level is None else as_number(level, "level", 0, 1, strict=True)
    labels = assign_folds(data.sites, folds, blocks, seed)
    tasks = [np.flatnonzero(labels == fold) for fold in range(labels.max() + 1)]
    if isinstance(method, AligningMethod):
        warn_if_noisy(data.values)

    curves = np.empty((1 if level is None else 5, *data.values.shape))
    errors, converged = np.empty((len(data), len(LOSSES))), np.empty(len(data), bool)
    messages: Counter[str] = Counter()
    shared = (method, data, level, lattice)
    results = run(_hold_out, tasks, shared, n_jobs=n_jobs, progress=progress, label="Folds")
    for held, result in zip(tasks, results, strict=True):
        curves[:, :, held], errors[held], converged[held], notes = result
        messages.update(notes)
    for message, count in messages.items():
        warn(f"In {count} of {len(tasks)} folds: {message}")
    for message in method._network(data).twins_note():
        warn(message)
    if not converged.all():
        warn(f"The amplitude did not converge at site {data.sites._listed(~converged)}.")

    names = pd.Index(data.sites.names, name="site")
    lower = upper = bands = None
    if level is not None:
        lower, upper = curves[1:3]
        bands = pd.DataFrame(_coverage(data.values, curves[1:], axis), index=names)
    table = pd.DataFrame(errors, index=names, columns=list(LOSSES))
    return CrossValidation(
        table, curves[0], labels, converged, level, lower, upper, bands, data, method
    )


def _error_lattice(method: Method, points: int) -> Lattice:
    """Measure all methods with the same warps, unless the curves are too long for that."""
    try:
        USUAL.check(points)
    except InputError:
        lattice = Lattice(max_shift=getattr(method, "max_shift", None))
        lattice.check(points)
        return lattice
    return USUAL


def _hold_out(
    shared: tuple[Method, SpatialCurves, float | None, Lattice], held: Indices
) -> tuple[Array, Array, Any, list[str]]:
    method, data, level, lattice = shared
    try:
        fit = method._fit_quietly(data[np.delete(np.arange(len(data)), held)])
        prediction = fit._predict_quietly(data.sites[held])
        curves = [prediction.values]
        if level is not None:
            curves += [*prediction.band(level), *prediction.band(level, simultaneous=False)]
    except InputError as error:
        left_out = data.sites._listed(np.isin(np.arange(len(data)), held))
        raise InputError(f"With site {left_out} left out: {error}") from None
    network = fit._predictor.network
    predicted, truth = network.axis.inward(curves[0]), network.axis.inward(data.values[:, held])
    notes = fit._predictor.warnings
    return np.array(curves), measure_errors(predicted, truth, lattice), prediction.converged, notes


def _coverage(truth: Array, bounds: Array, axis: Axis) -> dict[str, Any]:
    lower, upper, low, high = bounds
    slack = 1e-12 * np.abs(truth).max()
    return {
        "covered": ((lower - slack <= truth) & (truth <= upper + slack)).all(axis=0),
        "width": _rows.integral(axis.inward(upper - lower)),
        "pointwise_covered": ((low - slack <= truth) & (truth <= high + slack)).mean(axis=0),
        "pointwise_width": _rows.integral(axis.inward(high - low)),
    }
