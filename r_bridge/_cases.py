"""The calls that the cross-check makes on both sides."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spfdaelastic import fda
from spfdaelastic._checks import Array
from spfdaelastic.mirror import fdasrvf, geofd

EXACT = 1e-8
NUMERICAL = 1e-4  # R integrates or optimises numerically
_ALIGNMENT_POINTS = 101  # R's search is slow, and a sample needs many of them


def relative(ours: Any, theirs: Any) -> float:
    """Return the largest difference, as a share of the largest of R's values.

    Of several outputs, in a list, each is measured on its own scale.
    """
    if isinstance(ours, list):
        return float(np.max([relative(a, b) for a, b in zip(ours, theirs, strict=True)]))
    if np.shape(ours) != np.shape(theirs):
        return np.inf
    return float(np.abs(np.subtract(ours, theirs)).max() / (np.abs(theirs).max() or 1.0))


class Inputs:
    """What the functions are given, all derived from the user's curves and sites.

    Times are 0.5, 1.5, ... on the range (0, n), as in the classic Canadian analysis.
    """

    def __init__(self, values: Array, coords: Array) -> None:
        n = len(values)
        self.y, self.coords = values, coords
        self.t, self.ends = np.arange(n) + 0.5, (0.0, float(n))
        self.nbasis = min(65, n // 2 | 1)
        self.splines = fda.create_bspline_basis(self.ends, self.nbasis)
        self.waves = fda.create_fourier_basis(self.ends, self.nbasis)
        self.harmonic = [0, (2 * np.pi / n) ** 2, 0]
        self.lambda_ = 100 * (n / 365) ** 3
        self.par = fda.FdPar(self.splines, 2, self.lambda_)
        self.fd = fda.smooth_basis(self.t, values, self.par).fd
        self.periodic = fda.smooth_basis(self.t, values, self.waves).fd
        self.df = (self.nbasis + 2) / 2

        self.f = self.fd(self.t)
        self.q = fdasrvf.f_to_srvf(self.f, self.t)
        self.u = np.linspace(0, 1, min(n, _ALIGNMENT_POINTS))
        self.coarse = self.fd(self.u * n)
        self.others = range(1, min(6, values.shape[1]))
        self.target = coords.mean(axis=0)

    @cached_property
    def gammas(self) -> Array:
        first = self.q[:, 0]
        warps = [fdasrvf.optimum_reparam(first, self.t, self.q[:, i], self.t) for i in self.others]
        return np.column_stack(warps)

    @cached_property
    def l2(self) -> Array:
        return geofd.l2_norm(len(self.fd), self.fd, fda.eval_penalty(self.splines))


Run = Callable[[Any, Inputs], Any]


@dataclass(frozen=True)
class Case:
    """One row: `run` is called with our module and with R's, and the results compared.

    Where R only approximates, `referee` gives a second difference, between our result
    and what R's exact functions make of the same problem.
    """

    package: str
    name: str
    run: Run
    tolerance: float = EXACT
    measure: Callable[[Any, Any, Inputs], float] = lambda ours, theirs, x: relative(ours, theirs)
    referee: Callable[[Any, Inputs, Any, Any], float] | None = None


def _fields(result: Any, names: str) -> list[Any]:
    return [getattr(result, name) for name in names.split()]


def _fit(fit: fda.FdSmooth) -> list[Any]:
    return [fit.fd.coefs, *_fields(fit, "df gcv SSE")]


def _classic(m: Any, x: Inputs) -> list[Any]:
    """Fourier smoothing under harmonic acceleration, lambda by GCV, then PCA."""
    basis, operator = m.create_fourier_basis(x.ends, x.nbasis), m.vec2Lfd(x.harmonic, x.ends)
    lambdas = 10.0 ** np.arange(-2, 7) * (len(x.t) / 365) ** 5
    fits = [m.smooth_basis(x.t, x.y, fda.FdPar(basis, operator, lam)) for lam in lambdas]
    gcv = np.array([fit.gcv.sum() for fit in fits])
    best = fits[np.argmin(gcv)]
    pca = m.pca_fd(best.fd, 2)
    return [gcv, lambdas[np.argmin(gcv)], *_fit(best), pca.values, pca.harmonics.coefs]


def _components(m: Any, x: Inputs) -> list[Any]:
    pca = m.pca_fd(x.periodic, 2)
    return [pca.harmonics.coefs, *_fields(pca, "values varprop scores")]


def _exact_scores(r: Any, x: Inputs, ours: Any, theirs: Any) -> float:
    scores = r.center_fd(x.periodic).coefs.T @ r.eval_penalty(x.waves) @ theirs[0]
    return relative(ours, [*theirs[:-1], scores])


def _exact_products(r: Any, x: Inputs, ours: Any, theirs: Any) -> float:
    return relative(ours, x.fd.coefs.T @ r.eval_penalty(x.splines) @ x.fd.coefs)


def _df_reached(r: Any, x: Inputs, ours: Any, theirs: Any) -> float:
    return relative(x.df, r.lambda2df(x.t, x.splines, None, 2, ours))


def _regress(m: Any, x: Inputs) -> list[Any]:
    across = x.coords[:, np.argmax(np.ptp(x.coords, axis=0))]
    covariates = [np.ones(len(across)), (across - across.mean()) / across.std()]
    fit = m.fRegress(x.periodic, covariates, [fda.FdPar(x.waves, 2, x.lambda_)] * 2)
    return [fit.yhatfdobj.coefs, *(beta.fd.coefs for beta in fit.betaestlist)]


def _basis(name: str, *arguments: Callable[[Inputs], Any]) -> Case:
    def run(m: Any, x: Inputs) -> list[Any]:
        basis = getattr(m, name)(x.ends, *(argument(x) for argument in arguments))
        # R gives 1 for the derivative of the constant.
        return [m.eval_basis(x.t, basis, k) for k in range(1 + (basis.type != "const"))]

    return Case("fda", name, run)


def _summary(name: str) -> Case:
    return Case("fda", name, lambda m, x: getattr(m, name)(x.fd).coefs)


def _each(name: str, run: Callable[[Any, Inputs, int], Any]) -> Case:
    """Apply a function of one curve, or of a pair, to the first few."""
    return Case("fdasrvf", name, lambda m, x: [run(getattr(m, name), x, i) for i in x.others])


_ALIGNED = "fn qn fmean warping_functions amplitude_variance phase_variance"


def _variograms(m: Any, x: Inputs) -> list[Any]:
    both = m.trace_variog(x.coords, x.l2), m.trace_variog(x.coords, x.l2, bin=True)
    return [np.nan_to_num(v) for variogram in both for v in (variogram.u, variogram.v)]


def _losses(m: Any, x: Inputs) -> Array:
    cloud = geofd.trace_variog(x.coords, x.l2)
    models = ["spherical", "exponential", "gaussian", "matern"]
    starts = np.quantile(cloud.v, 0.75), np.quantile(cloud.u, 0.75)
    return np.array(
        [fit.value for fit in m.fit_tracevariog(cloud, models, *starts, kappa=1.5).fitted]
    )


def _excess(ours: Array, theirs: Array, x: Inputs) -> float:
    """How far our loss is above R's; a lower one is no difference."""
    return relative(np.maximum(ours, theirs), theirs)


