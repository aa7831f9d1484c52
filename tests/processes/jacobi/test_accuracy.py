"""Every likelihood against the printed formulas, solved tightly by SciPy."""

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import KEYS

import bayes_windsde as bw

TARGETS = np.linspace(0.001, 0.999, 200)
pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def log_uniform(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


def one_transition(x0, x1, forecast, minutes):
    x0, x1 = np.broadcast_arrays(x0, x1)
    return bw.Segments.from_arrays(np.c_[x0, x1], np.tile(forecast, (len(x1), 1)), step=f"{minutes}min")


def assert_close(ours, expected):
    assert np.max(np.abs(ours - expected) / (1 + np.abs(expected))) < 1e-3


@pytest.mark.parametrize("key", KEYS)
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    theta0=st.just(50.0) | log_uniform(0.01, 50),
    g=st.just(2.0) | log_uniform(0.005, 2),
    delta=st.just(5.0) | log_uniform(0.01, 5),
    minutes=st.sampled_from([1, 5, 10, 15, 30, 60]),
    p0=st.floats(0, 1),
    slope=st.sampled_from([-24.0, 24.0]) | st.floats(-3, 3),
    x0=st.floats(0.001, 0.999),
)
def test_density_matches_a_tight_solver_wherever_the_measurement_falls(key, theta0, g, delta, minutes, p0, slope, x0):
    h = minutes / 1440
    raw = np.clip([p0, p0 + slope * h], 0, 1)
    p, alpha = np.clip(raw, 0.02, 0.98), g / theta0
    model, params = bw.Model(*key), {"theta0": theta0, "alpha": alpha, "delta": delta}

    later = model.log_likelihood(one_transition(x0, TARGETS, raw, minutes), **params).values[:, 1]
    assert_close(later, reference.logpdf(key, theta0, g, x0, TARGETS, p, h))
    early = model.log_likelihood(one_transition(TARGETS, 0.5, raw, minutes), **params).values[:, 0]
    assert_close(early, reference.early_logpdf(key, theta0, g, delta, TARGETS, p[0], (p[1] - p[0]) / h))


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize(("theta0", "x0"), [(0.01, 0.01), (2, 0.3), (50, 0.9)])
def test_a_jump_from_zero_to_capacity_within_one_step(key, theta0, x0):
    data = one_transition(x0, TARGETS, [0, 1], 60)
    ours = bw.Model(*key, initial=False).log_likelihood(data, theta0=theta0, alpha=0.3 / theta0).values[:, 0]
    assert_close(ours, reference.logpdf(key, theta0, 0.3, x0, TARGETS, np.array([0.02, 0.98]), 1 / 24))


@pytest.mark.parametrize("key", KEYS)
def test_density_integrates_to_one(key):
    grid = np.linspace(0.2, 0.8, 3001)
    data = one_transition(0.47, grid, [0.5, 0.51], 10)
    density = np.exp(bw.Model(*key, initial=False).log_likelihood(data, theta0=2, alpha=0.05).values[:, 0])
    assert np.trapezoid(density, grid) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("day_types", [False, True])
def test_no_parameter_value_gives_nan(key, day_types):
    extremes = [0, 1e-300, 1e-9, 1, 1e4, 1e11, 1e300, np.inf]
    theta0, alpha, delta = (axis.ravel() for axis in np.meshgrid(extremes, extremes, extremes))
    rows = (len(theta0), 1)
    data = bw.Segments.from_arrays(np.tile([0, 1, 0.5, 0, 1e-9], rows), np.tile([1, 0, 0.5, 1, 0], rows), step="1h")
    model = bw.Model(*key, day_types=day_types)
    values = model.log_likelihood(data, theta0=theta0, alpha=alpha, delta=delta, sigma=0.5 if day_types else None)
    assert (values < np.inf).all()
    assert np.isfinite(values[(theta0 == 1) & (alpha == 1) & (delta == 1)]).all()


@pytest.mark.parametrize("key", KEYS)
def test_long_transitions_follow_the_whole_forecast_and_bridge_gaps(key):
    rng = np.random.default_rng(0)
    forecast = np.clip(0.3 + np.cumsum(rng.normal(0, 0.04, 31)), 0.02, 0.98)
    observed = np.clip(forecast + rng.normal(0, 0.03, 31), 0.01, 0.99)
    observed[12] = np.nan
    data = bw.Segments.from_arrays(observed, forecast, step="10min")
    ours = bw.Model(*key, initial=False, horizon="1h").log_likelihood(data, theta0=3, alpha=0.05)[0]

    spans = [(0, 6), (6, 18), (18, 24), (24, 30)]
    expected = [
        reference.logpdf(key, 3, 0.15, observed[a], observed[b], forecast[a : b + 1], 1 / 144) for a, b in spans
    ]
    assert ours.used.values.tolist() == [True, False, True, True, True]
    assert ours[1] == 0
    assert_close(ours.values[ours.used], np.array(expected))


def test_a_hole_in_the_forecast_leaves_out_the_transitions_that_touch_it():
    data = bw.Segments.from_arrays([np.nan, 0.4, 0.42, 0.41, 0.43, 0.44], [0.4, 0.4, 0.4, np.nan, 0.4, 0.4])
    values = bw.Model().log_likelihood(data, theta0=2, alpha=0.05, delta=1)[0]
    assert values.used.values.tolist() == [False, False, True, False, False, True]
    assert_close(values[5].item(), reference.logpdf(KEYS[0], 2, 0.1, 0.43, 0.44, np.full(2, 0.4), 1 / 144))


def test_day_types_mix_three_plain_models(example):
    data, params = example[:5], {"theta0": 2, "delta": 0.5}
    alphas = 0.05 * np.exp(0.4 * np.sqrt(3) * np.array([-1, 0, 1]))
    plain = np.array([bw.Model(horizon="2h").log_likelihood(data, alpha=a, **params).sum("transition") for a in alphas])
    mixed = bw.Model(horizon="2h", day_types=True).log_likelihood(data, alpha=0.05, sigma=0.4, **params)
    np.testing.assert_allclose(mixed.sum("transition"), np.log(np.array([1, 4, 1]) / 6 @ np.exp(plain)))


@pytest.mark.parametrize("theta0", [1.9, 10, 50])
def test_real_days_match_the_solver(uruguay, theta0):
    data = uruguay[0][np.argsort(uruguay[0].forecast.min(axis=1))[:2]]
    ours = bw.Model(initial=False).log_likelihood(data, theta0=theta0, alpha=0.097 / theta0).values
    for row, x, p in zip(ours, data.observed, np.clip(data.forecast, 0.02, 0.98), strict=True):
        expected = [reference.logpdf(KEYS[0], theta0, 0.097, x[i], x[i + 1], p[i : i + 2], 1 / 144) for i in range(144)]
        assert_close(row, np.array(expected))
