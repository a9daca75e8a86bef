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
from ._regression import FRegress, fRegress
from ._smooth import Data2fd, FdSmooth, df2lambda, lambda2df, smooth_basis
from ._summaries import Bifd, PcaFd, center_fd, deriv_fd, mean_fd, pca_fd, sd_fd, var_fd

__all__ = [
    "Basis",
    "Bifd",
    "Data2fd",
    "FRegress",
    "Fd",
    "FdPar",
    "FdSmooth",
    "Lfd",
    "PcaFd",
    "center_fd",
    "create_bspline_basis",
    "create_constant_basis",
    "create_fourier_basis",
    "create_monomial_basis",
    "deriv_fd",
    "df2lambda",
    "eval_basis",
    "eval_fd",
    "eval_penalty",
    "fRegress",
    "inprod",
    "int2Lfd",
    "lambda2df",
    "mean_fd",
    "pca_fd",
    "sd_fd",
    "smooth_basis",
    "var_fd",
    "vec2Lfd",
]
