"""Regression of functions on numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from .._checks import Array, frozen
from .._errors import InputError
from ._basis import as_finite
from ._evaluate import gram, penalty_of
from ._fd import Fd, as_fd
from ._operators import FdPar, as_fdpar
from ._summaries import refit


@dataclass(frozen=True, eq=False, repr=False)
class FRegress:
    """The result of `fRegress`.

    Attributes
    ----------
    betaestlist : tuple of FdPar
        A coefficient function, ``.fd``, for each covariate in turn.
    yhatfdobj : Fd
        The fitted curves, in the basis of the response.
    yfdobj : Fd
        The response.
    Cmat, Dmat : ndarray
        The penalised normal equations, ``Cmat @ coefficients = Dmat``.
    """

    betaestlist: tuple[FdPar, ...]
    yhatfdobj: Fd
    yfdobj: Fd
    Cmat: Array
    Dmat: Array

    def __repr__(self) -> str:
        return f"FRegress({len(self.yfdobj)} curves on {len(self.betaestlist)} covariates)"


def entries(value: Any, name: str) -> list[Any]:
    """Return the entries of what R would hold in a list, named or not."""
    if isinstance(value, Mapping) or hasattr(value, "columns"):
        return [value[key] for key in value]
    if not isinstance(value, list | tuple):
        raise InputError(f"{name} must be a list or a dict, with an entry for each covariate.")
    return list(value)


def _covariate(value: Any, n: int) -> Array:
    if isinstance(value, Fd):
        if value.basis.type != "const":
            raise InputError(
                "fRegress takes scalar covariates only, but xfdlist holds functions. "
                "Use their scores from pca_fd."
            )
        value = value.coefs
    column = as_finite(value, "xfdlist")
    if column.size != n or n not in column.shape:
        raise InputError(
            f"Each entry of xfdlist needs a number for each of the {n} curves; "
            f"got shape {column.shape}."
        )
    return column.ravel()


def fRegress(y: Fd, xfdlist: Any, betalist: Any, wt: Any = None) -> FRegress:
    """Fit ``y_i(t) = sum_j x_ij beta_j(t) + e_i(t)``, as R's ``fRegress``.

    The coefficient functions minimise the integrated squared error plus their penalties.

    Parameters
    ----------
    y : Fd
        The response.
    xfdlist : list, dict or DataFrame
        For each covariate, a number per curve. An intercept is a covariate of ones.
    betalist : list or dict
        For each covariate in the same order, the FdPar or basis of its coefficient.
        One with ``estimate=False`` is held at its ``fd``.
    wt : array_like, (n_curves,), optional
        Non-negative weights.
    """
    response = as_fd(y, "y", univariate=True)
    n = len(response)
    columns = [_covariate(x, n) for x in entries(xfdlist, "xfdlist")]
    pars = [as_fdpar(par, "Each of betalist") for par in entries(betalist, "betalist")]
    if len(pars) != len(columns) or not any(par.estimate for par in pars):
        raise InputError(
            f"betalist needs an entry for each of the {len(columns)} covariates, and at "
            f"least one to estimate; got {len(pars)}."
        )
    weights = np.ones(n) if wt is None else as_finite(wt, "wt").ravel()
    if len(weights) != n or (weights < 0).any():
        raise InputError(f"wt must be {n} non-negative weights, one per curve.")

    x = np.column_stack(columns)
    weighted, bases = x * weights[:, None], [par.fd.basis for par in pars]
    moments = weighted.T @ x
    left = np.block(
        [[moments[j, k] * gram(a, b) for k, b in enumerate(bases)] for j, a in enumerate(bases)]
    )
    left += linalg.block_diag(
        *(
            p.lambda_ * penalty_of(p) if p.lambda_ else np.zeros((len(p.fd.basis),) * 2)
            for p in pars
        )
    )
    totals = response.coefs @ weighted
    right = np.concatenate([gram(a, response.basis) @ totals[:, j] for j, a in enumerate(bases)])

    sizes = [len(basis) for basis in bases]
    free = np.repeat([par.estimate for par in pars], sizes)
    coefs = np.concatenate([par.fd.coefs[:, 0] for par in pars])
    right = right[free] - left[np.ix_(free, ~free)] @ coefs[~free]
    left = left[np.ix_(free, free)]
    coefs[free] = _solve(left, right)

    estimates = tuple(
        FdPar(Fd(part, par.fd.basis), par.Lfd, par.lambda_, par.estimate, par.penmat)
        for part, par in zip(np.split(coefs, np.cumsum(sizes)[:-1]), pars, strict=True)
    )
    fitted = refit(lambda t: np.hstack([b.fd(t) for b in estimates]) @ x.T, response.basis, 501)
    return FRegress(estimates, response._like(fitted), response, frozen(left), frozen(right))


def _solve(left: Array, right: Array) -> Array:
    scale = np.sqrt(np.diag(left))
    if (scale > 0).all():
        values, vectors = linalg.eigh(left / np.outer(scale, scale))
        if values[0] > 1e-14 * values[-1]:
            return vectors @ (vectors.T @ (right / scale) / values) / scale
    raise InputError(
        "The covariates are collinear, so their coefficients are not determined. Leave one "
        "out; with an intercept, that includes one level of each factor."
    )
