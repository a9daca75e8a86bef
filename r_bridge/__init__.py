"""Real R, through rpy2: its data, its objects, and its answers beside ours.

``r_bridge.fda``, ``r_bridge.fdasrvf`` and ``r_bridge.geofd`` have the signatures of
:mod:`spfdaelastic.fda` and :mod:`spfdaelastic.mirror`, and run R. R starts at the
first call, not at import, and calls from several threads take turns.
"""

from . import fda, fdasrvf, geofd
from ._check import CrossCheck, cross_check
from ._data import load_canadian_weather, load_dataset
from ._decode import from_r
from ._encode import to_r
from ._session import RUnavailableError

__all__ = [
    "CrossCheck",
    "RUnavailableError",
    "cross_check",
    "fda",
    "fdasrvf",
    "from_r",
    "geofd",
    "load_canadian_weather",
    "load_dataset",
    "to_r",
]
