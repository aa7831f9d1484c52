"""Fits saved in format 2 open whole and mean the same. Neither the files nor these tests ever change."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayes_windsde as bw

SAVED = Path(__file__).parents[1] / "saved"
EXPECTED = json.loads((SAVED / "format_2.json").read_text())
MODEL = bw.LatentModel({"memory": "Gamma(4, 1)"})

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def band(scenarios):
    return scenarios.bands(0.9)[["lower", "upper"]].to_dataarray().values[:, 0, 0, ::4]


def test_a_latent_fit():
    fit = bw.load(SAVED / "format_2_latent.nc")
    with xr.open_datatree(SAVED / "format_2_latent.nc", engine="h5netcdf", decode_timedelta=True) as raw:
        assert all(fit.idata[name].to_dataset().equals(node.to_dataset()) for name, node in raw.children.items())
    assert (fit.model, len(fit.data), fit.data.unit, str(fit.data.start.tz)) == (MODEL, 16, "MW", "Europe/Berlin")
    assert fit.waic("transition").elpd == pytest.approx(EXPECTED["waic_by_transition"], rel=1e-7)
    scenarios = fit.predict(fit.data[-1], 20_000, random_seed=1, history=fit.data)
    np.testing.assert_allclose(band(scenarios), EXPECTED["band"], atol=0.02)


def test_a_portfolio():
    fit = bw.load(SAVED / "format_2_portfolio.nc")
    assert fit.model == bw.Portfolio(MODEL)
    assert {name: len(data) for name, data in fit.data.items()} == {"north": 16, "a/b <1>": 14}
    np.testing.assert_allclose(fit.correlation.values[:, 0, 1], EXPECTED["correlation"])
    scenarios = fit.predict({k: data[-1] for k, data in fit.data.items()}, 20_000, random_seed=1, history=fit.data)
    np.testing.assert_allclose(band(scenarios.total()), EXPECTED["total_band"], atol=0.02)
