"""Fits saved by the second release give the paths that it gave, seed for seed. Neither they nor these tests change."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_windsde as bw

SAVED = Path(__file__).parents[1] / "saved"
EXPECTED = json.loads((SAVED / "format_2_paths.json").read_text())
ASKED = {
    "alone": {},
    "history": {"history": True},
    "given": {"history": True, "given": "6h"},
    "short notice": {"history": True, "notice": "1h"},
    "long notice": {"history": True, "notice": "36h"},
}

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


@cache
def loaded(name):
    return bw.load(SAVED / f"format_2_{name}.nc")


@cache
def runs():
    """Two runs a day, through a clock change. Without a deadline, each segment takes the run that begins with it."""
    columns = {"time": "t", "issued": "run", "observed": "made", "forecast": "told"}
    return bw.read(SAVED / "format_2_runs.csv", **columns, capacity=100, unit="MW", tz="Europe/Berlin")


def some_values(name, asked):
    """A few points of a few paths, on the last two segments."""
    fit, options = loaded(name), ASKED[asked]
    past = runs() if name in ("runs", "calibrated") else fit.data
    days = {site: own[-2:] for site, own in past.items()} if name == "portfolio" else past[-2:]
    scenarios = fit.predict(days, 12, random_seed=7, **options | ({"history": past} if options else {}))
    each = [*scenarios.values(), scenarios.total()] if name == "portfolio" else [scenarios]
    return np.concatenate([own.paths.values[:, ::8, [0, 11]].ravel() for own in each])


@pytest.mark.parametrize("asked", ASKED)
@pytest.mark.parametrize("name", ["latent", "runs", "calibrated", "portfolio"])
def test_the_same_seed_gives_the_same_paths(name, asked):
    np.testing.assert_allclose(some_values(name, asked), EXPECTED[name][asked], rtol=0, atol=2e-5)


def test_runs_are_read_as_they_were():
    now, then = runs()[:-3], loaded("runs").data
    assert now.start.equals(then.start) and (now.step, now.unit) == (then.step, then.unit)
    for field in ("observed", "forecast", "capacity"):
        np.testing.assert_allclose(getattr(now, field), getattr(then, field), rtol=1e-12)


@pytest.mark.parametrize("name", ["runs", "calibrated"])
def test_a_fit_stays_whole_and_predicts_the_same_when_saved_again(name, tmp_path):
    fit = loaded(name)
    fit.save(tmp_path / "again.nc")
    again = bw.load(tmp_path / "again.nc")
    with xr.open_datatree(SAVED / f"format_2_{name}.nc", engine="h5netcdf", decode_timedelta=True) as raw:
        for group, node in raw.children.items():
            for key, variable in node.to_dataset().variables.items():
                assert again.idata[group].to_dataset().variables[key].equals(variable), (group, key)
    assert again.model == fit.model == {"runs": bw.LatentModel(), "calibrated": bw.Model.calibrated()}[name]
    assert again.waic("transition").elpd == pytest.approx(EXPECTED[name]["waic_by_transition"], rel=1e-7)
    first, second = (own.predict(runs()[-1], 12, random_seed=7, history=runs()).paths for own in (fit, again))
    xr.testing.assert_equal(first, second)


def test_the_default_notice_is_twelve_hours():
    fit, past = loaded("runs"), runs()
    times = past.start.tz_convert(None).to_numpy()[:, None] + np.arange(25) * past.step.to_numpy()
    due = (past.start[-1] - pd.Timedelta("12h")).tz_convert(None).to_numpy()

    def paths(since):
        spoiled = replace(past, observed=np.where(times >= since, 0.5, past.observed))
        return fit.predict(past[-1], 12, random_seed=7, history=spoiled).paths.values

    whole = fit.predict(past[-1], 12, random_seed=7, history=past, notice="12h").paths.values
    np.testing.assert_array_equal(paths(due), whole)
    assert not np.array_equal(paths(due - past.step.to_numpy()), whole)
