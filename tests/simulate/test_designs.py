import dataclasses

import numpy as np
import pytest
from scipy import stats

from spfdaelastic import InputError, simulate
from spfdaelastic.spatial import Sites

DESIGNS = [simulate.kriging_design, simulate.variogram_design, simulate.clustering_design]


def draws(design, /, count=600, **options):
    rng = np.random.default_rng(0)
    return [design(n_points=3, seed=rng, **options) for _ in range(count)]


@pytest.mark.parametrize("design", DESIGNS)
def test_a_seed_fixes_the_data(design):
    first, again, other = (design(seed=seed).data.values for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize("design", DESIGNS)
def test_curves_are_the_amplitudes_at_beta_warps_plus_noise(design):
    sim = design(n_points=2001, seed=0)
    t = sim.data.argvals
    assert np.allclose(sim.warps, stats.beta(1, np.exp(sim.phases)).cdf(t[:, None]))
    for curve, amplitude, warp in zip(sim.curves.T, sim.amplitudes.T, sim.warps.T, strict=True):
        assert np.allclose(curve, np.interp(warp, t, amplitude), atol=1e-4)
    noise = sim.data.values - sim.curves
    assert noise.var() == pytest.approx(0.25, rel=0.03)
    assert abs(np.mean(noise[1:] * noise[:-1])) < 0.005


def test_the_default_layout_is_the_papers_grid():
    sites = simulate.kriging_design(seed=0).data.sites
    assert set(map(tuple, sites.coords)) == {(x, y) for x in range(-2, 3) for y in range(-2, 3)}


def test_bimodal_curves_are_a_cosine_over_two_periods():
    sim = simulate.kriging_design("bimodal", phase_spread=0, noise=0, seed=0)
    shape = -np.cos(2 * np.pi * np.linspace(-1, 1, 101))
    assert np.allclose(sim.data.values, shape[:, None] * sim.coefficients)


def test_coefficients_are_independent_fields_with_exponential_covariance():
    sims = draws(simulate.kriging_design, range=2.0)
    a = np.array([sim.coefficients for sim in sims])
    assert np.allclose(a.mean(axis=(0, 2)), [1, 2, 3, 4, 5, 5, 4, 3, 2, 1], atol=0.1)
    a -= a.mean(axis=0)
    expected = np.exp(-sims[0].data.sites.distances() / 2)
    assert np.allclose(np.cov(a.reshape(-1, 25).T), expected, atol=0.08)
    assert np.allclose(np.corrcoef(a[:, :, 0].T), np.eye(10), atol=0.16)


def test_phases_are_a_correlated_uniform_field():
    b = np.array([sim.phases for sim in draws(simulate.kriging_design, phase_spread=0.5)])
    assert stats.kstest(b[:, 7], stats.uniform(-0.5, 1).cdf).pvalue > 0.01
    # Uniform margins of a Gaussian pair with correlation r have correlation 6/π asin(r/2).
    expected = 6 / np.pi * np.arcsin(np.exp(-1 / np.sqrt(8)) / 2)
    assert np.corrcoef(b[:, 0], b[:, 1])[0, 1] == pytest.approx(expected, abs=0.07)


def test_the_variogram_design_correlates_amplitudes_alone():
    sims = draws(simulate.variogram_design, n_sites=25)
    a = np.array([sim.coefficients[0] for sim in sims])
    b = np.array([sim.phases for sim in sims])
    assert np.corrcoef(a[:, 0], a[:, 1])[0, 1] == pytest.approx(np.exp(-(8**-0.5)), abs=0.07)
    assert np.allclose(np.corrcoef(b.T), np.eye(25), atol=0.17)


def test_the_disagree_design_has_quadrants_and_triangles():
    sim = simulate.clustering_design("disagree", n_sites=200, seed=0)
    x, y = sim.data.sites.coords.T - 2
    angle = np.degrees(np.arctan2(y, x)) % 360
    assert np.array_equal(sim.amplitude_labels, np.array([4, 3, 1, 2])[(angle // 90).astype(int)])
    turned = ((angle + 45) % 360 // 90).astype(int)
    assert np.array_equal(sim.phase_labels, np.array([3, 4, 2, 1])[turned])


def test_clusters_differ_by_the_steps():
    sims = draws(simulate.clustering_design, design="agree", amplitude_step=2, phase_step=0.5)
    labels = sims[0].amplitude_labels
    assert np.allclose(np.mean([s.coefficients[0] for s in sims], 0), 5 + 2 * labels, atol=0.15)
    assert np.allclose(np.mean([s.phases for s in sims], 0), 0.5 * labels, atol=0.1)


def test_own_sites_may_be_geographic_and_coincide():
    sites = Sites.geographic(lon=[179.5, -179.5, 178, 178], lat=[0, 1, 2, 2], names=list("abcd"))
    sim = simulate.kriging_design(sites=sites, seed=0)
    assert sim.data.sites.names == tuple("abcd")
    assert np.array_equal(sim.curves[:, 2], sim.curves[:, 3])
    assert not np.allclose(sim.curves[:, 0], sim.curves[:, 1])


def test_own_sites_give_the_same_curves_in_metres_and_km():
    x, y = np.random.default_rng(0).uniform(size=(2, 12))
    km, metres = (
        simulate.kriging_design(sites=Sites.planar(x=x * unit, y=y * unit), seed=1).curves
        for unit in (1, 1000)
    )
    assert np.allclose(km, metres)


def test_the_truth_cannot_be_changed():
    sim = simulate.kriging_design(seed=0)
    with pytest.raises(ValueError, match="read-only"):
        sim.curves[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        sim.curves = None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"basis": "fourier"}, "basis must be one of"),
        ({"layout": "ring"}, "layout must be one of"),
        ({"n_sites": 30}, "square number of sites, such as 36"),
        ({"n_sites": 100_000, "layout": "scattered"}, "10,000"),
        ({"sites": Sites.planar(x=np.arange(10_001), y=np.zeros(10_001))}, "limit is 10,000"),
        ({"sites": Sites.planar(x=[0, 1], y=[0, 1]), "n_sites": 2}, "no effect"),
        ({"sites": np.zeros((4, 2))}, "Sites.planar"),
        ({"range": 0}, "range must be"),
        ({"phase_spread": -1}, "phase_spread must be"),
        ({"noise": np.nan}, "noise must be"),
        ({"n_points": 10**9}, "n_points must be"),
        ({"seed": 1.5}, "seed must be"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate.kriging_design(**options)
