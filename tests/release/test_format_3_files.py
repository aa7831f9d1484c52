"""Fits saved in format 3 open whole and give the same paths. Neither the files nor these tests ever change."""

import json
from pathlib import Path

import numpy as np
import pytest

import bayes_windsde as bw

SAVED = Path(__file__).parents[1] / "saved"
EXPECTED = json.loads((SAVED / "format_3.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


@pytest.mark.parametrize("name", ["latent", "calibrated"])
def test_a_solar_fit_with_runs_outages_curtailment_and_inputs(name):
    fit = bw.load(SAVED / f"format_3_{name}.nc")
    data = fit.data
    assert set(data.deadline.hour) == {10} and str(data.deadline.tz) == "Europe/Berlin"
    assert list(data.inputs) == [("other_forecasts", "other"), ("weather", "speed"), ("direction", "angle")]
    assert data.available.min() == 0.9 and data.sun.min() == 0 and data.curtailed.any()
    assert data.issued[-1, 0] == np.datetime64("2024-01-18T06:00")
    paths = fit.predict(data[-1], 12, random_seed=7, history=data).paths.values
    np.testing.assert_allclose(paths[0, 8:40:4, [0, 11]].ravel(), EXPECTED[name], rtol=0, atol=2e-5)
