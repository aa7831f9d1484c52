from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from latent_reference import DYNAMICS, SHIFTS, WEIGHTS, correlation, forecasts, history, measured, parameters, scores
from scipy import stats
from tables import table

import bayes_windsde as bw
from bayes_windsde.data.reader import read_to_predict
from bayes_windsde.inference.laplace import laplace
from bayes_windsde.inference.model import bind
from bayes_windsde.inference.predictor import Predictor

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
SCALE = np.exp(-2.2)


def fitted(train):
    process = bind(bw.LatentModel(), train)
    return Predictor(process, laplace(process).draws(200, np.random.default_rng(1)))


def scores_of(values, observed, level=0.5, **options):
    """The normal scores behind 40,000 paths at fixed parameters, on a flat forecast without recent errors."""
    process = bind(bw.LatentModel(), replace(history(10), start=None))
    predictor = Predictor(process, {name: np.array([value]) for name, value in values.items()})
    data = bw.Segments.from_arrays(observed, np.full(13, level), "20min")
    paths = predictor.predict(data, 40_000, random_seed=1, **options).paths.values[0]
    return (np.arcsin(np.sqrt(paths)) - np.arcsin(np.sqrt(0.01 + 0.98 * level))) / SCALE, paths


def test_paths_have_the_margins_and_the_steps_of_the_definition():
    u, _ = scores_of(parameters(), None)
    expected = sum(w * correlation(DYNAMICS, shift, 13, 1 / 3) for w, shift in zip(WEIGHTS, SHIFTS, strict=True))
    np.testing.assert_allclose(np.cov(u), expected, atol=0.025)
    np.testing.assert_allclose(np.cov(np.diff(u, axis=0)), np.diff(np.diff(expected, axis=0)), atol=0.003)
    assert stats.kstest(u[7], "norm").pvalue > 0.001


def test_jumps_give_steps_heavy_tails_and_keep_their_variance():
    plain, jumpy = (np.diff(scores_of(parameters(jump_size=size), None)[0], axis=0)[4:] for size in (1e-6, 3.0))
    assert jumpy.var() == pytest.approx(plain.var(), rel=0.03)
    assert np.abs(jumpy).mean() < 0.94 * np.abs(plain).mean()


@pytest.mark.parametrize("level", [0.0, 1.0])
def test_paths_stand_on_a_bound_as_often_as_the_margins_say(level):
    _, paths = scores_of(parameters(), None, level)
    assert (paths == level).mean() == pytest.approx(stats.norm.cdf(-np.arcsin(0.1) / SCALE), abs=0.006)
    assert ((paths >= 0) & (paths <= 1)).all()


def test_given_is_gaussian_conditioning_and_never_looks_ahead():
    values, known = parameters(sigma=1e-6), np.array([0.5, 0.9, 1.2, 1.1])
    observed = np.sin(np.pi / 4 + SCALE * np.r_[known, np.full(9, -3)]) ** 2
    u, _ = scores_of(values, observed, given="1h")
    c = correlation(values, 0, 13, 1 / 3)
    gain = np.linalg.solve(c[:4, :4], c[:4, 4:]).T
    np.testing.assert_allclose(u[4:].mean(axis=1), gain @ known, atol=0.02)
    np.testing.assert_allclose(u[4:].var(axis=1), np.diag(c[4:, 4:] - gain @ c[:4, 4:]), rtol=0.04)


@pytest.fixture(scope="module")
def drifting():
    """A bias that wanders over weeks, which only recent errors can tell."""
    data, rng = forecasts(600), np.random.default_rng(2)
    drift = 0.7 * np.sin(np.arange(600)[:, None] / [4.3, 6.1, 9.7]).sum(axis=1)
    return measured(data, 0.5 * scores(DYNAMICS, 600, 25, 1, rng) + drift[:, None], 0.1)


@pytest.fixture(scope="module")
def predictor(drifting):
    return fitted(drifting[:300])


