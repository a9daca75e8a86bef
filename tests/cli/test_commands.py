from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import image

import spfdaelastic as sp

QUICK = ["--points", 31, "--smooth", 1e-6, "--jobs", 1]


def prepared(path):
    return sp.read_curves(path, trim=True).smooth(n_points=31, lambda_=1e-6)


def assert_files(*names):
    assert sorted(path.name for path in Path("out").iterdir()) == sorted([*names, "summary.txt"])
    for name in names:
        if name.endswith(".png"):
            assert image.imread(f"out/{name}").std() > 0.02


def test_krige_predicts_the_season_and_leaves_the_winter_out(run, network, truth):
    result = run("krige", network, "--at", "-74.6,40.4", "--out", "out", "--jobs", 1)
    assert_files("prediction.csv", "weights.csv", "curves.png", "prediction.png", "weights.png")
    table = pd.read_csv("out/prediction.csv", index_col="time", parse_dates=True)
    expected = truth(-74.6, 40.4)["2018-03":"2018-10"]
    assert list(table.index) == list(expected.index)
    assert np.abs(table["value"] - expected).max() < 0.1 * np.ptp(expected)
    assert ((table["lower"] < table["value"]) & (table["value"] < table["upper"])).all()
    assert set(table["site"]) == {"74.6W 40.4N"}
    for words in ("Trimmed to the period from 2018-03", "Smoothed the curves", "90% bands"):
        assert words in result.stdout and words in Path("out/summary.txt").read_text("utf-8")
    weights = pd.read_csv("out/weights.csv", dtype={"site": str})
    assert list(weights["site"][:3]) == ["'=SUM(A1)", "$a_{", "00"]
    assert weights["weight"].sum() == pytest.approx(1)


def test_a_winter_that_is_kept_is_flagged(run, network, no_plots):
    result = run("krige", network, "--at", "-75,40", "--no-trim", "--method", "ordinary", *QUICK)
    assert "Warning: Long unobserved stretches" in result.stderr
    assert "Long unobserved stretches were filled" in Path("out/summary.txt").read_text("utf-8")


@pytest.mark.parametrize(
    "name, method",
    [
        ("amplitude-phase", lambda **o: sp.AmplitudePhaseKriging(**o)),
        ("mean", lambda **o: sp.AmplitudePhaseKriging(estimate="mean", **o)),
        ("published", lambda **o: sp.AmplitudePhaseKriging.as_published(**o)),
        ("ordinary", lambda **o: sp.OrdinaryKriging(**o)),
        ("auto", lambda **o: sp.AutoKriging(**o)),
    ],
)
def test_each_method_gives_the_library_s_prediction(run, network, no_plots, name, method):
    Path("towns.csv").write_text("Name;Long;Lat;height\n007;-75,5;40,25;10\n=b;-74,5;41;20\n")
    options = ["--method", name, "--trend", "height", "--neighbors", 9, "--no-bands"]
    run("krige", network, "--targets", "towns.csv", "--format", "rds", *options, *QUICK)
    fit = method(trend=["height"], neighbors=9).fit(prepared(network), n_jobs=1)
    written = sp.read_curves("out/prediction.rds")
    assert written.sites.names == ("007", "=b")
    np.testing.assert_allclose(written.values, fit.predict(sp.read_sites("towns.csv")).values)


def test_a_grid_gives_a_map(run, network):
    options = ["--method", "ordinary", "--map-time", "2018-07-01", "--level", 0.8]
    run("krige", network, "--grid", "4,3", *options, *QUICK)
    assert_files("prediction.csv", "curves.png", "surface.png")
    data = prepared(network)
    expected = sp.OrdinaryKriging().fit(data).predict(data.sites.grid(4, 3)).band(0.8)[1]
    np.testing.assert_allclose(sp.read_curves("out/prediction.csv", value="upper").values, expected)


