"""The generators of Guo, Kurtek and Bharath's simulation studies."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import ndtr

from .._checks import Array, Indices, as_int, as_number, frozen, one_of
from .._errors import InputError
from ..spatial import Sites, SpatialCurves
from ._fields import PAPER_RANGE, Field, generator, square

Seed = int | np.random.Generator | None
Basis = Callable[[Array], Array]
_MAX_VALUES = 20_000_000
# Beyond this the warps are steps to within rounding.
_MAX_PHASE = 10.0


def _bsplines(t: Array) -> Array:
    knots = np.r_[0.0, 0.0, 0.0, np.linspace(0.0, 1.0, 8), 1.0, 1.0, 1.0]
    return np.asarray(BSpline(knots, np.eye(10), 3)(t))


def _two_peaks(t: Array) -> Array:
    # The paper's -cos(2πt) on [-1, 1], with time rescaled to [0, 1].
    return -np.cos(4 * np.pi * t)[..., None]


def _one_peak(t: Array) -> Array:
    return -np.cos(2 * np.pi * t)[..., None]


# Each basis with the mean of its coefficients. The paper lists 11 means for its 10 B-splines;
# the second 3 is dropped, which makes the list symmetric.
_BASES: dict[str, tuple[Basis, Array]] = {
    "bspline": (_bsplines, np.array([1.0, 2, 3, 4, 5, 5, 4, 3, 2, 1])),
    "bimodal": (_two_peaks, np.array([5.0])),
}


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Simulated curves with the truth behind them.

    Attributes
    ----------
    data : SpatialCurves
        What one observes: `curves` plus white noise, on an even grid of [0, 1].
    curves : ndarray, (n_times, n_sites)
        The curves without noise: ``curves(t) = amplitudes(warps(t))``.
    amplitudes : ndarray, (n_times, n_sites)
        The curves before warping.
    warps : ndarray, (n_times, n_sites)
        The distribution functions of Beta(1, exp(b)). They put the curves out
        of step, so they are the inverses of the `gamma` that aligns them.
    coefficients : ndarray, (n_basis, n_sites)
        The amplitudes' coefficients, the paper's a.
    phases : ndarray, (n_sites,)
        The warps' parameters, the paper's b. Above 0, features come early.
    amplitude_labels, phase_labels : ndarray of int, (n_sites,), or None
        The true clusters, from 1 to 4, in a clustering design.
    """

    data: SpatialCurves
    curves: Array
    amplitudes: Array
    warps: Array
    coefficients: Array
    phases: Array
    amplitude_labels: Indices | None = None
    phase_labels: Indices | None = None

    def __repr__(self) -> str:
        n_times, n_sites = self.curves.shape
        return f"Simulation({n_sites} sites, {n_times} times)"

    def plot(self, **options: Any) -> Any:
        """Draw the noisy curves; see :func:`spfdaelastic.plotting.plot_curves`."""
        return self.data.plot(**options)


def kriging_design(
    basis: str = "bspline",
    *,
    phase_spread: float = 1.0,
    layout: str | None = None,
    n_sites: int | None = None,
    sites: Sites | None = None,
    range: float | None = None,
    n_points: int = 101,
    noise: float = 0.5,
    seed: Seed = None,
) -> Simulation:
    """Simulate curves whose amplitudes and phases both depend on space.

    The curve at site i is ``Σ a[j, i] B[j](γ[i](t))``. Each row of a is a
    Gaussian field of variance 1 and correlation ``exp(-h / range)``. The warp
    γ[i] is the distribution function of Beta(1, exp(b[i])), where b is another
    such field, transformed to be uniform on [-B, B].

    Parameters
    ----------
    basis : {"bspline", "bimodal"}
        Ten cubic B-splines, whose curves vary in shape, or one curve with two
        peaks, which varies in height alone.
    phase_spread : float
        The paper's B. With 0 there is no phase variation.
    layout : {"grid", "scattered"}, optional
        A grid over [-2, 2]² (the default), or sites drawn uniformly from it.
    n_sites : int, optional
        25 by default, a square number for a grid, and at most 10,000.
    sites : Sites, optional
        Your own sites, in place of `layout` and `n_sites`. List a network and
        the targets together to know the truth at the targets.
    range : float, optional
        In the sites' unit of distance (km for geographic sites). By default
        2√2, or half the largest distance between your own `sites`.
    n_points : int
        The number of times.
    noise : float
        The standard deviation of the white noise.
    seed : int or numpy.random.Generator, optional
        With one seed, the fields are the same whatever `phase_spread`,
        `n_points` and `noise` are.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> kriging_design("bimodal", phase_spread=0.5, seed=1)
    Simulation(25 sites, 101 times)
    """
    functions, mean = _BASES[one_of(basis, "basis", _BASES)]
    spread = as_number(phase_spread, "phase_spread", high=_MAX_PHASE)
    rng = generator(seed)
    sites, field = _network(layout, n_sites, sites, range, rng, default_size=25)
    coefficients = mean[:, None] + field.draw(rng, len(mean))
    phases = spread * _uniform(field, rng)
    return _observe(sites, functions, coefficients, phases, n_points, noise, rng)


