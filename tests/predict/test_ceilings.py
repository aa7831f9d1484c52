"""Outages, curtailment and the sun, for every model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gaussian import GaussianModel, independent_errors

import bayes_windsde as bw
from bayes_windsde.backtesting.refits import approximated
from bayes_windsde.data.grids import grids

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
MODELS = {"paper": bw.Model(), "calibrated": bw.Model.calibrated(), "latent": bw.LatentModel()}


def fitted(model, data):
    return approximated(model, data, np.random.default_rng(1))


@pytest.fixture(scope="module")
def whole():
    return bw.Segments.from_frame(bw.datasets.runs(40), capacity=100, deadline="10:00")


@pytest.fixture(scope="module")
def derated(whole):
    available = np.ones(whole.forecast.shape)
    available[5:9], available[12, 6:], available[30, 4:], available[31] = 0.5, 0.25, 0.5, 0
    return replace(whole, observed=whole.observed * available, available=available)


@pytest.mark.parametrize("name", MODELS)
def test_a_known_outage_teaches_what_the_whole_plant_would_have(whole, derated, name):
    model = MODELS[name]
    expected = model.map(whole[:30]).log_likelihood
    assert model.map(derated[:30]).log_likelihood == pytest.approx(expected)
    allowed_for = replace(derated, forecast=derated.forecast * derated.available, forecast_derated=True)
    assert model.map(allowed_for[:30]).log_likelihood == pytest.approx(expected)


@pytest.mark.parametrize("name", MODELS)
def test_paths_are_the_whole_plants_times_the_share_in_service(whole, derated, name):
    fit = fitted(MODELS[name], derated[:30])
    out, full = (fit.predict(data[30:32], 50, random_seed=1) for data in (derated, whole))
    for one, two in ((out, full), (out.baseline, full.baseline)):
        np.testing.assert_allclose(one.paths, two.paths * derated.available[30:32, :, None], atol=1e-12)
    assert (out.paths[1] == 0).all()


def test_a_full_outage_teaches_nothing(whole):
    out = (np.arange(len(whole)) == 10)[:, None] * np.ones(25, bool)
    stopped = replace(whole, observed=np.where(out, 0, whole.observed), available=1.0 - out)
    unmeasured = replace(whole, observed=np.where(out, np.nan, whole.observed))
    one, two = (bw.LatentModel().map(data).params["centre"] for data in (stopped, unmeasured))
    np.testing.assert_allclose(one, two)


@pytest.mark.parametrize("model", [bw.LatentModel(), GaussianModel()])
def test_curtailed_measurements_become_neither_bias_nor_recent_errors(model):
    data = independent_errors(days=60)
    flags = np.random.default_rng(1).random(data.observed.shape) < 0.2
    held = replace(data, observed=np.where(flags, 0.3 * data.observed, data.observed))
    means = [
        fitted(model, own[:50]).predict(own[50:], 200, random_seed=1, history=own).paths.mean().item()
        for own in (data, replace(held, curtailed=flags), held)
    ]
    assert means[1] == pytest.approx(means[0], abs=0.005) and means[2] < means[0] - 0.03


def test_a_lower_bound_says_more_than_a_gap_where_windy_hours_are_curtailed():
    data = independent_errors(days=60)
    limit = data.forecast + np.random.default_rng(1).uniform(-0.05, 0.15, data.forecast.shape)
    flags = data.observed > limit
    bounded = replace(data, observed=np.minimum(data.observed, limit), curtailed=flags)
    means = [
        fitted(bw.LatentModel(), own).predict(own[-5:], 400, random_seed=1).paths.median("path").mean().item()
        for own in (data, bounded, replace(data, observed=np.where(flags, np.nan, data.observed)))
    ]
    assert abs(means[1] - means[0]) < 0.005 and means[2] < means[0] - 0.012


@pytest.fixture(scope="module")
def solar():
    runs, meter = bw.datasets.runs(40)
    for frame, column in ((runs, "forecast_mw"), (meter, "actual_mw")):
        frame[column] *= 0.8 * np.maximum(np.cos(2 * np.pi * (frame["time"].dt.hour - 22) / 24), 0).round(6)
    return lambda **more: bw.Segments.from_frame([runs, meter], capacity=100, deadline="10:00", solar=True, **more)


@pytest.mark.parametrize("name", MODELS)
def test_night_is_exactly_zero_and_no_path_passes_the_sun(solar, name):
    tested = bw.backtest(MODELS[name], solar(), "25D", paths=100, random_seed=1, progressbar=False)
    assert (tested.paths[:, 4:17] == 0).all() and (tested.paths[:, 22].mean("path") > 0).all()
    assert (tested.paths.max("path") <= tested.data.ceiling).all()
    later = fitted(MODELS[name], solar()[:25]).predict(solar()[30], 20, given="10h")
    np.testing.assert_array_equal(later.paths[0, :11, 0], solar().observed[30, :11])


def test_a_forecast_alone_takes_the_sun_from_the_fit_or_says_that_it_cannot(solar):
    data, fit = solar(), fitted(bw.LatentModel(), solar()[:-1])
    hours = pd.date_range(data.start[-1], periods=25, freq="h")

    def dull(times):
        return bw.Segments.from_frame(
            pd.DataFrame({"forecast": 10 * data.forecast[-1]}, times), capacity=100, solar=True
        )

    assert fit.predict(dull(hours), 20).data.ceiling[0, 22] == pytest.approx(data.sun[-1, 22], rel=0.05)
    with pytest.warns(bw.WindSDEWarning, match="from this forecast alone"):
        fit.predict(dull(hours + pd.Timedelta("60D")), 20)
    with pytest.raises(bw.DataError, match=r"solar=True.*Read both alike"):
        fit.predict(replace(data[-1], sun=None), 20)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_a_saved_fit_keeps_everything(solar, name, tmp_path):
    data = solar(length="2D")[:16]
    shape, rng = data.forecast.shape, np.random.default_rng(1)
    inputs = {("weather", "a/b"): rng.random(shape), ("other_forecasts", "b"): 0.9 * np.nan_to_num(data.observed)}
    data = replace(data, available=rng.uniform(0.9, 1, shape), curtailed=rng.random(shape) < 0.05, inputs=inputs)
    fit = MODELS[name].sample(data[:14], 30, tune=30, chains=1, random_seed=1, progressbar=False)
    fit.save(tmp_path / "fit.nc")
    again = bw.load(tmp_path / "fit.nc")
    assert again.data.deadline.equals(data.deadline[:14]) and grids(again.data).keys() == grids(data).keys()
    for key, grid in grids(data[:14]).items():
        np.testing.assert_array_equal(grids(again.data)[key], grid)
    one, two = (own.predict(data[-1], 10, random_seed=1, history=data).paths for own in (fit, again))
    np.testing.assert_allclose(one, two)
    assert again.waic().elpd == pytest.approx(fit.waic().elpd) and isinstance(again.diagnostics(), list)