_MODEL = {"cov_model": "exponential", "fix_nugget": True}


def _okfd(m: Any, x: Inputs) -> geofd.Okfd:
    # One target, because R's variance is wrong with more.
    return m.okfd(x.target, x.coords, x.y, None, x.nbasis, x.t, x.lambda_, **_MODEL)


def _given(model: geofd.VarioFit, x: Inputs, target: Array, sites: Any = slice(None)) -> geofd.Okfd:
    network = x.coords[sites], x.y[:, sites]
    return geofd.okfd(target, *network, None, x.nbasis, x.t, x.lambda_, trace_vari=model)


def _kriged(ours: geofd.Okfd, theirs: geofd.Okfd, x: Inputs) -> float:
    names = "krig_new_data functional_kriging_weights pred_var"
    return relative(_fields(ours, names), _fields(theirs, names))


def _with_their_model(ours: geofd.Okfd, theirs: geofd.Okfd, x: Inputs) -> float:
    return _kriged(_given(theirs.trace_vari, x, x.target), theirs, x)


def _is_worse(ours: geofd.VarioFit, theirs: geofd.VarioFit) -> bool:
    return ours.value > theirs.value * (1 + EXACT)


def _better_fit(r: Any, x: Inputs, ours: geofd.Okfd, theirs: geofd.Okfd) -> float:
    worse = _is_worse(ours.trace_vari, theirs.trace_vari)
    return np.inf if worse else _with_their_model(ours, theirs, x)


