"""R's fda, called as :mod:`spfdaelastic.fda` is, with the same classes in and out."""

from typing import Any

import numpy as np

from spfdaelastic import fda as _ours
from spfdaelastic.fda import Basis, Bifd, Fd, FdPar, FdSmooth, FRegress, Lfd, PcaFd
from spfdaelastic.fda._regression import entries

from ._twins import Arguments, shaped, twin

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


def _smooth(value: dict[str, Any], given: Arguments) -> FdSmooth:
    times, df = value["argvals"], value["df"]
    fields = {
        "argvals": times[:, 0] if times.shape[1:] == (1,) else times,
        "df": df.item() if df.size == 1 else df,
        "gcv": np.full(len(value["fd"]), np.nan) if value.get("gcv") is None else value["gcv"],
    }
    result = shaped(value | fields, FdSmooth)
    vars(result)["y2cMap"] = value["y2cMap"]
    return result


def _as_lists(given: Arguments) -> Arguments:
    xs = [
        x if isinstance(x, Fd) else np.asarray(x, float)
        for x in entries(given["xfdlist"], "xfdlist")
    ]
    lists = {"xfdlist": xs, "betalist": entries(given["betalist"], "betalist")}
    return given | {k: {f"x{i}": entry for i, entry in enumerate(v)} for k, v in lists.items()}


create_bspline_basis = twin(_ours.create_bspline_basis, "fda", "create.bspline.basis")
create_fourier_basis = twin(_ours.create_fourier_basis, "fda", "create.fourier.basis")
create_monomial_basis = twin(_ours.create_monomial_basis, "fda", "create.monomial.basis")
create_constant_basis = twin(_ours.create_constant_basis, "fda", "create.constant.basis")
int2Lfd = twin(_ours.int2Lfd, "fda", "int2Lfd")
vec2Lfd = twin(_ours.vec2Lfd, "fda", "vec2Lfd")
eval_basis = twin(_ours.eval_basis, "fda", "eval.basis")
eval_fd = twin(_ours.eval_fd, "fda", "eval.fd")
eval_penalty = twin(_ours.eval_penalty, "fda", "eval.penalty")
inprod = twin(_ours.inprod, "fda", "inprod")
smooth_basis = twin(_ours.smooth_basis, "fda", "smooth.basis", after=_smooth)
Data2fd = twin(_ours.Data2fd, "fda", "Data2fd")
lambda2df = twin(_ours.lambda2df, "fda", "lambda2df")
df2lambda = twin(_ours.df2lambda, "fda", "df2lambda")
mean_fd = twin(_ours.mean_fd, "fda", "mean.fd")
sd_fd = twin(_ours.sd_fd, "fda", "sd.fd")
var_fd = twin(_ours.var_fd, "fda", "var.fd")
center_fd = twin(_ours.center_fd, "fda", "center.fd")
deriv_fd = twin(_ours.deriv_fd, "fda", "deriv.fd")
pca_fd = twin(_ours.pca_fd, "fda", "pca.fd")
fRegress = twin(_ours.fRegress, "fda", "fRegress.fd", before=_as_lists)
