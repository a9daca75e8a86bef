"""The paper's first figure: phase hides from the L2 variogram what amplitude shows."""

import numpy as np

from spfdaelastic import simulate
from spfdaelastic.variogram import trace_variogram


def test_the_amplitude_variogram_finds_the_dependence_that_the_l2_one_hides():
    clouds = {"amplitude": [], "l2": []}
    for seed in range(12):
        data = simulate.variogram_design(n_sites=25, seed=seed).data.smooth()
        for component, values in clouds.items():
            cloud = trace_variogram(data, component, n_jobs=1)
            values.append(cloud.values)
    near, far = cloud.lags < 1.5, cloud.lags > 3.5
    amplitude, l2 = (np.mean(values, axis=0) for values in clouds.values())
    # The field of heights has the variogram 1 - exp(-h / 2√2), which rises 2.2-fold
    # between these lags; what smoothing leaves of the noise adds a nugget.
    assert amplitude[far].mean() > 1.4 * amplitude[near].mean()
    assert l2[far].mean() < 1.15 * l2[near].mean()