def _okfd_cv(m: Any, x: Inputs) -> geofd.OkfdCv:
    smoothing = {"array_nbasis": x.nbasis, "array_lambda": x.lambda_, "argvals": x.t}
    return m.okfd_cv(x.coords, x.y, one_model=False, **smoothing, **_MODEL)


def _folds_with_their_models(r: Any, x: Inputs, ours: geofd.OkfdCv, theirs: geofd.OkfdCv) -> float:
    differences = []
    for site, (mine, model) in enumerate(zip(ours.fd_models, theirs.fd_models, strict=True)):
        if _is_worse(mine, model):
            return np.inf
        fold = _given(model, x, x.coords[site], np.arange(len(x.coords)) != site)
        differences.append(relative(fold.krig_new_data[:, 0], theirs.krig_cv[0, 0, :, site]))
    return float(np.max(differences))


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
    Case("fda", "fRegress", _regress, NUMERICAL),
    Case("fda", "harmonic smoothing, GCV, PCA", _classic, NUMERICAL),
    Case("fdasrvf", "f_to_srvf", lambda m, x: m.f_to_srvf(x.f, x.t)),
    Case("fdasrvf", "srvf_to_f", lambda m, x: m.srvf_to_f(x.q, x.t, x.f[0])),
    Case("fdasrvf", "smooth_data", lambda m, x: m.smooth_data(x.y, 25)),
    _each("optimum_reparam", lambda f, x, i: f(x.q[:, 0], x.t, x.q[:, i], x.t, 0.01 * (i % 2))),
    _each("warp_f_gamma", lambda f, x, i: f(x.f[:, i], x.t, x.gammas[:, i - 1], i % 2 == 0)),
    _each("warp_q_gamma", lambda f, x, i: f(x.q[:, i], x.t, x.gammas[:, i - 1], i % 2 == 0)),
    _each("invertGamma", lambda f, x, i: f(x.gammas[:, i - 1])),
    _each("elastic_distance", lambda f, x, i: _fields(f(x.f[:, 0], x.f[:, i], x.t), "Dy Dx")),
    _each(
        "pair_align_functions", lambda f, x, i: _fields(f(x.f[:, 0], x.f[:, i], x.t), "f2tilde gam")
    ),
    Case(
        "fdasrvf",
        "SqrtMean",
        lambda m, x: _fields(m.SqrtMean(x.gammas), "mu gam_mu psi"),
        NUMERICAL,
    ),
    Case(
        "fdasrvf",
        "multiple_align_functions",
        lambda m, x: _fields(m.multiple_align_functions(x.coarse, x.u, x.coarse.mean(1)), _ALIGNED),
    ),
    Case(
        "fdasrvf",
        "time_warping",
        lambda m, x: _fields(m.time_warping(x.coarse, x.u), _ALIGNED),
        NUMERICAL,
    ),
    Case("geofd", "l2_norm", lambda m, x: m.l2_norm(len(x.fd), x.fd, fda.eval_penalty(x.splines))),
    Case("geofd", "trace_variog", _variograms),
    Case("geofd", "fit_tracevariog (loss above R's)", _losses, measure=_excess),
    Case("geofd", "okfd (R's model)", _okfd, measure=_with_their_model),
    Case("geofd", "okfd", _okfd, NUMERICAL, _kriged, _better_fit),
    Case(
        "geofd",
        "okfd_cv",
        _okfd_cv,
        NUMERICAL,
        lambda a, b, x: relative(a.krig_cv, b.krig_cv),
        _folds_with_their_models,
    ),
]