def variogram_design(
    basis: str = "bimodal",
    *,
    phase_spread: float = 0.5,
    layout: str | None = None,
    n_sites: int | None = None,
    sites: Sites | None = None,
    range: float | None = None,
    n_points: int = 101,
    noise: float = 0.5,
    seed: Seed = None,
) -> Simulation:
    """Simulate correlated amplitudes with independent phases.

    This is the case of the paper's first figure, in which the L² variogram is
    nearly flat although the amplitudes depend on space. The parameters are
    those of :func:`kriging_design`, but each site draws its b on its own. The
    defaults are 49 sites and B = 0.5: at B = 1 two sites' warps can differ by
    more than the aligner's steepest slope, which blurs the amplitudes too.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> variogram_design(seed=1)
    Simulation(49 sites, 101 times)
    """
    functions, mean = _BASES[one_of(basis, "basis", _BASES)]
    spread = as_number(phase_spread, "phase_spread", high=_MAX_PHASE)
    rng = generator(seed)
    sites, field = _network(layout, n_sites, sites, range, rng, default_size=49)
    coefficients = mean[:, None] + field.draw(rng, len(mean))
    phases = spread * rng.uniform(-1.0, 1.0, len(sites))
    return _observe(sites, functions, coefficients, phases, n_points, noise, rng)


def clustering_design(
    design: str = "disagree",
    *,
    amplitude_step: float = 2.0,
    phase_step: float = 0.5,
    phase_spread: float = 1.0,
    n_sites: int | None = None,
    range: float = PAPER_RANGE,
    n_points: int = 101,
    noise: float = 0.5,
    seed: Seed = None,
) -> Simulation:
    """Simulate four amplitude clusters and four phase clusters on [0, 4]².

    A site in amplitude cluster i and phase cluster k has the curve
    ``-a cos(2π γ(t))``, with ``a = 5 + i δa + ε`` and γ the distribution
    function of Beta(1, exp(k δb + u)). The field ε is Gaussian with variance
    1, and u is uniform on [-B, B]; both are as in :func:`kriging_design`.

    Parameters
    ----------
    design : {"agree", "disagree"}
        With "agree", sites lie on a grid and both partitions are the
        quadrants: south-west, south-east, north-west and north-east, in that
        order. With "disagree", sites are scattered, and the phase clusters are
        the triangles between the diagonals: south, west, east and north.
    amplitude_step, phase_step : float
        The paper's δa and δb: the gaps between successive clusters.
    phase_spread : float
        The paper's B.
    n_sites : int, optional
        16 for "agree" and 30 for "disagree" by default.
    range, n_points, noise, seed
        As in :func:`kriging_design`.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> clustering_design("agree", seed=1).phase_labels.reshape(4, 4)
    array([[1, 1, 2, 2],
           [1, 1, 2, 2],
           [3, 3, 4, 4],
           [3, 3, 4, 4]])
    """
    agree = one_of(design, "design", ("agree", "disagree")) == "agree"
    amplitude_step = as_number(amplitude_step, "amplitude_step")
    phase_step = as_number(phase_step, "phase_step", high=_MAX_PHASE / 4)
    spread = as_number(phase_spread, "phase_spread", high=_MAX_PHASE)
    rng = generator(seed)
    if agree:
        sites = square("grid", 16 if n_sites is None else n_sites, 0.5, 3.5, rng)
    else:
        sites = square("scattered", 30 if n_sites is None else n_sites, 0.0, 4.0, rng)
    x, y = sites.x, sites.y
    quadrant = frozen((1 + (x > 2) + 2 * (y > 2)).astype(np.intp))
    timing = quadrant if agree else frozen((1 + (y > x) + 2 * (y > 4 - x)).astype(np.intp))
    field = Field(sites, range)
    coefficients = 5 + amplitude_step * quadrant + field.draw(rng)
    phases = phase_step * timing + spread * _uniform(field, rng)
    return _observe(sites, _one_peak, coefficients, phases, n_points, noise, rng, quadrant, timing)


def _network(
    layout: str | None,
    n_sites: int | None,
    sites: Sites | None,
    range: float | None,
    rng: np.random.Generator,
    default_size: int,
) -> tuple[Sites, Field]:
    if sites is None:
        size = default_size if n_sites is None else n_sites
        sites = square("grid" if layout is None else layout, size, -2.0, 2.0, rng)
        return sites, Field(sites, PAPER_RANGE if range is None else range)
    if not isinstance(sites, Sites):
        raise InputError(
            f"sites must come from Sites.planar or Sites.geographic; got {type(sites).__name__}."
        )
    if layout is not None or n_sites is not None:
        raise InputError("layout and n_sites have no effect beside sites. Give one or the other.")
    return sites, Field(sites, range)


def _uniform(field: Field, rng: np.random.Generator) -> Array:
    """Draw a correlated field that is uniform on [-1, 1] at each site."""
    return np.asarray(2 * ndtr(field.draw(rng)[0]) - 1)


def _observe(
    sites: Sites,
    basis: Basis,
    coefficients: Array,
    phases: Array,
    n_points: int,
    noise: float,
    rng: np.random.Generator,
    amplitude_labels: Indices | None = None,
    phase_labels: Indices | None = None,
) -> Simulation:
    t = np.linspace(0.0, 1.0, as_int(n_points, "n_points", 3, _MAX_VALUES // len(sites)))
    noise = as_number(noise, "noise")
    warps = 1 - (1 - t[:, None]) ** np.exp(phases)
    # The basis is evaluated at the warped times, so the truth has no error of interpolation.
    curves = np.column_stack([basis(w) @ a for w, a in zip(warps.T, coefficients.T, strict=True)])
    # White noise is still white after warping, so it can be added last.
    data = SpatialCurves(curves + noise * rng.standard_normal(curves.shape), t, sites)
    return Simulation(
        data,
        curves=frozen(curves),
        amplitudes=frozen(basis(t) @ coefficients),
        warps=frozen(warps),
        coefficients=frozen(coefficients),
        phases=frozen(phases),
        amplitude_labels=amplitude_labels,
        phase_labels=phase_labels,
    )
