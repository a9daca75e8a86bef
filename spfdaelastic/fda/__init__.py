"""Functional data in a basis, with the names and conventions of R's fda.

Dots become underscores, ``lambda`` becomes ``lambda_``, and R's lists become
objects with the same fields.
"""

from ._basis import (
    Basis,
    create_bspline_basis,
    create_constant_basis,
    create_fourier_basis,
    create_monomial_basis,
)
from ._evaluate import eval_basis, eval_fd, eval_penalty, inprod
from ._fd import Fd
from ._operators import FdPar, Lfd, int2Lfd, vec2Lfd
from ._smooth import Data2fd, FdSmooth, df2lambda, lambda2df, smooth_basis

__all__ = [
    "Basis",
    "Data2fd",
    "Fd",
    "FdPar",
    "FdSmooth",
    "Lfd",
    "create_bspline_basis",
    "create_constant_basis",
    "create_fourier_basis",
    "create_monomial_basis",
    "df2lambda",
    "eval_basis",
    "eval_fd",
    "eval_penalty",
    "inprod",
    "int2Lfd",
    "lambda2df",
    "smooth_basis",
    "vec2Lfd",
]
