"""Every operator's file with measurements can be fitted as it is."""

import numpy as np
import pytest

import bayes_windsde as bw

ELIA = {"observed": "measured", "forecast": "dayahead11hforecast", "capacity": "monitoredcapacity"}
FILES = {
    "eirgrid_2020/windActual*.csv": {"capacity": 5500, "tz": "Europe/Dublin"},
    "eirgrid_2023/wind-gen.csv": {"capacity": 5900, "tz": "Europe/Dublin"},
    "elia/WindForecast_2025.zip": ELIA | {"where": {"offshoreonshore": "Offshore"}},
    "bpa/*.csv": {"capacity": 4515, "tz": "America/Los_Angeles"},
}


@pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
@pytest.mark.parametrize("name", FILES)
def test_the_fitted_diffusion_is_close_to_the_quadratic_variation(real_data, name):
    data = bw.read(real_data / "operators" / name, **FILES[name])
    x, p = data.observed, np.clip(data.forecast, 0.02, 0.98)
    # Each change in the error, over the variance that the SDE gives it for a product of 1.
    room = (x * (1 - x))[:, 1:] + (x * (1 - x))[:, :-1] + 1e-3
    variation = np.nanmean(np.diff(x - p) ** 2 / room) / (data.step / np.timedelta64(1, "D"))
    assert 0.5 < bw.Model().map(data).theta0_alpha / variation < 2


def test_solar_power_is_fitted_but_called_a_poor_match(real_data):
    with pytest.warns(bw.WindSDEWarning, match="poor match"):
        data = bw.read(real_data / "operators/elia/ods032.csv", forecast="Day Ahead 11AM forecast")
    params = dict(bw.Model().mle(data).params)
    alpha = params.pop("alpha")
    totals = [bw.Model().log_likelihood(data, alpha=alpha * factor, **params).sum() for factor in (0.99, 1, 1.01)]
    assert np.argmax(totals) == 1
