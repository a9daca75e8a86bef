import matplotlib
import pytest

import spfdaelastic as sp

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def canada():
    return sp.datasets.canadian_weather().smooth(n_points=51, lambda_=1e-4)
