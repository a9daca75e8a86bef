import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.interpolate import BSpline

from spfdaelastic import InputError, fda

T = np.linspace(1, 3, 23)
BASES = [
    fda.create_bspline_basis(breaks=[1, 1.3, 1.3, 2.2, 3], norder=5),
    fda.create_fourier_basis((1, 3), 9, period=1.7),
    fda.create_monomial_basis((1, 3), exponents=[0, 1, 4]),
    fda.create_constant_basis((1, 3)),
]


def integral(f, low=1, high=3):
    return quad_vec(f, low, high, points=[1.3, 2.2], epsrel=1e-12)[0]


@pytest.mark.parametrize("order", range(1, 7))
def test_bsplines_and_their_derivatives_equal_scipys(order):
    inner = np.sort(np.random.default_rng(order).uniform(1, 3, 5))
    basis = fda.create_bspline_basis(norder=order, breaks=[1, *inner, 3])
    spline = BSpline([1] * order + list(inner) + [3] * order, np.eye(len(basis)), order - 1)
    for k in range(order + 1):
        np.testing.assert_allclose(basis(T, k), spline(T, k), rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(basis(T).sum(axis=1), 1)


def test_fourier_functions_are_orthonormal_and_come_in_pairs():
    basis = fda.create_fourier_basis((0, 365), 64)
    np.testing.assert_allclose(fda.eval_penalty(basis), np.eye(65), atol=1e-13)
    np.testing.assert_allclose(basis([400]), basis([35]), atol=1e-13)
    assert basis.names[:3] == ("const", "sin1", "cos1")


def test_harmonic_acceleration_has_its_closed_form():
    basis, omega = fda.create_fourier_basis((0, 365), 65), 2 * np.pi / 365
    k = np.repeat(np.arange(33), 2)[1:]
    expected = np.diag(omega**6 * k**2 * (k**2 - 1.0) ** 2)
    np.testing.assert_allclose(fda.eval_penalty(basis, fda.FdPar(basis).Lfd), expected, atol=1e-15)


def test_derivatives_of_monomials():
    basis = fda.create_monomial_basis((0, 2), 5)
    np.testing.assert_allclose(basis([0, 2], 2), [[0, 0, 2, 0, 0], [0, 0, 2, 12, 48]])


def test_dropped_functions_count_from_one():
    whole = fda.create_bspline_basis((1, 3), 6)
    part = fda.create_bspline_basis((1, 3), 6, dropind=[1, 6])
    np.testing.assert_array_equal(part(T), whole(T)[:, 1:5])


@pytest.mark.parametrize("first", BASES)
@pytest.mark.parametrize("second", BASES)
def test_inner_products_equal_adaptive_quadrature(first, second):
    weight = fda.Fd([1, 2, 0.1], BASES[2])
    expected = integral(lambda t: first(t, 1).T @ second(t) * weight(t), 1.1, 2.9)
    result = fda.inprod(first, second, 1, 0, (1.1, 2.9), weight)
    np.testing.assert_allclose(result, expected, atol=1e-10 * (1 + np.abs(expected).max()))


def test_the_penalty_of_an_operator_with_varying_weights():
    weights = [fda.Fd(np.arange(len(basis)), basis) for basis in BASES[1:3]]
    basis = BASES[0]

    def applied(t):
        return weights[0](t) * basis(t) + weights[1](t) * basis(t, 1) + basis(t, 2)

    expected = integral(lambda t: applied(t).T @ applied(t))
    np.testing.assert_allclose(fda.eval_penalty(basis, fda.Lfd(2, weights)), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fda.create_bspline_basis((1, 0)), "low < high"),
        (lambda: fda.create_bspline_basis((0, 1), 3), "nbasis"),
        (lambda: fda.create_bspline_basis((0, 1), 9, breaks=[0, 0.5, 1]), "Leave it out"),
        (lambda: fda.create_bspline_basis((0, 1), breaks=[0, 2]), "start and end"),
        (lambda: fda.create_bspline_basis(breaks=[0, 2, 1]), "increasing"),
        (lambda: fda.create_bspline_basis(dropind=0), "from 1 to 4"),
        (lambda: fda.create_fourier_basis(period=0), "period"),
        (lambda: fda.create_monomial_basis(exponents=[0.5]), "whole numbers"),
        (lambda: fda.eval_basis([0.5], BASES[0]), "outside the basis's range"),
        (lambda: fda.eval_basis([np.nan], BASES[0]), "missing"),
        (lambda: fda.eval_basis(T, "bspline"), "must be a Basis"),
        (lambda: fda.eval_penalty(BASES[0], 5), "norder=7"),
        (lambda: fda.Lfd(2, [fda.Fd()]), "bwtlist"),
        (lambda: fda.FdPar(BASES[0], 2, -1), "lambda_"),
        (lambda: fda.FdPar(BASES[2], penmat=-np.eye(3)), "penmat"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
