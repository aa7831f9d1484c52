from dataclasses import replace

import numpy as np
import pytest
import reference
from scipy import signal, stats

import bayes_windsde as bw
from bayes_windsde.evaluation.resampling import resampled
from bayes_windsde.processes.jacobi.recalibration import Recalibration

TRUTH = {"theta0": 2.0, "alpha": 0.05, "delta": 0.5}


def simulated(train, test, **changes):
    return bw.Model().simulate(train, test, **TRUTH | {"paths": 300, "random_seed": 1} | changes)


def crps(x, y):
    return np.abs(x - y[..., None]).mean(-1) - np.abs(x[..., None] - x[..., None, :]).mean((-1, -2)) / 2


def test_scores_are_their_definitions(example):
    scenarios = simulated(example[4:], example[:4], paths=100)
    x, y, table = scenarios.paths.values, example.observed[:4], scenarios.score().table
    low, high = np.quantile(x, [0.05, 0.95], axis=-1)
    levels = np.linspace(0.05, 0.95, 19)[:, None, None]
    miss = y - np.quantile(x, levels.ravel(), axis=-1)
    hx, hy = x[:, ::6], y[:, ::6]
    variogram = (
        np.sqrt(np.abs(hx[:, None] - hx[:, :, None])).mean(-1) - np.sqrt(np.abs(hy[:, None] - hy[:, :, None]))
    ) ** 2
    expected = {
        "coverage_90": ((low <= y) & (y <= high)).mean(),
        "width_90": (high - low).mean(),
        "crps": crps(x, y).mean(),
        "pinball": np.maximum(levels * miss, (levels - 1) * miss).mean(),
        "ramp_crps": crps(x[:, 6:] - x[:, :-6], y[:, 6:] - y[:, :-6]).mean(),
        "variogram_score": variogram.mean(),
    }
    assert table["model"][list(expected)].to_dict() == pytest.approx(expected)
    between = np.linalg.norm(hx[..., None] - hx[..., None, :], axis=1).mean()
    energy = np.linalg.norm(hx - hy[..., None], axis=1).mean() - between / 2
    assert table.loc["energy_score", "model"] == pytest.approx(energy / 5, rel=0.04)
    assert table.loc["crps", "baseline"] == pytest.approx(crps(scenarios.baseline.paths.values, y).mean())


@pytest.fixture(scope="module")
def many_days(example):
    """Enough days from an Euler scheme, each starting with no error, for calibration to show."""
    forecast = np.tile(np.clip(example.forecast, 0.02, 0.98), (5, 1))
    observed = reference.euler(forecast, 1 / 144, 2.0, 0.1, forecast[:, 0], np.random.default_rng(0), 10)
    return bw.Segments.from_arrays(observed[:, ::3], forecast[:, ::3], step="30min")


def test_the_true_model_is_calibrated_and_outranks_a_narrow_one(example, many_days):
    true, narrow = (simulated(example, many_days, alpha=alpha, delta=1e-6).score() for alpha in (0.05, 0.005))
    for level in (50, 90):
        assert true.table.loc[f"coverage_{level}", "model"] == pytest.approx(level / 100, abs=0.05)
    assert (
        stats.kstest(true.pit["model"], "uniform").statistic
        < 0.06
        < stats.kstest(narrow.pit["model"], "uniform").statistic
    )
    ranking = bw.rank({"narrow": narrow, "true": true})
    assert ranking.index.tolist() == ["true", "narrow"]
    assert ranking.loc["narrow", "difference_low"] > 0
    assert ranking.loc["true", "p_best"] > 0.99

    means = resampled(true.by_point["crps"], 1)
    assert true.table.loc["crps", ["model_low", "model_high"]].tolist() == pytest.approx(
        np.quantile(means[1:], [0.05, 0.95])
    )
    with pytest.raises(bw.ModelError, match="same measurements"):
        bw.rank({"all": true, "some": simulated(example[3:], example[:3]).score()})


def test_intraday_scores_count_only_what_lies_ahead(example):
    scores = simulated(example[1::2], example[::2], given="6h").score()
    assert scores.by_lead.index[0] == np.timedelta64(370, "m")
    for source in ("model", "baseline"):
        assert scores.by_lead[source, "crps"].iloc[0] < 0.4 * scores.by_lead[source, "crps"].iloc[-1]


def test_the_baseline_recovers_a_known_copula_and_its_margins():
    rng = np.random.default_rng(0)
    lags = np.abs(np.arange(25)[:, None] - np.arange(25))
    z = rng.multivariate_normal(np.zeros(25), 0.8**lags, 3000)
    forecast = np.repeat(rng.uniform(0.3, 0.7, (3000, 1)), 25, axis=1)
    train = bw.Segments.from_arrays(forecast + 0.02 + 0.08 * forecast * z, forecast, step="1h")
    paths = simulated(train, bw.Segments.from_arrays(None, np.full(25, 0.6), step="1h"), paths=200_000).baseline.paths[
        0
    ]
    assert [paths.mean().item(), paths.std().item()] == pytest.approx([0.62, 0.048], abs=0.003)
    np.testing.assert_allclose(np.corrcoef(paths), 0.8**lags, atol=0.05)


def test_recalibration_removes_a_bias_and_a_delay_and_leaves_a_good_forecast(many_days):
    def error(data, centre):
        return np.abs(data.observed - centre).mean()

    train, test = many_days.split()
    assert error(test, Recalibration.learn(train)[0](test)) < 1.02 * error(test, test.forecast)

    late = np.pad(many_days.forecast, ((0, 0), (2, 0)), "edge")[:, :-2]
    bad_train, bad_test = bw.Segments.from_arrays(many_days.observed, late**0.6, step="30min").split()
    assert error(test, bad_test.forecast) > 1.5 * error(test, test.forecast)
    assert error(test, Recalibration.learn(bad_train)[0](bad_test)) < 1.1 * error(test, test.forecast)


def test_time_of_day_follows_the_clock_and_not_the_position(example):
    night = 0.1 * np.cos(2 * np.pi * np.arange(145) / 144)
    train = replace(example, observed=np.clip(example.forecast + night, 0, 1), start=example.start.normalize())
    learned, flat = Recalibration.learn(train)[0], replace(train[:1], forecast=np.full((1, 145), 0.5))
    at_midnight, at_noon = learned(flat)[0], learned(replace(flat, start=flat.start + np.timedelta64(12, "h")))[0]
    assert at_midnight[0] - at_midnight[72] > 0.15
    np.testing.assert_allclose(at_noon[:73], at_midnight[72:])


@pytest.mark.parametrize("memory", [0, 0.5])
def test_intervals_allow_for_weather_that_lasts(memory):
    """The mean of n steps of an AR(1) has the variance 1 / (n (1 - memory)^2), for unit shocks."""
    daily = signal.lfilter([1], [1, -memory], np.random.default_rng(1).standard_normal(3000))
    assert resampled(daily[:, None], 1)[1:].std() == pytest.approx(3000**-0.5 / (1 - memory), rel=0.1)
