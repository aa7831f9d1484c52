"""Fits saved by the first release open whole and mean the same. Neither the files nor these tests ever change."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayes_windsde as bw

SAVED = Path(__file__).parents[1] / "saved"
EXPECTED = json.loads((SAVED / "format_1_fits.json").read_text())

pytestmark = [
    pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning"),
    pytest.mark.parametrize("name", EXPECTED),
]


def assert_whole(fit, file):
    with xr.open_datatree(file, engine="h5netcdf", decode_timedelta=True) as raw:
        for group, node in raw.children.items():
            for name, variable in node.to_dataset().variables.items():
                assert fit.idata[group].to_dataset().variables[name].equals(variable), (group, name)
        for name in ("model", "sampling", "cautions", "recalibration", "data", "versions"):
            assert json.loads(fit.idata.attrs[name]) == json.loads(raw.attrs[name])
        np.testing.assert_array_equal(fit.data.observed, raw["observed_data/power"])
        np.testing.assert_array_equal(fit.data.forecast, raw["constant_data/forecast"])
        if "capacity" in raw["constant_data"]:
            np.testing.assert_array_equal(fit.data.capacity, raw["constant_data/capacity"])
        else:
            assert fit.data.capacity is None


def test_it_opens_whole_and_stays_whole_when_saved_again(name, tmp_path):
    file, expected = SAVED / f"format_1_{name}.nc", EXPECTED[name]
    bw.load(file).save(tmp_path / "again.nc")
    for fit in (bw.load(file), bw.load(tmp_path / "again.nc")):
        assert_whole(fit, file)
        assert repr(fit.model) == expected["model"]
        assert (fit.data.unit, str(fit.data.step)) == (expected["unit"], expected["step"])
        assert (None if fit.data.start is None else [t.isoformat() for t in fit.data.start]) == expected["start"]


def test_it_gives_the_same_criteria_and_likelihood(name):
    fit, expected = bw.load(SAVED / f"format_1_{name}.nc"), EXPECTED[name]
    assert fit.summary()["mean"].to_dict() == pytest.approx(expected["means"])
    assert fit.loo().elpd == pytest.approx(expected["loo"])
    assert fit.waic().elpd == pytest.approx(expected["waic"])
    assert fit.waic("transition").elpd == pytest.approx(expected["waic_by_transition"], rel=1e-9)
    params = {key: value for key, value in expected["means"].items() if key != "theta0_alpha"}
    by_segment = fit.model.log_likelihood(fit.data, **params).sum("transition")
    np.testing.assert_allclose(by_segment, expected["log_likelihood"], rtol=1e-9, atol=1e-9)


def test_it_gives_the_same_bands_up_to_simulation_noise(name):
    fit, expected = bw.load(SAVED / f"format_1_{name}.nc"), EXPECTED[name]
    bands = fit.predict(fit.data[1], 20_000, random_seed=1).bands(0.9)
    for edge in ("lower", "upper"):
        np.testing.assert_allclose(bands[edge].values[0, 0, ::8], expected[edge], atol=0.01)
