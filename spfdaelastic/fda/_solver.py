"""Penalised least squares: the one smoother behind the whole package."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from .._checks import Array
from .._errors import InputError
from ._basis import dense


class _Spectrum(NamedTuple):
    """Modes in columns, each one's share of the two forms, and whether the data see it."""

    modes: Array
    fit: Array
    rough: Array
    seen: Any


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
        The lambda that will be asked for. Unless it is extreme, its coefficients then
        need only a Cholesky factor.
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
        self._gram, self._penalty = gram, self._pivot * penalty
        self._root = _factor(gram + self._penalty)

    @cached_property
    def _spectrum(self) -> _Spectrum:
        total = self._gram + self._penalty
        fit, modes = linalg.eigh(self._gram, total, check_finite=False)
        rough = np.einsum("ij,ij->j", modes, self._penalty @ modes)
        # What is zero but for rounding must be zero, or an extreme lambda would magnify it.
        noise = np.abs(self._penalty).sum(axis=1) @ modes**2
        rough[rough <= np.finfo(float).eps * noise] = 0.0
        seen = (fit > 1e-12) & (np.arange(len(fit)) >= len(fit) - self.n)
        return _Spectrum(modes, fit, rough, seen)

    @property
    def rank(self) -> int:
        """The degrees of freedom with no penalty."""
        return int(self._spectrum.seen.sum())

    @property
    def thresholds(self) -> Array:
        """For each mode that the data see, the lambda that halves it (inf if none does)."""
        _, fit, rough, seen = self._spectrum
        with np.errstate(divide="ignore"):
            return self._pivot * fit[seen] / rough[seen]

    def df(self, lambda_: float) -> float:
        """Return the trace of the hat matrix."""
        return float(np.sum(1 / (1 + lambda_ / self.thresholds)))

    def coefficients(self, y: Any, lambda_: float) -> Array:
        """Return (n_basis, n_curves) coefficients for `y` of shape (n_times, n_curves)."""
        right = dense(self.design.T @ y)
        if not self._penalty.any():
            coefs = linalg.cho_solve(self._root, right)
            if sparse.issparse(y):
                return coefs
            # Normal equations square the condition number; refitting the residual undoes that.
            return coefs + linalg.cho_solve(self._root, self.design.T @ (y - self.design @ coefs))
        if lambda_ == self._pivot:
            return linalg.cho_solve(self._root, right, check_finite=False)
        modes, fit, rough, seen = self._spectrum
        ratio = min(lambda_, 1e200 * self._pivot) / self._pivot
        used = seen | (ratio >= 1)
        return (modes[:, used] / (fit + ratio * rough)[used]) @ (modes[:, used].T @ right)

    def energies(self, y: Array) -> tuple[Array, float]:
        """Split the sum of squares of `y` among the seen modes and a remainder.

        The residual sum of squares at any lambda is the remainder plus
        ``sum(energy * (lambda / (lambda + thresholds))**2)``.
        """
        modes, fit, _, seen = self._spectrum
        scores = modes[:, seen].T @ (self.design.T @ y)
        energy = np.einsum("ij,ij->i", scores, scores) / fit[seen]
        if self.rank == self.n:
            return energy, 0.0
        return energy, max(float(np.einsum("ij,ij->", y, y) - energy.sum()), 0.0)


def _factor(total: Array) -> tuple[Array, bool]:
    """Return the Cholesky factor, unless a function all but repeats those before it."""
    try:
        root = linalg.cho_factor(total, check_finite=False)
        if (np.diag(root[0]) > 3e-7 * np.sqrt(np.diag(total))).all():
            return root
    except linalg.LinAlgError:
        pass
    raise InputError(
        f"The observed times do not determine all {len(total)} coefficients. Use fewer "
        "basis functions, more distinct times, or a roughness penalty (lambda_ > 0)."
    )
