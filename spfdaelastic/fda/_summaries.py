"""Means, variances, derivatives and principal components of a sample of functions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from .._checks import Array, as_int, frozen
from .._errors import InputError
from ._basis import Basis
from ._evaluate import eval_basis, eval_fd, gram, penalty_of
from ._fd import Fd, as_fd
from ._operators import as_fdpar
from ._smooth import smooth_basis


def refit(function: Callable[[Array], Array], basis: Basis, fewest: int = 0) -> Array:
    """Fit `function` to `basis` on R's grid: ten points a basis function, `fewest` at least."""
    t = np.linspace(*basis.rangeval, max(fewest, 10 * basis.nbasis + 1))
    return smooth_basis(t, function(t), basis).fd.coefs


def _sample(value: Any, name: str, *, univariate: bool = False) -> Fd:
    fd = as_fd(value, name, univariate=univariate)
    if len(fd) < 2:
        raise InputError(f"{name} must hold at least 2 curves to vary; got 1.")
    return fd


def mean_fd(x: Fd) -> Fd:
    """Return the pointwise mean, as R's ``mean.fd``."""
    fd = as_fd(x, "x")
    return fd._like(fd.coefs.mean(axis=1, keepdims=True), names="mean")


def center_fd(fdobj: Fd) -> Fd:
    """Subtract the pointwise mean, as R's ``center.fd``."""
    fd = as_fd(fdobj, "fdobj")
    return fd._like(fd.coefs - fd.coefs.mean(axis=1, keepdims=True))


def sd_fd(fdobj: Fd) -> Fd:
    """Return the pointwise standard deviation, fitted to the same basis, as R's ``sd.fd``."""
    fd = _sample(fdobj, "fdobj")
    return fd._like(
        refit(lambda t: fd(t).std(axis=1, ddof=1, keepdims=True), fd.basis, 201), None, "sd"
    )


def deriv_fd(expr: Fd, Lfdobj: Any = 1) -> Fd:
    """Return a derivative, fitted to the same basis, as R's ``deriv.fd``.

    A spline's derivative does not lie in its own basis, so this is an approximation.
    ``Fd.derivative`` and `eval_fd` are exact.
    """
    fd = as_fd(expr, "expr")
    return fd._like(refit(lambda t: eval_fd(t, fd, Lfdobj), fd.basis))


@dataclass(frozen=True, eq=False, repr=False)
class Bifd:
    """A function of two times: R's ``bifd``. ``bifd(s, t)`` is R's ``eval.bifd``.

    Attributes
    ----------
    coefs : ndarray, (len(sbasis), len(tbasis))
    sbasis, tbasis : Basis
    """

    coefs: Array
    sbasis: Basis
    tbasis: Basis

    def __call__(self, s: Any, t: Any, sLfdobj: Any = 0, tLfdobj: Any = 0) -> Array:
        left, right = eval_basis(s, self.sbasis, sLfdobj), eval_basis(t, self.tbasis, tLfdobj)
        return left @ self.coefs @ right.T

    def __repr__(self) -> str:
        return f"Bifd({self.sbasis!r}, {self.tbasis!r})"


def var_fd(fdobj1: Fd, fdobj2: Fd | None = None) -> Bifd:
    """Return the covariance, or cross-covariance, function, as R's ``var.fd``."""
    first = _sample(fdobj1, "fdobj1", univariate=True)
    second = first if fdobj2 is None else _sample(fdobj2, "fdobj2", univariate=True)
    if len(first) != len(second):
        raise InputError(f"fdobj1 has {len(first)} curves and fdobj2 {len(second)}; pair them.")
    coefs = center_fd(first).coefs @ center_fd(second).coefs.T / (len(first) - 1)
    return Bifd(frozen(coefs), first.basis, second.basis)


@dataclass(frozen=True, eq=False, repr=False)
class PcaFd:
    """The result of `pca_fd`.

    Attributes
    ----------
    harmonics : Fd
        The principal components, each signed so that its coefficients have a positive sum.
    values : ndarray, (n_basis,)
        All eigenvalues, largest first. As in R, the covariance divides by n.
    scores : ndarray, (n_curves, nharm)
    varprop : ndarray, (nharm,)
        Each component's share of the variance.
    meanfd : Fd
    """

    harmonics: Fd
    values: Array
    scores: Array
    varprop: Array
    meanfd: Fd

    def summary(self) -> str:
        """Tabulate the variance of each component."""
        columns = {
            "variance": self.values[: len(self.varprop)],
            "share": self.varprop,
            "cumulative": self.varprop.cumsum(),
        }
        table = pd.DataFrame(columns, index=list(self.harmonics.names))
        return table.to_string(float_format="{:.4g}".format)

    def __repr__(self) -> str:
        return f"PcaFd({len(self.varprop)} components, {self.varprop.sum():.1%} of the variance)"


def pca_fd(fdobj: Fd, nharm: int = 2, harmfdPar: Any = None, centerfns: bool = True) -> PcaFd:
    """Find functional principal components, as R's ``pca.fd``.

    Each harmonic h maximises the variance of its scores subject to
    ``|h|^2 + lambda_ * |Lh|^2 = 1`` (Silverman's smoothed PCA).

    Parameters
    ----------
    fdobj : Fd
    nharm : int
        The number of components.
    harmfdPar : FdPar, optional
        The basis and penalty of the harmonics; by default the curves' basis, unpenalised.
    centerfns : bool
        Whether to subtract the mean first.
    """
    fd = _sample(fdobj, "fdobj", univariate=True)
    par = as_fdpar(fd if harmfdPar is None else harmfdPar, "harmfdPar")
    basis = par.fd.basis
    nharm = as_int(nharm, "nharm", 1, len(basis))
    products = gram(basis, fd.basis) @ (center_fd(fd) if centerfns else fd).coefs
    norm = gram(basis, basis) + (par.lambda_ * penalty_of(par) if par.lambda_ else 0)
    try:
        values, vectors = linalg.eigh(products @ products.T / len(fd), norm)
    except linalg.LinAlgError:
        raise InputError(
            "The basis of the harmonics is too nearly collinear, or their penalty too large. "
            "Give harmfdPar fewer basis functions or a smaller lambda_."
        ) from None
    values, vectors = np.maximum(values[::-1], 0), vectors[:, ::-1][:, :nharm]
    vectors = vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)
    return PcaFd(
        harmonics=fd._like(vectors, basis, [f"PC{i + 1}" for i in range(nharm)]),
        values=frozen(values),
        scores=frozen(products.T @ vectors),
        varprop=frozen(values[:nharm] / (values.sum() or 1.0)),
        meanfd=mean_fd(fd),
    )
