"""Penalised least squares: the one smoother behind the whole package."""

from typing import Any

import numpy as np
from scipy import linalg, sparse

from .._checks import Array
from .._errors import InputError
from ._basis import dense


class Smoother:
    """Minimise ``|y - design @ c|^2 + lambda * c' penalty c``, for any y and lambda.

    The two quadratic forms are diagonalised together (Demmler and Reinsch's basis).
    Each mode is then shrunk by a factor of its own, so trying another lambda costs
    one pass over the modes, and lambda may be as large or as small as one likes.

    Parameters
    ----------
    design : array or sparse array, (n_times, n_basis)
        Already multiplied by the root of any weights.
    penalty : array, (n_basis, n_basis), optional
    near : float, optional
        The lambda at which accuracy matters most; by default a middling one.
    """

    def __init__(self, design: Any, penalty: Array | None, near: float | None = None) -> None:
        self.design = design
        self.n, size = design.shape
        gram = dense(design.T @ design)
        if penalty is None or not penalty.any():
            penalty, self._pivot = np.zeros_like(gram), 1.0
        else:
            stiffness = np.diag(penalty)
            balance = np.trace(gram) / size / np.median(stiffness[stiffness > 0])
            wanted = balance * size**2 if near is None else near
            self._pivot = float(np.clip(wanted, 1e-2 * balance, 1e6 * balance))
        penalty = self._pivot * penalty
        self._fit, self._modes = _diagonalise(gram, gram + penalty)
        self._rough = np.einsum("ij,ij->j", self._modes, penalty @ self._modes)
        # What is zero but for rounding must be zero, or an extreme lambda would magnify it.
        noise = np.abs(penalty).sum(axis=1) @ self._modes**2
        self._rough[self._rough <= np.finfo(float).eps * noise] = 0.0
        self._seen = (self._fit > 1e-12) & (np.arange(size) >= size - self.n)

    @property
    def rank(self) -> int:
        """The degrees of freedom with no penalty."""
        return int(self._seen.sum())

    @property
    def thresholds(self) -> Array:
        """For each mode that the data see, the lambda that halves it (inf if none does)."""
        with np.errstate(divide="ignore"):
            return self._pivot * self._fit[self._seen] / self._rough[self._seen]

    def df(self, lambda_: float) -> float:
        """Return the trace of the hat matrix."""
        return float(np.sum(1 / (1 + lambda_ / self.thresholds)))

    def coefficients(self, y: Any, lambda_: float) -> Array:
        """Return (n_basis, n_curves) coefficients for `y` of shape (n_times, n_curves)."""
        ratio = min(lambda_, 1e200 * self._pivot) / self._pivot
        used = self._seen | (ratio >= 1)
        modes = self._modes[:, used]
        total = self._fit[used] + ratio * self._rough[used]
        shrunk = modes / total
        coefs = shrunk @ (modes.T @ dense(self.design.T @ y))
        if not self._rough.any() and not sparse.issparse(y):
            # Normal equations square the condition number; refitting the residual undoes that.
            coefs += shrunk @ (modes.T @ (self.design.T @ (y - self.design @ coefs)))
        return coefs

    def energies(self, y: Array) -> tuple[Array, float]:
        """Split the sum of squares of `y` among the seen modes and a remainder.

        The residual sum of squares at any lambda is the remainder plus
        ``sum(energy * (lambda / (lambda + thresholds))**2)``.
        """
        scores = self._modes[:, self._seen].T @ (self.design.T @ y)
        energy = np.einsum("ij,ij->i", scores, scores) / self._fit[self._seen]
        if self.rank == self.n:
            return energy, 0.0
        return energy, max(float(np.einsum("ij,ij->", y, y) - energy.sum()), 0.0)


def _diagonalise(gram: Array, total: Array) -> tuple[Array, Array]:
    """Solve the generalised eigenproblem; the modes are orthonormal under `total`."""
    scale = np.sqrt(np.diag(total))
    try:
        if not (scale > 0).all():
            raise linalg.LinAlgError
        outer = np.outer(scale, scale)
        if np.diag(linalg.cholesky(total / outer)).min() < 3e-7:
            raise linalg.LinAlgError
        values, modes = linalg.eigh(gram / outer, total / outer, check_finite=False)
    except linalg.LinAlgError:
        raise InputError(
            f"The observed times do not determine all {len(gram)} coefficients. Use fewer "
            "basis functions, more distinct times, or a roughness penalty (lambda_ > 0)."
        ) from None
    return values, modes / scale[:, None]
