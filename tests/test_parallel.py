"""Threads and a real Dask cluster, of two worker processes on loopback."""

import logging
import os

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info

import spfdaelastic as sp
from spfdaelastic import _parallel

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def blas_threads(*_):
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]


def test_blas_has_one_thread_inside_tasks_and_is_restored():
    before = blas_threads()
    assert set(np.ravel(list(_parallel.run(blas_threads, range(8), n_jobs=2)))) <= {1}
    assert blas_threads() == before


def test_progress_goes_to_stderr_only_when_asked(capsys):
    assert list(_parallel.run(pow, [1, 2, 3], 2)) == [2, 4, 8]
    assert capsys.readouterr().err == ""
    list(_parallel.run(pow, [1, 2, 3], 2, progress=True, label="Powers"))
    assert "Powers" in capsys.readouterr().err


def everything(data, n_jobs):
    targets, method = data.sites.grid(9, 9), sp.AmplitudePhaseKriging()
    published = method.as_published().fit(data[:12], n_jobs=n_jobs)
    return [
        sp.elastic_distances(np.tile(data.values, 3), n_jobs=n_jobs).phase,
        method.fit(data, n_jobs=n_jobs).predict(targets, n_jobs=n_jobs).values,
        published.predict(data.sites[:12].grid(7, 7), n_jobs=n_jobs).values,
        sp.OrdinaryKriging().fit(data).predict(data.sites.grid(80, 80), n_jobs=n_jobs).values,
        sp.cross_validate(method, data, folds=4, n_jobs=n_jobs).errors,
    ]


@pytest.mark.filterwarnings("ignore::spfdaelastic.SpfdaWarning")
def test_one_thread_two_threads_and_dask_agree(client, canada):
    with joblib.parallel_config(backend="dask"), distributed.get_task_stream() as stream:
        spread = everything(canada, None)
    assert len({task["worker"] for task in stream.data}) == 2
    for one, two, three in zip(everything(canada, 1), everything(canada, 2), spread, strict=True):
        assert_array_equal(one, two)
        assert_array_equal(one, three)


def test_each_worker_receives_the_data_once(client):
    def where(shared, task):
        shared["tasks"] += 1
        return os.getpid(), shared["tasks"]

    with joblib.parallel_config(backend="dask"):
        results = list(_parallel.run(where, range(40), {"tasks": 0}))
    # A second copy on a worker would start counting again.
    assert len(set(results)) == 40


def test_losing_a_worker_half_way_changes_nothing(client, canada, monkeypatch):
    fit, targets = sp.AmplitudePhaseKriging().fit(canada), canada.sites.grid(40, 30)
    expected, spread, killed = fit.predict(targets).values, _parallel._spread, []

    def losing_a_worker(*arguments):
        for done, result in enumerate(spread(*arguments)):
            if done == 8:
                holders = client.who_has()
                victim = next(w for key, w in holders.items() if key.startswith("shared"))[0]
                killed.append(client.run(os.getpid, workers=[victim])[victim])
                os.kill(killed[0], 9)
            yield result

    monkeypatch.setattr(_parallel, "_spread", losing_a_worker)
    with joblib.parallel_config(backend="dask"):
        assert_array_equal(fit.predict(targets).values, expected)
    assert killed
