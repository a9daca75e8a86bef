"""Several methods on the same folds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .. import _edges
from .._errors import InputError
from ..kriging._losses import LOSSES
from ..kriging._method import Method
from ..spatial import SpatialCurves
from ._cross_validate import MEANINGS, CrossValidation, cross_validate


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of :func:`compare`.

    Attributes
    ----------
    table : DataFrame
        A row per method. ``E1`` to ``E5`` are mean errors; ``E1_diff`` is the mean
        difference from the first method, site by site, and ``E1_se`` its standard
        error. With a `level`, ``coverage`` and ``width`` describe the simultaneous
        bands. Errors at near sites are correlated, so standard errors run small.
    results : dict of CrossValidation
    """

    table: pd.DataFrame
    results: dict[str, CrossValidation]

    def summary(self) -> str:
        """Give the mean errors, and the paired differences with their standard errors."""
        first = next(iter(self.results))
        means = self.table.filter([*LOSSES, "coverage", "width"]).rename_axis(None)
        lines = ["Mean errors", means.to_string(float_format="{:.4g}".format)]
        if len(self.results) > 1:
            cells = {
                name: {e: f"{row[f'{e}_diff']:+.3g} ({row[f'{e}_se']:.2g})" for e in LOSSES}
                for name, row in self.table.iloc[1:].iterrows()
            }
            lines += ["", f"Difference from {first} (paired standard error)"]
            lines.append(pd.DataFrame(cells).T.to_string())
        return "\n".join([*lines, "", MEANINGS])

    def plot(self, **options: Any) -> Any:
        """Draw a panel per site; see :func:`spfdaelastic.plotting.plot_cross_validation`."""
        return _edges.call("plotting", "plot_cross_validation", self, **options)

    def __repr__(self) -> str:
        return f"Comparison({', '.join(map(repr, self.results))})"


def compare(
    methods: Mapping[str, Method] | Sequence[Method], data: SpatialCurves, **options: Any
) -> Comparison:
    """Cross-validate several methods on the same folds.

    Parameters
    ----------
    methods : dict or list
        Specifications, by name if a dict. The first is the reference.
    data : SpatialCurves
    **options
        As in :func:`cross_validate`.

    Examples
    --------
    >>> import spfdaelastic as sp
    >>> curves = sp.datasets.canadian_weather().smooth(n_points=51, lambda_=1e-4)
    >>> methods = {"plain": sp.OrdinaryKriging(), "trend": sp.OrdinaryKriging(trend=["lat"])}
    >>> list(sp.compare(methods, curves, folds=5).table.index)
    ['plain', 'trend']
    """
    if isinstance(methods, Sequence):
        methods = {repr(method): method for method in methods}
    if not isinstance(methods, Mapping) or not methods:
        raise InputError("methods must be a dict or a list of at least one kriging method.")
    results = {name: cross_validate(method, data, **options) for name, method in methods.items()}
    reference, rows = next(iter(results.values())).errors, []
    for result in results.values():
        gain = result.errors - reference
        row = [result.errors.mean(), gain.mean().add_suffix("_diff"), gain.sem().add_suffix("_se")]
        if result.bands is not None:
            row.append(result.bands[["covered", "width"]].mean().rename({"covered": "coverage"}))
        rows.append(pd.concat(row))
    return Comparison(pd.DataFrame(rows, index=pd.Index(list(results), name="method")), results)
