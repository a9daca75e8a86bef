"""Invariants and hard inputs. R's own numbers are compared in tests/r_bridge."""

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from spfdaelastic import InputError, SpfdaWarning, fda
from spfdaelastic.mirror import geofd

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(1)
COORDS, TARGETS = RNG.uniform(0, 5, (14, 2)), RNG.uniform(1, 4, (3, 2))
APART = cdist(COORDS, COORDS)
T = np.linspace(0, 1, 30)
DATA = np.cos(np.outer(T, range(0, 12, 2))) @ RNG.normal(size=(6, 14))
DATA = DATA @ np.linalg.cholesky(np.exp(-APART / 3)).T
OPTIONS = {"cov_model": "exponential", "fix_nugget": True}


def okfd(targets=TARGETS, coords=COORDS, data=DATA, **options):
    return geofd.okfd(targets, coords, data, **{"nbasis": 10} | OPTIONS | options)


def test_the_variogram_is_the_whole_squared_distance():
    result = okfd()
    gap = result.datafd[0] - result.datafd[1]
    assert result.emp_trace_vari.v[0] == pytest.approx(fda.inprod(gap, gap).item())


def test_the_nugget_is_left_out_of_the_system():
    result = okfd(nugget=0.05)
    sill, reach = result.trace_vari.cov_pars
    system = np.block([[-sill * np.expm1(-APART / reach), np.ones((14, 1))], [np.ones(14), 0]])
    right = np.vstack([-sill * np.expm1(-result.new_Eu_d / reach), np.ones(3)])
    solution = np.linalg.solve(system, right)
    np.testing.assert_allclose(result.functional_kriging_weights, solution, atol=1e-10)
    np.testing.assert_allclose(result.pred_var, (solution * right).sum(axis=0))


def test_a_variance_does_not_depend_on_the_other_targets():
    assert okfd(TARGETS[1]).pred_var == pytest.approx(okfd().pred_var[1])


def test_a_target_on_a_site_gets_its_curve():
    result = okfd(COORDS)
    np.testing.assert_allclose(result.krig_new_data, result.datafd(T), atol=1e-9)
    assert (result.pred_var >= 0).all()


def test_the_fourier_period_is_the_number_of_times():
    assert okfd(
        smooth_type="fourier", nbasis=5, argvals=2.0 * np.arange(30)
    ).datafd.basis.params == (30,)


@pytest.mark.parametrize("seed", range(5))
def test_the_fit_beats_a_scan_of_ranges(seed):
    curves = DATA + np.random.default_rng(seed).normal(size=DATA.shape)
    cloud = geofd.trace_variog(COORDS, cdist(curves.T, curves.T, "sqeuclidean"))
    ones = np.ones_like(cloud.u)
    scan = [
        nnls(np.column_stack([ones, -np.expm1(-cloud.u / reach)]), cloud.v)[1] ** 2
        for reach in np.geomspace(1e-3, 1e3, 300)
    ]
    assert geofd.fit_tracevariog(cloud, "exponential", 1, 1e-9).best.value <= min(scan) * (
        1 + 1e-12
    )


@pytest.mark.parametrize("binned", [False, True])
def test_a_known_model_is_recovered(binned):
    squares = 0.5 + 2 * (1 - (1 + APART / 0.8) * np.exp(-APART / 0.8))
    cloud = geofd.trace_variog(COORDS, squares, bin=binned, uvec=200 if binned else "default")
    fit = geofd.fit_tracevariog(cloud, ["spherical", "matern"], fix_kappa=False).best
    np.testing.assert_allclose(
        [fit.nugget, *fit.cov_pars, fit.kappa], [0.5, 2, 0.8, 1.5], rtol=1e-3
    )


@pytest.mark.filterwarnings("ignore:.*no spatial structure")
def test_cross_validation_never_sees_the_site_it_predicts():
    plain, changed = (
        geofd.okfd_cv(COORDS, data, one_model=False, array_nbasis=10, **OPTIONS).krig_cv[..., 3]
        for data in (DATA, DATA + 100 * (np.arange(14) == 3))
    )
    np.testing.assert_array_equal(plain, changed)


def test_one_model_still_leaves_the_site_out():
    cv = geofd.okfd_cv(COORDS, DATA, array_nbasis=[4, 10], array_lambda=[0, 1], **OPTIONS)
    assert (cv.k_opt, cv.l_opt, cv.mse_cv_opt) == (10, 0, cv.mse_cv[1, 0])
    rest = geofd.okfd(COORDS[0], COORDS[1:], DATA[:, 1:], nbasis=10, trace_vari=cv.fd_models[0])
    np.testing.assert_allclose(cv.krig_cv[1, 0, :, :1], rest.krig_new_data)
    assert cv.mse_cv_opt == pytest.approx(np.mean((cv.krig_cv[1, 0] - DATA) ** 2))


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_units_do_not_matter(scale):
    scaled = okfd(1e3 * TARGETS, 1e3 * COORDS, scale * DATA).krig_new_data
    np.testing.assert_allclose(scaled / scale, okfd().krig_new_data, atol=1e-6)


def test_the_same_curve_everywhere_is_predicted():
    with pytest.warns(SpfdaWarning, match="no spatial structure"):
        result = okfd(data=np.tile(T[:, None], 14))
    np.testing.assert_allclose(result.krig_new_data, np.tile(T[:, None], 3), atol=1e-12)


def test_twin_sites_share_their_weight():
    with pytest.warns(SpfdaWarning, match="share"):
        result = okfd(coords=np.vstack([COORDS, COORDS[0]]), data=np.c_[DATA, DATA[:, 0] + 0.1])
    weights = result.functional_kriging_weights
    np.testing.assert_allclose(weights[0], weights[14], atol=1e-6)


def test_doubtful_results_warn():
    with pytest.warns(SpfdaWarning, match="far outside"):
        okfd([100, 100])
    with pytest.warns(SpfdaWarning, match="ill-conditioned"):
        okfd(cov_model="gaussian")


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: okfd(cov_model="cubic"), "'cubic'"),
        (lambda: okfd(data=DATA.T), "a column for each of the 14 sites"),
        (lambda: okfd(data=np.where(DATA.max() == DATA, np.nan, DATA)), "smooth"),
        (lambda: okfd(coords=COORDS[:2], data=DATA[:, :2]), "at least 3 distinct sites; got 2"),
        (lambda: okfd(targets=TARGETS.T), "2 columns"),
        (lambda: okfd(nbasis=None), "fewer basis functions"),
        (lambda: okfd(smooth_type="fourier"), "argvals=range"),
        (lambda: okfd(max_dist_variogram=1e-3), "smallest distance"),
        (lambda: okfd(trace_vari=okfd().trace_vari), "nothing is fitted"),
        (lambda: geofd.trace_variog(COORDS, APART, max_dist=1e-3), "smallest distance"),
        (lambda: geofd.trace_variog(COORDS, APART, uvec=5), "no effect"),
    ],
)
def test_bad_input_is_named(use, message):
    with pytest.raises(InputError, match=message):
        use()
