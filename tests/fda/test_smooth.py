import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import make_smoothing_spline

from spfdaelastic import InputError, fda

RNG = np.random.default_rng(0)
T = np.linspace(0, 2, 30)
Y = np.sin(3 * T[:, None] + np.arange(3)) + RNG.normal(scale=0.1, size=(30, 3))
BASIS = fda.create_bspline_basis((0, 2), 12)
PAR = fda.FdPar(BASIS, 2, 0.01)


@pytest.mark.parametrize("lambda_", [1e-10, 1e-3, 10])
def test_knots_at_the_data_give_scipys_smoothing_spline(lambda_):
    weights, fine = 1 + T, np.linspace(0, 2, 200)
    fit = fda.smooth_basis(T, Y, fda.FdPar(fda.create_bspline_basis(T), 2, lambda_), weights)
    expected = make_smoothing_spline(T, Y[:, 0], weights, lambda_)(fine)
    np.testing.assert_allclose(fit.fd(fine)[:, 0], expected, atol=1e-9)


def test_statistics_follow_from_the_hat_matrix():
    fit, design = fda.smooth_basis(T, Y, PAR, dfscale=1.2), BASIS(T)
    to_coefs = np.linalg.solve(design.T @ design + 0.01 * fit.penmat, design.T)
    squares = ((Y - design @ to_coefs @ Y) ** 2).sum(axis=0)
    np.testing.assert_allclose(fit.y2cMap, to_coefs, atol=1e-12)
    assert fit.df == pytest.approx(np.trace(design @ to_coefs))
    assert pytest.approx(squares.sum()) == fit.SSE
    np.testing.assert_allclose(fit.gcv, 30 * squares / (30 - 1.2 * fit.df) ** 2)


def test_a_huge_penalty_leaves_the_operators_null_space():
    basis = fda.create_fourier_basis((0, 2), 21)
    fit = fda.smooth_basis(T, Y, fda.FdPar(basis, lambda_=1e14))
    np.testing.assert_allclose(fit.fd.coefs[:3], np.linalg.lstsq(basis(T)[:, :3], Y, None)[0])
    assert fit.df == pytest.approx(3)


def test_data2fd_interpolates():
    np.testing.assert_allclose(fda.Data2fd(T, Y)(T), Y, atol=1e-3)
    assert fda.Data2fd(Y).basis.rangeval == (0, 1)


@pytest.mark.parametrize("df", [2.01, 5, 11.9])
def test_df2lambda_inverts_lambda2df(df):
    lambda_ = fda.df2lambda(T, BASIS, 1 + T, 2, df)
    assert fda.smooth_basis(T, Y, fda.FdPar(BASIS, 2, lambda_), 1 + T).df == pytest.approx(df)
    assert fda.lambda2df(T, BASIS, 1 + T, 2, lambda_) == pytest.approx(df)


def test_layout_order_and_units_do_not_matter():
    expected, order = fda.smooth_basis(T, Y, PAR).fd.coefs, RNG.permutation(30)
    for t, y in [(T[order], Y[order]), (list(T), Y.tolist()), (T, np.asfortranarray(Y))]:
        np.testing.assert_allclose(fda.smooth_basis(t, y, PAR).fd.coefs, expected)
    seconds = fda.FdPar(fda.create_bspline_basis((0, 2e7), 12), 2, 0.01 * 1e21)
    np.testing.assert_allclose(
        1e9 * fda.smooth_basis(1e7 * T, 1e-9 * Y, seconds).fd.coefs, expected
    )


def test_columns_of_a_table_name_the_curves():
    assert fda.smooth_basis(T, pd.DataFrame(Y, columns=list("abc")), PAR).fd.names == tuple("abc")


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: fda.smooth_basis(T, Y.T, PAR), "Transpose"),
        (lambda: fda.smooth_basis(T, np.where(Y > 1, np.nan, Y), PAR), "smooth"),
        (lambda: fda.smooth_basis(T[:20], Y[:20], BASIS), "do not determine"),
        (lambda: fda.smooth_basis(T[::4], Y[::4], BASIS), "do not determine"),
        (lambda: fda.smooth_basis(T, Y, PAR, -T), "wtvec"),
        (lambda: fda.smooth_basis(T + 1, Y, PAR), "outside"),
        (lambda: fda.df2lambda(T, BASIS, None, 2, 1.5), "above 2"),
    ],
)
def test_bad_input_is_named(use, message):
    with pytest.raises(InputError, match=message):
        use()
