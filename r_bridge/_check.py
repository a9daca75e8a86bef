"""Every mirrored function, run here and in R on the same data."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import spfdaelastic.fda
from spfdaelastic import mirror
from spfdaelastic._errors import InputError, SpfdaWarning
from spfdaelastic._time import is_even
from spfdaelastic.datasets import canadian_weather
from spfdaelastic.spatial import SpatialCurves
from spfdaelastic.spatial._curves import as_curves

from . import _cases_fda, _cases_mirror, fda, fdasrvf, geofd
from ._case import Case, Inputs
from ._session import RUnavailableError, package_version

CASES = _cases_fda.CASES + _cases_mirror.CASES
_SIDES = {
    "fda": (spfdaelastic.fda, fda),
    "fdasrvf": (mirror.fdasrvf, fdasrvf),
    "geofd": (mirror.geofd, geofd),
}
_FEWEST_SITES, _MOST_SITES = 5, 40
_FEWEST_TIMES, _MOST_TIMES = 20, 366
_COLUMNS = [
    "package",
    "version",
    "function",
    "difference",
    "tolerance",
    "verdict",
    "seconds",
    "seconds_r",
    "note",
]


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """The result of `cross_check`.

    Attributes
    ----------
    table : DataFrame
        A row per function: R's ``package`` and its ``version``, the ``function``, the
        largest ``difference`` relative to R's largest value, its ``tolerance``, the
        ``verdict``, our ``seconds``, ``seconds_r`` (conversion included) and a ``note``.
        The verdict is "pass", "MISMATCH", "not checked", or "R inexact": R approximates
        there, and its own exact functions confirm our result, as the note says.
    r_version : str
    description : str
        The data that were used.
    """

    table: pd.DataFrame
    r_version: str
    description: str

    @property
    def ok(self) -> bool:
        """Whether something was checked, and nothing mismatched."""
        verdicts = set(self.table["verdict"])
        return "pass" in verdicts and "MISMATCH" not in verdicts

    def summary(self) -> str:
        """Return the table as text, with its notes and a count of the verdicts."""
        shown = self.table.drop(columns="note")
        formats = {
            "difference": "{:.1e}",
            "tolerance": "{:.0e}",
            "seconds": "{:.4f}",
            "seconds_r": "{:.4f}",
        }
        text = shown.to_string(
            index=False, na_rep="-", formatters={k: f.format for k, f in formats.items()}
        )
        notes = dict.fromkeys(note for note in self.table["note"] if note)
        return "\n".join(
            [f"R {self.r_version}; {self.description}", "", text, "", *notes, self._counts]
        )

    @property
    def _counts(self) -> str:
        return ", ".join(
            f"{n} {verdict}" for verdict, n in self.table["verdict"].value_counts().items()
        )

    def __repr__(self) -> str:
        return f"CrossCheck({self._counts})"


def cross_check(data: SpatialCurves | None = None) -> CrossCheck:
    """Run each mirrored function here and in R, and compare the numbers.

    Parameters
    ----------
    data : SpatialCurves, optional
        By default the Canadian temperatures. R needs whole curves on an even grid at
        distinct places, and is slow: curves are smoothed first if they have gaps or
        more than 366 times, and at most 40 sites are used. The result says so.

    Raises
    ------
    RUnavailableError
        If R or rpy2 is missing. A missing R package only leaves its rows "not checked".
    """
    data = canadian_weather() if data is None else as_curves(data)
    r_version = package_version("base")
    with warnings.catch_warnings():
        # Doubts about the data or the model are beside the point: both sides share them.
        warnings.simplefilter("ignore", SpfdaWarning)
        inputs, description = _prepare(data)
        rows = [_row(case, inputs) for case in CASES]
    return CrossCheck(pd.DataFrame(rows, columns=_COLUMNS), r_version, description)


def _prepare(data: SpatialCurves) -> tuple[Inputs, str]:
    distinct = np.sort(np.unique(data.sites.coords, axis=0, return_index=True)[1])
    if len(distinct) < _FEWEST_SITES:
        raise InputError(
            f"The cross-check needs at least {_FEWEST_SITES} sites at distinct places; "
            f"got {len(distinct)}."
        )
    picks = np.linspace(0, len(distinct) - 1, min(len(distinct), _MOST_SITES))
    used = data[distinct[np.round(picks).astype(int)]]
    n = int(np.clip(len(data.argvals), _FEWEST_TIMES, _MOST_TIMES))
    raw = n == len(data.argvals) and is_even(data.argvals) and not np.isnan(used.values).any()
    values = used.values if raw else used.smooth(n_points=n).values
    if not np.ptp(values, axis=0).any() or not np.ptp(values, axis=1).any():
        raise InputError("The cross-check needs curves that vary over time and between sites.")
    description = (
        f"{data.name} at {len(used)}{f' of {len(data):,}' * (len(used) < len(data))} sites, "
        f"{'' if raw else 'smoothed to '}{n} times"
    )
    return Inputs(values, used.sites.coords), description


def _row(case: Case, inputs: Inputs) -> dict[str, Any]:
    row = {"package": case.package, "function": case.name, "tolerance": case.tolerance}
    row |= {"version": "-", "verdict": "not checked", "note": ""}
    ours, theirs = _SIDES[case.package]
    try:
        row["version"] = package_version(case.package)
        expected, row["seconds_r"] = _timed(case, theirs, inputs)
    except RUnavailableError as error:
        return row | {"note": str(error)}
    except InputError as error:
        return row | {"note": f"{case.name}: {error}"}
    try:
        result, row["seconds"] = _timed(case, ours, inputs)
        row["difference"] = difference = case.measure(result, expected, inputs)
        if difference <= case.tolerance:
            return row | {"verdict": "pass"}
        second = case.referee(theirs, inputs, result, expected) if case.referee else np.inf
        if second <= case.tolerance:
            note = f"{case.name}: {case.excuse} the difference is {second:.1e}."
            return row | {"verdict": "R inexact", "note": note}
    except InputError as error:
        row["note"] = f"{case.name}: R gave a result, but we did not. {error}"
    return row | {"verdict": "MISMATCH"}


def _timed(case: Case, module: Any, inputs: Inputs) -> tuple[Any, float]:
    start = time.perf_counter()
    return case.run(module, inputs), time.perf_counter() - start
