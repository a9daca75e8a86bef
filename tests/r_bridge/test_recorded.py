"""Our numbers against R's, as recorded by record.py. These tests need no R."""

import numpy as np
import pytest

from spfdaelastic import fda
from spfdaelastic.mirror import fdasrvf, geofd

from . import calls, record

pytestmark = pytest.mark.filterwarnings("ignore::spfdaelastic.SpfdaWarning")
SMOOTHING = "smooth_type", "nbasis", "argvals", "lambda_"
OURS = {"fda": fda, "fdasrvf": fdasrvf, "geofd": geofd}


@pytest.fixture(scope="module")
def recorded():
    with np.load(record.RECORDING) as arrays:
        return dict(arrays)


def assert_close(ours, theirs, tolerance):
    assert np.shape(ours) == theirs.shape
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance * np.nanmax(np.abs(theirs)))


@pytest.mark.parametrize("name", calls.CALLS)
def test_equals_r(name, recorded):
    call = calls.CALLS[name]
    results = call.run(OURS[call.package], calls.inputs(recorded))
    assert len(results) == sum(key.startswith(f"{name}.") for key in recorded)
    for i, result in enumerate(results):
        assert_close(result, recorded[f"{name}.{i}"], call.tolerance)


@pytest.mark.parametrize("name", calls.KRIGINGS)
def test_kriging_with_rs_model_equals_r(name, recorded):
    x, theirs = calls.inputs(recorded), lambda field: recorded[f"fit.{name}.{field}"]
    model = geofd.VarioFit(
        str(theirs("cov_model")), theirs("cov_pars"), kappa=theirs("kappa").item()
    )
    smoothing = {k: v for k, v in calls.KRIGINGS[name].items() if k in SMOOTHING}
    ours = geofd.okfd(x.targets, x.coords, x.y, trace_vari=model, **smoothing)
    for field in ("krig_new_data", "functional_kriging_weights", "pred_var"):
        assert_close(getattr(ours, field), theirs(field), calls.EXACT)


@pytest.mark.parametrize("name", calls.KRIGINGS)
def test_our_variogram_loss_is_never_above_rs(name, recorded):
    # Losses compare only on the same cloud, and R's Fourier distances are approximate.
    cloud = geofd.trace_variog(recorded["coords"], recorded[f"fit.{name}.L2norm"])
    options = {k: v for k, v in calls.KRIGINGS[name].items() if k not in (*SMOOTHING, "cov_model")}
    ours = geofd.fit_tracevariog(cloud, str(recorded[f"fit.{name}.cov_model"]), **options).best
    assert ours.value <= recorded[f"fit.{name}.value"] * (1 + 1e-12)