def test_recent_errors_narrow_the_bands_and_without_them_the_bands_still_hold(drifting, predictor):
    later = drifting[300:]

    def judged(**options):
        unmeasured = replace(later, observed=np.full_like(later.observed, np.nan))
        bands = predictor.predict(unmeasured, 300, random_seed=1, **options).bands(0.9)
        low, high = bands["lower"].values[0], bands["upper"].values[0]
        return np.mean((low <= later.observed) & (later.observed <= high)), np.mean(high - low)

    (held, narrow), (held_too, wide) = judged(history=drifting), judged()
    assert narrow < 0.8 * wide and narrow < judged(history=drifting, notice="6D")[1]
    assert 0.84 < held < 0.96 and 0.84 < held_too < 0.97


def test_earlier_segments_of_the_data_serve_as_history(drifting, predictor):
    within = predictor.predict(drifting[:110], 16, random_seed=1).paths[-1]
    tomorrow = replace(drifting[109], observed=np.full((1, 25), np.nan))
    np.testing.assert_allclose(predictor.predict(tomorrow, 16, random_seed=1, history=drifting).paths[0], within)


def test_a_short_notice_carries_the_last_hours_into_the_day(drifting, predictor):
    def middle(change):
        observed = drifting.observed.copy()
        observed[119, 18:] += change
        scenarios = predictor.predict(
            drifting[120], 2000, random_seed=1, history=replace(drifting, observed=observed), notice="0h"
        )
        return scenarios.paths.values[0].mean(axis=1)

    gap = middle(0.1) - middle(0)
    assert 0.05 < gap[0] < 0.12 and abs(gap[-1]) < gap[0] / 3


@pytest.mark.parametrize(
    ("history", "words"),
    [
        (lambda data: replace(data, start=None), "needs time stamps"),
        (lambda data: replace(data, start=data.start.tz_localize("UTC")), "same tz"),
    ],
)
def test_a_history_that_cannot_be_placed_in_time_is_refused(drifting, predictor, history, words):
    with pytest.raises(bw.DataError, match=words):
        predictor.predict(drifting[120], 8, history=history(drifting))


@pytest.mark.parametrize("step", ["5min", "1h"])
@pytest.mark.parametrize("fault", ["gaps", "spells", "all zero", "constant"])
def test_a_month_of_awkward_data_gives_finite_paths(step, fault):
    data = history(30, step)
    observed, forecast, points = data.observed.copy(), data.forecast.copy(), data.forecast.shape[1]
    if fault == "gaps":
        observed[np.random.default_rng(1).random(observed.shape) < 0.4] = observed[5:9] = forecast[
            12, : points // 3
        ] = np.nan
    elif fault == "spells":
        observed[3:9], observed[20:24] = 0, 1
    else:
        observed[:] = forecast[:] = 0.4 * (fault == "constant")
    data = replace(data, observed=observed, forecast=forecast)
    model = fitted(data)
    for options in ({}, {"given": pd.Timedelta("12h"), "notice": "1h"}):
        paths = model.predict(data[20:], 16, random_seed=1, **options).paths.values
        assert np.isfinite(paths[:, points // 2 + 1 :]).all()


@pytest.mark.parametrize("notice", ["12h", "0h"])
def test_a_25th_hour_has_the_notice_of_its_day(notice, tmp_path):
    frame, predictor = table("2025-10-25", 98, "30min", "Europe/Berlin"), fitted(history(10))

    def long_day(lowered):
        frame.assign(actual=frame["actual"] - 300 * lowered).to_csv(tmp_path / "a.csv", index=False)
        days = read_to_predict(tmp_path / "a.csv", capacity=1000, tz="Europe/Berlin")
        return predictor.predict(days[1:], 8, history=days, notice=notice, random_seed=1).paths.values

    plain = long_day(0)
    assert len(plain) == 2
    np.testing.assert_array_equal(long_day(frame.index >= 48), plain)
    assert np.nanmean(long_day(frame.index < 48)[1] - plain[1]) < -0.01
