import numpy as np
import pytest
import reference
from scipy import stats

from bayes_windsde.processes.jacobi.simulate import simulate

H = 1 / 144


def paths(dynamics, p, theta0, g, n=40_000, delta=None, start=None, h=H):
    ones = np.ones(n)
    delta = None if delta is None else delta * ones
    return simulate(dynamics, p, h, 0.02, theta0 * ones, g * ones, np.random.SeedSequence(1), delta=delta, start=start)


def assert_moments(sample, mean, variance):
    assert abs(sample.mean() - mean) < 4 * np.sqrt(variance / sample.size)
    assert abs(sample.var() - variance) < 4 * ((sample - mean) ** 2).std() / np.sqrt(sample.size)


@pytest.mark.parametrize("dynamics", ["tracking", "reverting"])
def test_paths_stay_in_bounds_and_follow_the_moment_odes(dynamics):
    p = np.interp(np.arange(73), [0, 20, 26, 50, 72], [0.3, 0.02, 0.98, 0.98, 0.5])
    x = paths(dynamics, p, 2.0, 0.3, start=0.4)
    assert x.min() >= 0
    assert x.max() <= 1
    for t in (1, 20, 23, 50, 72):
        assert_moments(x[t], *reference.moments(dynamics, 2.0, 0.3, 0.4, p[: t + 1], H))


def test_the_early_transition_sets_the_first_spread():
    x = paths("tracking", np.array([0.4, 0.402]), 2.0, 0.1, delta=0.9)
    origin = 0.4 - 0.9 * 0.002 / H
    assert_moments(x[0], *reference.moments("tracking", 2.0, 0.1, origin, np.array([origin, 0.4]), 0.9))


@pytest.mark.parametrize(("g", "start"), [(0.1, 0.3), (2, 0.05), (2, 0.001), (30, 0.5)])
def test_one_step_has_the_matched_beta_law_at_any_shape(g, start):
    p = np.array([0.3, 0.3])
    mean, variance = reference.moments("reverting", 0.1, g, start, p, H)
    size = mean * (1 - mean) / variance - 1
    x = paths("reverting", p, 0.1, g, n=200_000, start=start)[1]
    assert stats.kstest(x, stats.beta(mean * size, (1 - mean) * size).cdf).pvalue > 0.001


def test_paths_are_independent_of_their_neighbours():
    x = paths("tracking", np.full(2, 0.5), 2.0, 0.1, start=0.5)[1]
    assert max(abs(np.corrcoef(x[lag:], x[:-lag])[0, 1]) for lag in range(1, 20)) < 4 / np.sqrt(x.size)


def test_the_law_after_hours_is_that_of_a_fine_euler_scheme():
    p = np.linspace(0.15, 0.3, 25)
    euler = reference.euler(np.tile(p, (20_000, 1)), H, 2.0, 0.3, np.full(20_000, 0.1), np.random.default_rng(0), 20)
    assert stats.ks_2samp(paths("tracking", p, 2.0, 0.3, start=0.1)[-1], euler[:, -1]).pvalue > 0.001


@pytest.mark.parametrize(("theta0", "g"), [(1e-9, 1e-30), (1e9, 1e9), (1e300, 1e300), (1e-9, 1e5)])
def test_absurd_parameters_still_end_in_bounds(theta0, g):
    x = paths("tracking", np.array([0.02, 0.98, 0.5]), theta0, g, n=101, delta=1.0)
    assert x.shape == (3, 101)
    assert ((x >= 0) & (x <= 1)).all()
