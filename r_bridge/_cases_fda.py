"""The cross-check's calls to fda."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spfdaelastic import fda
from spfdaelastic._checks import Array

from ._case import NUMERICAL, Case, Inputs, fields, relative


def _fit(fit: fda.FdSmooth) -> list[Any]:
    return [fit.fd.coefs, *fields(fit, "df gcv SSE")]


def _classic(m: Any, x: Inputs, penmat: Array | None = None) -> list[Any]:
    """Fourier smoothing under harmonic acceleration, lambda by GCV, then PCA."""
    basis, operator = m.create_fourier_basis(x.ends, x.nbasis), m.vec2Lfd(x.harmonic, x.ends)
    lambdas = 10.0 ** np.arange(-2, 7) * (len(x.t) / 365) ** 5
    fits = [
        m.smooth_basis(x.t, x.y, fda.FdPar(basis, operator, lam, penmat=penmat)) for lam in lambdas
    ]
    gcv = np.array([fit.gcv.sum() for fit in fits])
    best = fits[np.argmin(gcv)]
    pca = m.pca_fd(best.fd, 2)
    return [gcv, lambdas[np.argmin(gcv)], *_fit(best), pca.values, pca.harmonics.coefs]


def _exact_classic(r: Any, x: Inputs, ours: Any, theirs: Any) -> float:
    # Over a whole period, parts turn the harmonic penalty into those of plain derivatives.
    first, second, third = (r.eval_penalty(x.waves, k) for k in (1, 2, 3))
    w = x.harmonic[1]
    return relative(ours, _classic(r, x, w * w * first - 2 * w * second + third))


def _components(m: Any, x: Inputs) -> list[Any]:
    pca = m.pca_fd(x.periodic, 2)
    return [pca.harmonics.coefs, *fields(pca, "values varprop scores")]


def _exact_scores(r: Any, x: Inputs, ours: Any, theirs: Any) -> float:
    scores = r.center_fd(x.periodic).coefs.T @ r.eval_penalty(x.waves) @ theirs[0]
    return relative(ours, [*theirs[:-1], scores])


def _exact_products(r: Any, x: Inputs, ours: Any, theirs: Any) -> float:
    return relative(ours, x.fd.coefs.T @ r.eval_penalty(x.splines) @ x.fd.coefs)


def _df_reached(r: Any, x: Inputs, ours: Any, theirs: Any) -> float:
    return relative(x.df, r.lambda2df(x.t, x.splines, None, 2, ours))


def _covariates(x: Inputs) -> list[Array]:
    across = x.coords[:, np.argmax(np.ptp(x.coords, axis=0))]
    return [np.ones(len(across)), (across - across.mean()) / across.std()]


def _regress(m: Any, x: Inputs) -> list[Any]:
    fit = m.fRegress(x.periodic, _covariates(x), [fda.FdPar(x.waves, 2, x.lambda_)] * 2)
    return [fit.yhatfdobj.coefs, *(beta.fd.coefs for beta in fit.betaestlist)]


def _exact_regression(r: Any, x: Inputs, ours: Any, theirs: Any) -> float:
    # The covariates are orthogonal, so each coefficient has a system of its own.
    gram, penalty = r.eval_penalty(x.waves), x.lambda_ * r.eval_penalty(x.waves, 2)
    betas = [
        np.linalg.solve(z @ z * gram + penalty, gram @ x.periodic.coefs @ z[:, None])
        for z in _covariates(x)
    ]
    return relative(ours[1:], betas)


def _basis(name: str, *arguments: Callable[[Inputs], Any]) -> Case:
    def run(m: Any, x: Inputs) -> list[Any]:
        basis = getattr(m, name)(x.ends, *(argument(x) for argument in arguments))
        # R gives 1 for the derivative of the constant.
        return [m.eval_basis(x.t, basis, k) for k in range(1 + (basis.type != "const"))]

    return Case("fda", name, run)


def _summary(name: str) -> Case:
    return Case("fda", name, lambda m, x: getattr(m, name)(x.fd).coefs)


CASES = [
    _basis("create_bspline_basis", lambda x: x.nbasis),
    _basis("create_fourier_basis", lambda x: x.nbasis),
    _basis("create_monomial_basis", lambda x: 4),
    _basis("create_constant_basis"),
    Case("fda", "eval_basis", lambda m, x: [m.eval_basis(x.t, b, 2) for b in (x.splines, x.waves)]),
    Case("fda", "eval_fd", lambda m, x: [m.eval_fd(x.t, x.fd, k) for k in range(3)]),
    Case("fda", "int2Lfd", lambda m, x: m.eval_fd(x.t, x.fd, m.int2Lfd(2))),
    Case("fda", "vec2Lfd", lambda m, x: m.eval_fd(x.t, x.periodic, m.vec2Lfd(x.harmonic, x.ends))),
    Case("fda", "eval_penalty", lambda m, x: [m.eval_penalty(b, 2) for b in (x.splines, x.waves)]),
    Case("fda", "smooth_basis", lambda m, x: _fit(m.smooth_basis(x.t, x.y, x.par, x.t + len(x.t)))),
    Case("fda", "Data2fd", lambda m, x: m.Data2fd(x.t, x.y, x.splines).coefs),
    Case("fda", "lambda2df", lambda m, x: m.lambda2df(x.t, x.splines, None, 2, x.lambda_)),
    Case(
        "fda",
        "df2lambda",
        lambda m, x: m.df2lambda(x.t, x.splines, None, 2, x.df),
        NUMERICAL,
        referee=_df_reached,
    ),
    Case("fda", "inprod", lambda m, x: m.inprod(x.fd, x.fd), NUMERICAL, referee=_exact_products),
    *map(_summary, ["mean_fd", "sd_fd", "var_fd", "center_fd", "deriv_fd"]),
    Case("fda", "pca_fd", _components, NUMERICAL, referee=_exact_scores),
    Case("fda", "fRegress", _regress, NUMERICAL, referee=_exact_regression),
    Case("fda", "harmonic smoothing, GCV, PCA", _classic, NUMERICAL, referee=_exact_classic),
]
