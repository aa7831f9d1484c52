import numpy as np
import pytest
from scipy import stats

from bayes_windsde.inference.ridges import Ridge


def horn(x):
    """A log-Gamma spine, about which the other two bend, widen and turn."""
    spine, bend, width = x[0], x[0] ** 2 / 2, np.exp(x[0] / 3)
    a, b = (x[1] - bend) / width, x[2] - spine * x[1] / 4
    slope = 2 * (1 - np.exp(spine / 2)) + a * spine / width + (a * a - 1) / 3 + b * x[1] / 4
    height = 2 * spine - 4 * np.exp(spine / 2) - (a * a + b * b) / 2 - spine / 3
    return height, np.array([slope, b * spine / 4 - a / width, -b])


@pytest.fixture(scope="module")
def ridge():
    return Ridge.of(horn, 3, 0)


def differences(function, z):
    return np.array([(function(z + step) - function(z - step)) / 2e-6 for step in 1e-6 * np.eye(3)])


@pytest.mark.parametrize("spine", [-7, -5.9, -3.6, -1.3, 0.1, 2.2, 5.1, 6.5])
def test_the_jacobian_and_the_gradient_are_exact_even_beyond_the_last_station(ridge, spine):
    z, straight = np.array([spine, 0.7, -1.2]), ridge.straightened(horn)
    height, gradient = straight(z)
    assert height == pytest.approx(horn(ridge.bent(z))[0] + np.log(np.linalg.det(differences(ridge.bent, z))), abs=1e-5)
    np.testing.assert_allclose(gradient, differences(lambda z: straight(z)[0], z), rtol=1e-4, atol=1e-4)


def test_a_bent_and_lopsided_law_becomes_a_standard_normal_one(ridge):
    points, straight = np.random.default_rng(1).standard_normal((300, 3)), ridge.straightened(horn)
    before, after = ([density(z)[0] + z @ z / 2 for z in points] for density in (horn, straight))
    assert np.std(after) < 0.1 and np.std(before) > 1
    scores = np.array([-2.0, 0, 2])
    quantiles = 2 * np.log(stats.gamma.ppf(stats.norm.cdf(scores), 4) / 4)
    np.testing.assert_allclose([ridge.bent(np.array([s, 0, 0]))[0] for s in scores], quantiles, atol=0.04)


def test_there_is_no_ridge_where_there_is_no_density():
    assert Ridge.of(lambda x: (-np.inf, np.full(2, np.nan)), 2, 0) is None
