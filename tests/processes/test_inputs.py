"""Other providers and the weather, on simulated days whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

import bayes_windsde as bw
from bayes_windsde.backtesting.refits import approximated

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
DAYS, TRAINED = 150, 120


@pytest.fixture(scope="module")
def data():
    """Provider B's error has half the variance of A's, so deserves two thirds. Wind from the east adds power."""
    rng = np.random.default_rng(1)

    def noise(hours):
        x = gaussian_filter1d(rng.normal(size=24 * DAYS), hours)
        return x / x.std()

    wind, direction = 0.8 + 0.22 * noise(10), (180 + 150 * noise(8)) % 360
    angles = {
        "actual": wind + 0.04 * np.sin(np.radians(direction)) + 0.02 * noise(1),
        "forecast": wind + 0.08 * noise(3),
        "b": wind + 0.08 / np.sqrt(2) * noise(3),
    }
    frame = pd.DataFrame({name: np.sin(np.clip(z, 0, np.pi / 2)) ** 2 for name, z in angles.items()})
    frame = frame.assign(direction=direction, junk=10 + noise(3)).set_index(
        pd.date_range("2024", periods=24 * DAYS, freq="h")
    )
    return bw.Segments.from_frame(frame, other_forecasts="b", weather="junk", direction="direction")


@pytest.fixture(scope="module")
def fits(data):
    models = {"latent": bw.LatentModel(), "calibrated": bw.Model.calibrated()}
    return {name: approximated(model, data[:TRAINED], np.random.default_rng(1)) for name, model in models.items()}


def judged(fit, days):
    return fit.predict(days, 300, random_seed=1).score().table["model"]


def test_the_weights_and_effects_are_the_true_ones(fits):
    fit = fits["latent"]
    weights, effects = fit.process.provider_weights(fit.draws), fit.process.weather_effects(fit.draws)
    assert weights.index.tolist() == ["forecast", "b"] and weights["mean"].sum() == pytest.approx(1)
    assert weights.loc["b", "mean"] == pytest.approx(2 / 3, abs=0.06) and 0.5 < weights.loc["b", "low"] < 2 / 3
    np.testing.assert_allclose(effects["direction"].loc[[90, 180, 270], "mean"], [0.035, 0, -0.035], atol=0.012)
    assert effects["junk"]["mean"].abs().max() < 0.005


@pytest.mark.parametrize("name", ["latent", "calibrated"])
def test_a_missing_input_gives_wider_bands_that_hold(data, fits, name):
    days = data[TRAINED:]
    with pytest.warns(bw.WindSDEWarning, match="is missing in 30 segments"):
        without = judged(fits[name], replace(days, inputs={}))
    full = judged(fits[name], days)
    assert full["crps"] < 0.65 * without["crps"] and without["width_90"] > 1.5 * full["width_90"]
    # The calibrated model's paths are too rough for these smooth errors, and cover too little with every input too.
    assert without["coverage_90"] == pytest.approx(0.9 if name == "latent" else full["coverage_90"], abs=0.06)


@pytest.mark.parametrize(
    ("key", "factor"), [(("weather", "junk"), 3.6), (("other_forecasts", "b"), 1000), (("other_forecasts", "b"), 0.001)]
)
def test_an_input_in_another_unit_is_named_and_counts_as_missing(data, fits, key, factor):
    day = data[TRAINED + data.forecast[TRAINED:-1].mean(axis=1).argmax()]
    with pytest.warns(bw.WindSDEWarning, match=f'"{key[1]}" is far outside its training range'):
        odd = fits["latent"].predict(
            replace(day, inputs=day.inputs | {key: day.inputs[key] * factor}), 50, random_seed=1
        )
    lacking = fits["latent"].predict(
        replace(day, inputs=day.inputs | {key: day.inputs[key] * np.nan}), 50, random_seed=1
    )
    np.testing.assert_allclose(odd.paths, lacking.paths)


def test_gaps_in_the_training_inputs_and_a_constant_one_do_no_harm(data):
    gappy = np.where((np.arange(len(data)) % 3 == 0)[:, None], np.nan, data.inputs["other_forecasts", "b"])
    own = replace(data, inputs={("other_forecasts", "b"): gappy, ("weather", "stuck"): np.ones(gappy.shape)})
    fit = approximated(bw.LatentModel(), own[:TRAINED], np.random.default_rng(1))
    assert "'stuck' are missing or constant" in fit.process.notes[0]
    assert fit.process.provider_weights(fit.draws).loc["b", "mean"] == pytest.approx(2 / 3, abs=0.1)
    assert judged(fit, own[TRAINED:])["coverage_90"] == pytest.approx(0.9, abs=0.06)


def test_disagreement_widens_the_band():
    rng, days = np.random.default_rng(2), 100
    doubt = rng.choice([0.01, 0.12], (days, 1))
    middle, apart = np.full((days, 25), 0.5), doubt * rng.choice([-1, 1], (days, 1))
    observed = np.clip(middle + 0.7 * doubt * rng.normal(size=middle.shape), 0, 1)
    data = replace(bw.Segments.from_arrays(observed, middle, "1h"), inputs={("other_forecasts", "b"): middle + apart})
    spread = approximated(bw.LatentModel(), data, rng).predict(data, 100, random_seed=1).paths.std("path").mean("time")
    assert spread[doubt[:, 0] > 0.1].mean() > 4 * spread[doubt[:, 0] < 0.1].mean()


@pytest.mark.parametrize(("key", "factor"), [(("other_forecasts", "b"), 0), (("weather", "junk"), 3.6)])
def test_a_bad_input_of_last_week_counts_as_missing_among_the_recent_errors(data, fits, key, factor):
    def after(factor):
        week = (np.arange(len(data)) >= TRAINED)[:, None]
        history = replace(data, inputs=data.inputs | {key: np.where(week, factor, 1) * data.inputs[key]})
        return history, fits["latent"].predict(data[TRAINED + 8], 20, random_seed=1, history=history).paths

    history, paths = after(factor)
    np.testing.assert_allclose(paths, after(np.nan)[1])
    with pytest.warns(bw.WindSDEWarning, match=f'"{key[1]}" is far outside'):
        bw.backtest(bw.Model(), history[100:130], "20D", paths=2, progressbar=False)
