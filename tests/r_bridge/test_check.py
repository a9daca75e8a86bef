"""The verdicts of the cross-check, with a stand-in for R. These tests need no R."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from spfdaelastic.r_bridge import _check

import spfdaelastic as sp
from spfdaelastic import fda, r_bridge

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def stand_in(monkeypatch):
    """Let our fda play R's, with some functions replaced; the other packages are missing."""

    def version(package):
        if package not in ("base", "fda"):
            raise r_bridge.RUnavailableError(f"The R package {package} is not installed.")
        return "1.0"

    def install(**replaced):
        monkeypatch.setattr(_check, "package_version", version)
        monkeypatch.setitem(_check._SIDES, "fda", (fda, SimpleNamespace(**vars(fda) | replaced)))

    return install


def verdicts(check):
    return check.table.set_index("function")["verdict"]


def test_a_missing_package_is_not_checked(stand_in, canada):
    stand_in()
    check = r_bridge.cross_check(canada)
    by_package = check.table.groupby("package")["verdict"].agg(set).to_dict()
    assert by_package == {"fda": {"pass"}, "fdasrvf": {"not checked"}, "geofd": {"not checked"}}
    assert check.ok
    assert check.summary().count("geofd is not installed") == 1
    assert not replace(check, table=check.table.query("package != 'fda'")).ok


@pytest.mark.parametrize("factor", [1 + 1e-6, np.nan])
def test_a_wrong_number_is_a_mismatch(stand_in, canada, factor):
    stand_in(lambda2df=lambda *args: factor * fda.lambda2df(*args))
    check = r_bridge.cross_check(canada)
    assert verdicts(check)["lambda2df"] == "MISMATCH"
    assert not check.ok


def test_r_is_called_inexact_only_if_its_exact_route_agrees(stand_in, canada):
    rough = {"inprod": lambda *args: 1.01 * fda.inprod(*args)}
    stand_in(**rough)
    assert verdicts(r_bridge.cross_check(canada))["inprod"] == "R inexact"
    stand_in(**rough, eval_penalty=lambda *args: 1.01 * fda.eval_penalty(*args))
    assert verdicts(r_bridge.cross_check(canada))["inprod"] == "MISMATCH"


def test_gaps_dates_and_twin_sites_are_dealt_with_and_declared(stand_in):
    stand_in()
    rng = np.random.default_rng(0)
    values = np.where(rng.random((12, 90)) < 0.1, np.nan, rng.normal(size=(12, 90)))
    sites = sp.Sites.planar(x=np.arange(90) // 2, y=np.zeros(90))
    check = r_bridge.cross_check(
        sp.SpatialCurves(values, np.datetime64("2020-01") + np.arange(12), sites)
    )
    assert check.description == "value at 40 of 90 sites, smoothed to 20 times"
    assert check.ok


def test_too_few_sites(stand_in, canada):
    stand_in()
    with pytest.raises(sp.InputError, match="at least 5 sites"):
        r_bridge.cross_check(canada[:4])