def test_few_sites_get_no_bands_and_are_told_so(run, network, no_plots):
    words = [
        "krige",
        network,
        "--at",
        "-75,40",
        "--bbox",
        "-77,38,-73,40.5",
        "--method",
        "ordinary",
    ]
    assert "No bands" in run(*words, *QUICK).stdout
    assert "lower" not in pd.read_csv("out/prediction.csv")
    assert "at least 9 sites" in run(*words, *QUICK, "--level", 0.9, status=1).stderr


def test_variogram(run, network):
    run("variogram", network, "--bins", 5, "--model", "spherical", "--trend", "lon,lat", *QUICK)
    assert_files("variograms.csv", "models.csv", "variograms.png", "curves.png")
    table, models = pd.read_csv("out/variograms.csv"), pd.read_csv("out/models.csv", index_col=0)
    for name in ("l2", "amplitude", "phase"):
        expected = sp.trace_variogram(prepared(network).detrend(["lon", "lat"]), name, bins=5)
        np.testing.assert_allclose(
            table.query("component == @name")["semivariance"], expected.values
        )
        assert models.loc[name, "range"] == pytest.approx(expected.fit("spherical").range)


def test_validate(run, network):
    result = run("validate", network, "--blocks", 3, "--level", 0.8, *QUICK)
    assert_files("comparison.csv", "errors.csv", "predictions.csv", "validation.png")
    expected = sp.cross_validate(sp.OrdinaryKriging(), prepared(network), blocks=3, level=0.8)
    table = pd.read_csv("out/comparison.csv", index_col="method")
    assert list(table.index) == ["ordinary", "amplitude-phase"]
    assert table.loc["ordinary", "E5"] == pytest.approx(expected.errors["E5"].mean())
    assert table.loc["ordinary", "coverage"] == pytest.approx(expected.bands["covered"].mean())
    rows = pd.read_csv("out/predictions.csv", dtype={"site": str})
    rows = rows.query("method == 'ordinary' and site == '00'")
    np.testing.assert_allclose(rows["predicted"], expected.predictions[:, 2])
    assert "coverage" in result.stdout


def test_cluster_by_phase_separates_north_from_south(run, network):
    run("cluster", network, "--component", "phase", "-k", 2, "--linkage", "complete", *QUICK)
    assert_files("clusters.csv", "silhouettes.csv", "clusters.png")
    table = pd.read_csv("out/clusters.csv").sort_values("lat")
    assert np.count_nonzero(np.diff(table["cluster"])) == 1


def test_demo(run, monkeypatch):
    from spfdaelastic.cli import _demo

    part = sp.datasets.canadian_weather()[12:22]
    monkeypatch.setattr(_demo, "canadian_weather", lambda: part)
    result = run("demo", "--jobs", 1)
    tables = ["variograms.csv", "models.csv", "prediction.csv", "comparison.csv", "errors.csv"]
    assert_files(*tables, "curves.png", "variograms.png", "prediction.png", "validation.png")
    table, errors = (
        pd.read_csv("out/prediction.csv"),
        pd.read_csv("out/errors.csv", index_col=[0, 1]),
    )
    # The station was really left out, if its error is the one that cross-validation finds.
    squares = (table["ordinary"] - table["observed"]).to_numpy() ** 2
    mean = (squares[1:] + squares[:-1]).mean() / 2
    assert mean == pytest.approx(errors.loc[("ordinary", "Winnipeg"), "E5"], rel=0.1)
    assert "E5" in result.stdout


def test_a_dask_cluster_gives_the_same_result(run, network, no_plots):
    distributed = pytest.importorskip("distributed")
    words = ["validate", network, "--method", "ordinary", "--folds", 3, *QUICK[:4]]
    run(*words, "--out", "here", "--jobs", 1)
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        result = run(*words, "--out", "there", "--scheduler", cluster.scheduler_address)
        assert cluster.workers[0].state.executed_count > 0
        cluster.scale(0)
        cluster.sync(cluster._correct_state)
        idle = run(*words, "--scheduler", cluster.scheduler_address, status=1)
    assert "with 1 worker" in result.stdout and "no workers" in idle.stderr
    assert Path("here/errors.csv").read_bytes() == Path("there/errors.csv").read_bytes()
