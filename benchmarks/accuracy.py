"""Leave-one-out accuracy of every method, and the coverage of its bands.

    python benchmarks/accuracy.py --data DIR

The simulated designs and the bundled data always run. DIR may hold the other
real sets, under the file names in `FILES`; those that it lacks are skipped.
Errors are printed as ratios to the baseline, the better of ordinary kriging
with and without a nugget in that error.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rdata
from joblib import Parallel, delayed

import spfdaelastic as sp

FILES = {
    "PhenoCam": "phenocam_2015.csv",
    "New Jersey ozone": "epa_ozone_nj_2018.csv",
    "North Carolina ozone": "epa_ozone_nc_2018.csv",
    "Maritimes": "maritimes.data.rda",
}
DESIGNS = [(basis, spread) for basis in ("bimodal", "bspline") for spread in (0.5, 1.0)]
BASELINES = {"no nugget": sp.OrdinaryKriging(nugget=0), "nugget": sp.OrdinaryKriging()}
METHODS = {
    "published": sp.AmplitudePhaseKriging.as_published(),
    "default": sp.AmplitudePhaseKriging(),
    "mean": sp.AmplitudePhaseKriging(estimate="mean"),
}
AUTO = {"auto E5": sp.AutoKriging(), "auto E3": sp.AutoKriging(loss="E3")}
BANDED = {"ordinary": sp.OrdinaryKriging(), **METHODS, "auto E5": sp.AutoKriging()}
LEAVE_ONE_OUT_UP_TO = 60
NEW_SITES = 10


def real_sets(folder: Path | None) -> Iterator[tuple[str, sp.SpatialCurves]]:
    """Yield each real set, smoothed with the defaults."""
    yield "Canada", sp.datasets.canadian_weather().smooth()
    for name, file in FILES.items():
        if folder is None or not (folder / file).exists():
            print(f"{name}: skipped, since --data has no {file}")
        elif name == "Maritimes":
            values = rdata.read_rda(folder / file)["maritimes.data"]
            lon, lat = np.array(
                rdata.read_rda(folder / "maritimes.coords.rda")["maritimes.coords"]
            ).T
            sites = sp.Sites.geographic(lon=lon, lat=lat)
            yield name, sp.SpatialCurves(np.array(values), np.arange(1, 366), sites).smooth()
        else:
            yield name, sp.read_curves(folder / file, trim="ozone" in name).smooth()
    ozone = sp.datasets.midwest_ozone()
    yield "Midwest ozone", ozone[np.isnan(ozone.values).mean(axis=0) <= 0.2].smooth()


def errors(methods: dict[str, Any], data: sp.SpatialCurves, n_jobs: int = -1) -> pd.DataFrame:
    """Return the mean errors of each method. Large sets use twenty folds."""
    warnings.simplefilter("ignore", sp.SpfdaWarning)
    folds = None if len(data) <= LEAVE_ONE_OUT_UP_TO else 20
    return sp.compare(methods, data, folds=folds, n_jobs=n_jobs).table.filter(regex=r"^E\d$")


def ratios(table: pd.DataFrame) -> pd.DataFrame:
    """Divide by the baseline."""
    return (table / table.loc[list(BASELINES)].min()).drop(index=list(BASELINES))


def replicate(basis: str, spread: float, seed: int) -> pd.DataFrame:
    """Return the errors on one draw of a design."""
    data = sp.simulate.kriging_design(basis, phase_spread=spread, seed=seed).data.smooth()
    # Choosing the paper's penalty again in each fold would take 25 times as long.
    penalty = METHODS["published"].fit(data, n_jobs=1).penalty or 0.0
    methods = METHODS | {"published": sp.AmplitudePhaseKriging.as_published(penalty)}
    return errors(BASELINES | methods, data, n_jobs=1)


def coverage(basis: str, spread: float, seed: int) -> pd.Series:
    """Return the share of curves at random new sites that each 90% band encloses."""
    warnings.simplefilter("ignore", sp.SpfdaWarning)
    grid = np.indices((5, 5)).reshape(2, -1) - 2.0
    x, y = np.hstack([grid, np.random.default_rng([seed, 1]).uniform(-2, 2, (2, NEW_SITES))])
    sites = sp.Sites.planar(x=x, y=y)
    design = sp.simulate.kriging_design(
        basis, phase_spread=spread, sites=sites, range=2 * np.sqrt(2), seed=seed
    )
    data = design.data.smooth()
    truth, shares = data.values[:, 25:], {}
    for name, method in BANDED.items():
        lower, upper = method.fit(data[:25], n_jobs=1).predict(sites[25:], n_jobs=1).band(0.9)
        shares[name] = ((lower <= truth) & (truth <= upper)).all(axis=0).mean()
    return pd.Series(shares)


def over_designs(function: Any, replicates: int) -> Iterator[tuple[str, Any]]:
    """Yield the mean of `function` over the replicates of each design."""
    for basis, spread in DESIGNS:
        runs = Parallel(-1)(delayed(function)(basis, spread, seed) for seed in range(replicates))
        yield f"{basis}, B = {spread:g}", sum(runs) / replicates


def trend_table() -> pd.DataFrame:
    """Compare no trend on the Canadian data with one removed before or after alignment."""
    data, terms = sp.datasets.canadian_weather().smooth(), ["lon", "lat"]
    methods = {
        "ordinary": sp.OrdinaryKriging(),
        "ordinary, trend": sp.OrdinaryKriging(trend=terms),
        "published": sp.AmplitudePhaseKriging.as_published(0.1),
        "published, trend": sp.AmplitudePhaseKriging.as_published(0.1, trend=terms),
        "auto": sp.AutoKriging(),
        "auto, trend": sp.AutoKriging(trend=terms),
        "default": sp.AmplitudePhaseKriging(),
        "default, trend after alignment": sp.AmplitudePhaseKriging(trend=terms),
    }
    table, rows = errors(methods, data), []
    for site in range(len(data)):
        residuals, target = data[np.arange(len(data)) != site].detrend(terms), data.sites[site]
        predicted = sp.AmplitudePhaseKriging().fit(residuals).predict(target).values
        predicted, truth = (
            (predicted + residuals.report.predict(target))[:, 0],
            data.values[:, site],
        )
        a = sp.align(truth, predicted)
        squares = (predicted - truth) ** 2
        rows.append(
            [a.amplitude_distance**2, a.phase_distance**2, (squares[1:] + squares[:-1]).mean() / 2]
        )
    table.loc["default, trend before alignment", ["E3", "E4", "E5"]] = np.mean(rows, axis=0)
    return table[["E3", "E4", "E5"]]


def show(title: str, table: Any) -> None:
    """Print a table as soon as it is ready."""
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format)}", flush=True)


def main() -> None:
    """Run the parts that were asked for."""
    parts = ["simulated", "real", "coverage", "bands", "trend"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="folder of real data files")
    parser.add_argument("--replicates", type=int, default=30)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    warnings.simplefilter("ignore", sp.SpfdaWarning)
    if "simulated" in options.only:
        for name, table in over_designs(replicate, options.replicates):
            show(name, ratios(table))
    if "real" in options.only:
        for name, data in real_sets(options.data):
            show(f"{name}, {len(data)} sites", ratios(errors(BASELINES | METHODS | AUTO, data)))
    if "coverage" in options.only:
        show(
            "90% bands at new sites",
            pd.DataFrame(dict(over_designs(coverage, options.replicates))).T,
        )
    if "bands" in options.only:
        methods = {name: BANDED[name] for name in ("ordinary", "default", "mean")}
        for name, data in real_sets(options.data):
            table = sp.compare(methods, data, folds=min(len(data), 20), level=0.9).table
            table["width / range"] = table["width"] / np.ptp(data.values)
            show(f"{name}, 90% bands", table[["coverage", "width", "width / range"]])
    if "trend" in options.only:
        show("Canada, with a trend in longitude and latitude", trend_table())


if __name__ == "__main__":
    main()
