import numpy as np
import pytest

import spfdaelastic as sp


def test_canadian_weather():
    data = sp.datasets.canadian_weather()
    assert data.values.shape == (365, 35)
    assert (data["St. Johns"].sites.lon[0], data["St. Johns"].sites.lat[0]) == (-52.43, 47.34)
    assert data.sites.names[data.values.mean(axis=0).argmin()] == "Resolute"
    rain = sp.datasets.canadian_weather("precipitation")
    assert rain.sites.names[rain.values.sum(axis=0).argmax()] == "Pr. Rupert"
    with pytest.raises(sp.InputError, match="precipitation"):
        sp.datasets.canadian_weather("wind")


def test_midwest_ozone():
    data = sp.datasets.midwest_ozone()
    assert data.argvals[0] == np.datetime64("1987-06-03")
    assert data.sites.names[0] == "170010006"
    assert 0 < np.isnan(data.values).mean() < 0.1
