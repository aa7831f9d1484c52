"""Sites whose days start at different hours, or overlap, are joined by real time."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

import bayes_windsde as bw
from bayes_windsde.inference.laplace import laplace
from bayes_windsde.inference.model import bind
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.portfolio.correlation import learned_factors
from bayes_windsde.portfolio.paths import joined
from bayes_windsde.predict.ensemble import Simulated
from bayes_windsde.predict.request import requests

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")
HOURS, BETWEEN = 24 * 90, 0.7


def farm(k, hour=0, days=1):
    """One unbroken series for each k, cut into segments of `days` that start daily at `hour`."""
    shared, own = (np.random.default_rng(seed).standard_normal(HOURS) for seed in (0, k + 1))
    error = lfilter([np.sqrt(1 - 0.88**2)], [1, -0.88], np.sqrt(BETWEEN) * shared + np.sqrt(1 - BETWEEN) * own)
    forecast = 0.5 + 0.2 * np.sin(np.arange(HOURS) / 11 + k)
    grids = (sliding_window_view(x[hour:], 24 * days + 1)[::24][:86] for x in (forecast + 0.06 * error, forecast))
    start = pd.date_range(f"2024-01-01 {hour}:00", periods=86, tz="UTC")
    return bw.Segments(*grids, pd.Timedelta("1h"), start)


def fitted(data):
    process = bind(bw.LatentModel(), data)
    return Predictor(process, laplace(process).draws(50, np.random.default_rng(1)))


@pytest.fixture(scope="module")
def fits():
    return {"a": fitted(farm(0)), "b": fitted(farm(1)), "late": fitted(farm(1, hour=9))}


def scenarios(predictors, days, paths=4000):
    sources, asked = joined(predictors, learned_factors(predictors), days), requests(days, paths, 1, None, None, "12h")
    return bw.PortfolioScenarios({name: Simulated(sources[name], asked[name]) for name in days})


def test_the_correlation_is_the_same_wherever_the_days_are_cut(fits):
    together, apart = (learned_factors({"a": fits["a"], "b": fits[b]}) for b in ("b", "late"))
    np.testing.assert_allclose(together.correlations()[:, 0, 1], BETWEEN, atol=0.1)
    np.testing.assert_allclose(apart.correlations(), together.correlations(), atol=0.07)
    assert apart.overlap.tolist() == [[86, 86], [86, 86]]


@pytest.mark.parametrize("trained", ["late", "b"])
def test_paths_are_correlated_at_every_hour_and_each_site_keeps_its_bands(fits, trained):
    def correlations(a, b):
        return np.array([np.corrcoef(one, other)[0, 1] for one, other in zip(a, b, strict=True)])

    together = scenarios({"a": fits["a"], "b": fits["b"]}, {"a": farm(0)[-1], "b": farm(1)[-1]})
    usual = correlations(together["a"].paths[0], together["b"].paths[0]).mean()
    # A day's own earlier measurements would narrow the next one's bands.
    late = replace(farm(1, hour=9)[-2:], observed=np.full((2, 25), np.nan))
    joint = scenarios({"a": fits["a"], "b": fits[trained]}, {"a": farm(0)[-1], "b": late})
    a, b = joint["a"].paths.values[0], joint["b"].paths.values
    b = np.vstack([b[0, 15:24], b[1, :16]])
    assert usual > 0.5
    np.testing.assert_allclose(correlations(a, b), usual, atol=0.09)
    np.testing.assert_allclose(joint.total().paths[0], (a + b) / 2)
    alone = fits[trained].predict(late, 4000, random_seed=2)
    np.testing.assert_allclose(joint["b"].paths.std("path"), alone.paths.std("path"), rtol=0.1)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(joint))["a"].paths[0], a)


def test_a_time_that_two_segments_hold_counts_once():
    """Thirty segments of two days span 31 days. Spoiling what a newer segment covers changes nothing."""
    predictors = {name: fitted(farm(k, days=2)[:30]) for k, name in enumerate("ab")}
    before = learned_factors(predictors)
    assert before.overlap[0, 1] == 31
    predictors["a"].process.normal_scores.u[:-1, 25:] *= -1
    np.testing.assert_array_equal(learned_factors(predictors).loadings, before.loadings)


def test_days_that_start_together_give_the_factors_that_they_always_gave():
    saved = bw.load(Path(__file__).parents[1] / "saved/format_2_portfolio.nc")
    factors = learned_factors({name: fit.predictor for name, fit in saved.items()})
    np.testing.assert_allclose(factors.correlations(), saved.correlation, atol=1e-9)
    assert np.diag(factors.overlap).tolist() == saved.summary()["segments"].tolist()


def test_neighbours_share_their_spells(fits):
    """Two days have only the spell in common, so their errors go together across sites as the slow shock does."""
    spelled = {name: Predictor(replace(fits[name].process, spell=0.3), fits[name].draws) for name in "ab"}
    days = {name: replace(farm(k)[-2:], observed=np.full((2, 25), np.nan)) for k, name in enumerate("ab")}
    a, b = (site.paths.values[:, 12] for site in scenarios(spelled, days).values())
    assert np.corrcoef(a[0], b[1])[0, 1] == pytest.approx(BETWEEN * 0.3 * np.exp(-1 / 9), abs=0.06)
    assert np.corrcoef(a[0], b[0])[0, 1] == pytest.approx(BETWEEN, abs=0.08)


def test_wind_and_sun_make_one_portfolio(fits):
    sun = np.tile(np.clip(np.sin((np.arange(25) - 6) * np.pi / 12), 0, 1).round(9), (86, 1))
    solar = replace(farm(1), observed=farm(1).observed * sun, forecast=farm(1).forecast * sun, sun=sun)
    predictors = {"wind": fits["a"], "solar": fitted(solar)}
    assert learned_factors(predictors).correlations()[0, 0, 1] == pytest.approx(BETWEEN, abs=0.15)
    joint = scenarios(predictors, {"wind": farm(0)[-1], "solar": solar[-1]}, 1000)
    wind, panels, total = (one.paths.values[0] for one in (*joint.values(), joint.total()))
    assert not panels[sun[0] == 0].any() and np.corrcoef(wind[12], panels[12])[0, 1] > 0.5
    np.testing.assert_allclose(total, (wind + panels) / 2)
    assert 0 < joint.score().table.loc["crps", "ratio"] < 2


def test_stamps_that_never_fall_together_are_refused():
    india = replace(farm(1), start=farm(1).start + pd.Timedelta("330min"))
    with pytest.raises(bw.DataError, match=r'"a" and "b" start .* apart.*never fall together.*day_start'):
        bw.Portfolio().sample({"a": farm(0), "b": india})
