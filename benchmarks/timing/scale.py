"""Whole predictions: cores, sites, targets, memory and a cluster."""

import logging
import os
import resource
import subprocess
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from multiprocessing import get_context
from typing import Any
from unittest import mock

import joblib
import numpy as np
import pandas as pd

import spfdaelastic as sp
from spfdaelastic.elastic import _core

from .clock import canadian, fastest, network

METHODS = {
    "default": sp.AmplitudePhaseKriging(),
    "mean": sp.AmplitudePhaseKriging(estimate="mean"),
    "published": sp.AmplitudePhaseKriging.as_published(0.1),
}


def canadian_fit(name: str = "default") -> Any:
    """Fit the Canadian stations at 101 points."""
    return METHODS[name].fit(sp.datasets.canadian_weather().smooth(n_points=101))


def cores() -> pd.DataFrame:
    """Seconds on one thread and on two."""
    fit, rows = canadian_fit(), {}
    residuals = sp.datasets.canadian_weather().detrend(["lon", "lat"]).smooth(365, lambda_=1e-5)
    for name, work, argument, repeats in (
        ("all pairs, 365 raw points", sp.elastic_distances, canadian("raw", 365), 15),
        ("all pairs, 365 smooth points", sp.elastic_distances, canadian("smooth", 365), 15),
        ("300 targets", fit.predict, fit.data.sites.grid(20, 15), 3),
        ("cluster, 365 points", partial(sp.cluster, n_clusters=10), residuals, 5),
    ):
        turns = [
            [fastest(work, argument, n_jobs=n, repeats=1) for n in (1, 2)] for _ in range(repeats)
        ]
        one, two = np.min(turns, axis=0)
        rows[name] = {"one": one, "two": two, "x": one / two}
    return pd.DataFrame(rows).T


def kernel_share() -> pd.DataFrame:
    """The share of a prediction of 200 Canadian targets that is spent in the compiled core."""
    rows, search, spent = {}, _core.search, []

    def timed(*arguments: Any) -> None:
        spent.append(fastest(search, *arguments, repeats=1))

    for name in METHODS:
        fit = canadian_fit(name)
        spent.clear()
        with mock.patch.object(_core, "search", timed):
            total = fastest(fit.predict, fit.data.sites.grid(20, 10), n_jobs=1, repeats=1)
        rows[name] = {"ms per target": 1e3 * total / 200, "share": sum(spent) / total}
    return pd.DataFrame(rows).T


def canadian_map() -> pd.DataFrame:
    """Seconds to fit and predict a 50 by 50 map, on all cores."""
    grid = sp.datasets.canadian_weather().sites.grid(50, 50)
    seconds = {
        name: fastest(lambda n: canadian_fit(n).predict(grid), name, repeats=1)
        for name in ("default", "published")
    }
    return pd.DataFrame({"seconds": seconds})


def _krige(sites: int, targets: int) -> dict[str, float]:
    data, where = network(sites), network(targets, seed=1).sites
    start = time.perf_counter()
    fit = METHODS["default"].fit(data)
    fitted = time.perf_counter()
    fit.predict(where)
    seconds = {"fit": fitted - start, "predict": time.perf_counter() - fitted}
    # The peak is in kB on Linux, and in bytes on macOS.
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return seconds | {"peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit}


def growth_with_sites_and_targets() -> pd.DataFrame:
    """Seconds and peak memory of amplitude-phase kriging, each size in a new process."""
    rows = {}
    for size in ((2_000, 1_000), (20_000, 1_000), (200_000, 1_000), (20_000, 10_000)):
        with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
            rows[size] = pool.submit(_krige, *size).result()
    return pd.DataFrame(rows).T.rename_axis(["sites", "targets"])


def memory() -> pd.DataFrame:
    """Ordinary kriging of 100,000 targets: the peak allocated, against the output's size."""
    rows, targets = {}, network(100_000, seed=1).sites
    for sites in (35, 500, 20_000):
        fit = sp.OrdinaryKriging().fit(network(sites))
        seconds = fastest(fit.predict, targets, repeats=1)
        tracemalloc.start()
        output = fit.predict(targets).values.nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows[f"{sites} sites"] = {"seconds": seconds, "peak MB": peak / 2**20, "x": peak / output}
    return pd.DataFrame(rows).T


def dask_cluster() -> pd.DataFrame:
    """900 targets on threads and on two worker processes, and the largest difference."""
    if not find_spec("distributed"):
        return pd.DataFrame({"not timed": ["the extra 'dask' is missing"]})
    from distributed import Client, LocalCluster

    fit, rows, values = canadian_fit(), {}, []

    def predict(name: str, n_jobs: int | None = None) -> None:
        grid = fit.data.sites.grid(30, 30)
        seconds = fastest(lambda: values.append(fit.predict(grid, n_jobs=n_jobs).values), repeats=1)
        rows[name] = {"seconds": seconds, "difference": np.abs(values[-1] - values[0]).max()}

    predict("one thread", 1)
    predict("two threads", 2)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, silence_logs=logging.CRITICAL, **local
        ) as c,
        Client(c) as client,
        joblib.parallel_config(backend="dask"),
    ):
        predict("Dask, first call")
        predict("Dask")
        victim = next(iter(client.run(os.getpid).values()))
        threading.Timer(rows["Dask"]["seconds"] / 2, os.kill, (victim, 9)).start()
        predict("Dask, losing a worker")
    return pd.DataFrame(rows).T


def import_time() -> pd.DataFrame:
    """Seconds to import the package, and the NumPy, SciPy and pandas modules that it loads."""

    def python(code: str) -> str:
        # Bytecode is cached, as pip does for the libraries that we are compared with.
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        return subprocess.check_output([sys.executable, "-c", code], text=True, env=env)

    loaded = python("import spfdaelastic, sys; print(*sys.modules)").split()
    used = [m for m in loaded if m.startswith("scipy.") and m.count(".") == 1 and "_" not in m]
    timer = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"
    imports = {"theirs": ", ".join(["numpy", "pandas", *used]), "ours": "spfdaelastic"}
    runs = [{k: float(python(timer.format(v))) for k, v in imports.items()} for _ in range(7)]
    best = pd.DataFrame(runs).min()
    return pd.DataFrame([best]).assign(x=best["ours"] / best["theirs"])
