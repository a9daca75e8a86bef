"""R's fdasrvf, called as :mod:`spfdaelastic.mirror.fdasrvf` is.

Settings that the mirror refuses, such as ``method="RBFGS"``, work here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from spfdaelastic.mirror import fdasrvf as _ours

from ._twins import Arguments, shaped, twin

__all__ = [
    "SqrtMean",
    "elastic_distance",
    "f_to_srvf",
    "invertGamma",
    "multiple_align_functions",
    "optimum_reparam",
    "pair_align_functions",
    "smooth_data",
    "srvf_to_f",
    "time_warping",
    "warp_f_gamma",
    "warp_q_gamma",
]


def _with_vector(field: str, kind: type) -> Callable[[Any, Arguments], Any]:
    """R returns this one field as a matrix of one column."""
    return lambda value, _: shaped(value | {field: value[field].ravel()}, kind)


def _shaped_like(argument: str) -> Callable[[Any, Arguments], Any]:
    return lambda value, given: value.reshape(np.shape(given[argument]))


f_to_srvf = twin(_ours.f_to_srvf, "fdasrvf", "f_to_srvf")
srvf_to_f = twin(_ours.srvf_to_f, "fdasrvf", "srvf_to_f", after=_shaped_like("q"))
optimum_reparam = twin(_ours.optimum_reparam, "fdasrvf", "optimum.reparam")
warp_f_gamma = twin(_ours.warp_f_gamma, "fdasrvf", "warp_f_gamma")
warp_q_gamma = twin(_ours.warp_q_gamma, "fdasrvf", "warp_q_gamma")
invertGamma = twin(_ours.invertGamma, "fdasrvf", "invertGamma")
elastic_distance = twin(_ours.elastic_distance, "fdasrvf", "elastic.distance")
pair_align_functions = twin(_ours.pair_align_functions, "fdasrvf", "pair_align_functions")
multiple_align_functions = twin(
    _ours.multiple_align_functions,
    "fdasrvf",
    "multiple_align_functions",
    before=lambda given: {"showplot": False} | given,
    after=_with_vector("fmean", _ours.FdaWarp),
)
time_warping = twin(_ours.time_warping, "fdasrvf", "time_warping")
SqrtMean = twin(_ours.SqrtMean, "fdasrvf", "SqrtMean", after=_with_vector("gam_mu", _ours.WarpMean))
smooth_data = twin(
    _ours.smooth_data,
    "fdasrvf",
    "smooth.data",
    before=lambda given: given | {"f": np.reshape(given["f"], (len(given["f"]), -1))},
    after=_shaped_like("f"),
)
