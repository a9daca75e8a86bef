"""Invariants and hard inputs. R's own numbers are compared in tests/r_bridge."""

import numpy as np
import pytest

from spfdaelastic import InputError, SpfdaWarning
from spfdaelastic.mirror import fdasrvf

T = np.linspace(0, 1, 61)
GAMMAS = T[:, None] + np.outer(T * (1 - T), [-0.6, -0.2, 0.2, 0.6])
F = np.sin(3 * np.pi * GAMMAS)
Q = fdasrvf.f_to_srvf(F, T)


def test_a_known_warp_is_recovered():
    pair = fdasrvf.pair_align_functions(F[:, 0], np.sin(3 * np.pi * T), T)
    np.testing.assert_allclose(pair.gam, GAMMAS[:, 0], atol=0.02)
    np.testing.assert_allclose(pair.f2tilde, F[:, 0], atol=0.1)


@pytest.mark.parametrize("curve", [F[:, 0], np.zeros(61), np.full(61, 3.0)])
def test_a_curve_is_at_no_distance_from_itself(curve):
    distance = fdasrvf.elastic_distance(curve, curve, T)
    assert max(distance.Dy, distance.Dx) < 1e-12


def test_a_flat_curve_is_not_warped():
    np.testing.assert_allclose(fdasrvf.optimum_reparam(Q[:, 0], T, 0 * T, T), T, atol=1e-15)


@pytest.mark.parametrize("centroid", ["mean", "median"])
@pytest.mark.parametrize("curve", [F[:, 0], np.zeros(61)])
def test_identical_curves_stay_as_they_are(curve, centroid):
    f = np.column_stack([curve] * 3)
    result = fdasrvf.time_warping(f, T, centroid_type=centroid)
    np.testing.assert_allclose(result.fn, f, atol=1e-12)


def test_time_warping_moves_variance_from_amplitude_to_phase():
    result = fdasrvf.time_warping(F, T)
    assert result.amplitude_variance < 0.01 * result.original_variance
    np.testing.assert_allclose(fdasrvf.SqrtMean(result.warping_functions).gam_mu, T, atol=0.01)


def test_threads_do_not_change_the_result():
    many = np.tile(F, 5) * np.arange(1, 21)
    one, two = (fdasrvf.time_warping(many, T, parallel=p, cores=2) for p in (False, True))
    np.testing.assert_array_equal(one.warping_functions, two.warping_functions)


def test_the_mean_warp_balances_its_shooting_vectors():
    mean = fdasrvf.SqrtMean(GAMMAS[:, :3])
    np.testing.assert_allclose(mean.vec.mean(axis=1), 0, atol=1e-11)


def test_a_spline_warps_a_cubic_exactly():
    warped = fdasrvf.warp_f_gamma(T**3 - T, T, GAMMAS[:, 0], spl_int=True)
    np.testing.assert_allclose(warped, GAMMAS[:, 0] ** 3 - GAMMAS[:, 0], atol=1e-11)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_units_do_not_change_a_warp(scale):
    expected = fdasrvf.pair_align_functions(F[:, 0], F[:, 3], T, 0.01).gam
    days = np.datetime64("2020-01-01") + np.arange(61)
    result = fdasrvf.pair_align_functions(scale * F[:, 0], list(scale * F[:, 3]), days, 0.01)
    np.testing.assert_allclose(result.gam, expected)


@pytest.mark.parametrize(
    "option",
    [
        {"optim_method": "RBFGS"},
        {"penalty_method": "geodesic"},
        {"smooth_data": True},
        {"centroid_type": "mode"},
        {"lambda_": -1},
    ],
)
def test_an_option_we_lack_is_refused_by_name(option):
    with pytest.raises(InputError, match=next(iter(option))):
        fdasrvf.time_warping(F, T, **option)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: fdasrvf.optimum_reparam(Q[:, 0], T, Q[:, 1], T, method="DPo"), "method='DPo'"),
        (lambda: fdasrvf.optimum_reparam(Q[:, 0], T, Q[:, 1], T, nbhd_dim=99), "nbhd_dim"),
        (lambda: fdasrvf.optimum_reparam(Q[:, 0], T**2, Q[:, 1], T**2), "evenly spaced"),
        (lambda: fdasrvf.optimum_reparam(Q, T, Q, T), "one curve"),
        (lambda: fdasrvf.elastic_distance(F[:, 0], np.nan * T, T), "smooth"),
        (lambda: fdasrvf.f_to_srvf(F.T, T), "transposed"),
        (lambda: fdasrvf.f_to_srvf(F, T[::-1]), "increasing"),
        (lambda: fdasrvf.warp_f_gamma(F[:, 0], T, 2 * T), "from 0 to 1"),
        (lambda: fdasrvf.SqrtMean(GAMMAS.T), "from 0 to 1"),
        (lambda: fdasrvf.srvf_to_f(Q, T, [1, 2]), "f0"),
    ],
)
def test_bad_input_is_named(use, message):
    with pytest.raises(InputError, match=message):
        use()


def test_doubtful_input_warns():
    with pytest.warns(SpfdaWarning, match="uneven"):
        fdasrvf.f_to_srvf(F, T**2)
    with pytest.warns(SpfdaWarning, match="smooth"):
        fdasrvf.elastic_distance(*np.random.default_rng(0).normal(size=(2, 61)), T)
