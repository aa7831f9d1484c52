import math
import operator

import numpy as np
import pytest
from scipy import special, stats
from tracing import RUNNERS, in_graph, in_kernel

from bayes_windsde.numerics import elementary
from bayes_windsde.numerics.namespace import Namespace

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def span(low, high):
    return np.geomspace(low, high, 400)


def signed(low, high):
    return np.r_[-span(low, high), span(low, high)]


def normal_hazard(x):
    return np.sqrt(2 / np.pi) / special.erfcx(-x / np.sqrt(2))


# name: (function, derivative, points, absolute tolerance where either has a zero that is not at 0)
UNARY = {
    "exp": (np.exp, np.exp, np.r_[signed(1e-9, 708), 0], 0),
    "decay": (lambda x: np.exp(-x), lambda x: -np.exp(-x), np.r_[span(1e-9, 690), 0], 0),
    "log": (np.log, np.reciprocal, np.r_[span(1e-300, 1e300), span(0.5, 2.1), 1 + signed(1e-15, 0.1)], 0),
    "log1p": (np.log1p, lambda x: 1 / (1 + x), np.r_[signed(1e-20, 0.999999), span(1, 1e300), 0], 0),
    "sqrt": (np.sqrt, lambda x: 0.5 / np.sqrt(x), span(1e-300, 1e300), 0),
    "sin": (np.sin, np.cos, np.r_[signed(1e-20, 1e12), np.arange(-40, 40) * np.pi / 4], 1e-24),
    "arccos": (np.arccos, lambda x: -((1 - x * x) ** -0.5), np.linspace(-0.9999, 0.9999, 400), 0),
    "arcsinh": (np.arcsinh, lambda x: 1 / np.hypot(1, x), np.r_[signed(1e-20, 1e153), signed(0.1, 10), 0], 0),
    "abs": (np.abs, np.sign, signed(1e-9, 1e9), 0),
    "gammaln": (special.gammaln, special.digamma, np.r_[span(1e-100, 1e100), span(0.1, 200), 1, 2], 1e-10),
    "log_ndtr": (special.log_ndtr, normal_hazard, np.r_[signed(1e-9, 37), signed(0.1, 9), -span(37, 1e9), 0], 0),
}

RNG = np.random.default_rng(0)
X, Y = RNG.uniform(0.1, 3, (2, 64))


def check(rows, expected, rtol=2e-10, atol=0):
    for row, wanted in zip(rows, expected, strict=False):
        np.testing.assert_allclose(row, wanted, rtol=rtol, atol=atol)


@pytest.mark.parametrize("run", RUNNERS)
@pytest.mark.parametrize("name", UNARY)
def test_a_function_and_its_derivative_agree_with_scipy(name, run):
    function, derivative, x, atol = UNARY[name]
    # PyTensor's digamma is good to 1e-9 only.
    rtol = 1e-8 if (name, run.__name__) == ("gammaln", "in_graph") else 2e-10
    check(run(lambda xp, x: getattr(xp, name)(x), x), [function(x), derivative(x)], rtol, atol)


@pytest.mark.parametrize("name", sorted(UNARY.keys() - {"decay"}))
def test_a_kernel_treats_the_ends_of_a_range_as_scipy_does(name):
    x = np.array([0.0, 5e-324, 1e-310, 1, 709.7, 710, 1e200, 1e308, np.inf, np.nan])
    x = x[x != 1e308] if name == "gammaln" else np.r_[x, -x, -740]
    x = x[~((x > 0) & (x < 1e-300))] if name == "gammaln" else x
    ours = in_kernel(lambda xp, x: getattr(xp, name)(x), x)[0]
    np.testing.assert_allclose(ours, UNARY[name][0](x), rtol=2e-10, atol=max(UNARY[name][3], 1e-322))


@pytest.mark.parametrize("run", RUNNERS)
def test_every_function_takes_plain_numbers(run):
    def formula(xp, x):
        total = sum(getattr(xp, name)(number) for name in UNARY for number in (0.75, 1))
        total += xp.minimum(0.1, 2) + xp.maximum(0.1, 2) + xp.where(xp.equal(1, 1), 0.3, 9.0) + xp.stationary(0.7)
        total += xp.patch(9.0, xp.logical_not(xp.equal(1, 2)), lambda: 0.2) + xp.where(xp.abs(-1.0) > 0, 0.1, 9.0)
        return total + xp.beta_logpdf(0.3, 0.25, 8.0) + xp.arcsine_normal_logpdf(0.5, 0.5, 0.5 / math.pi)

    expected = sum(entry[0](number) for entry in UNARY.values() for number in (0.75, 1.0))
    check(run(formula, X), [expected + 3.4 + stats.beta.logpdf(0.3, 2, 6), 0, 0])


FORMULAS = {
    "arithmetic": (
        lambda xp, x, y: (2 - x) * y / 4 + 3 / x - (-y) / x,
        [(2 - X) * Y / 4 + (3 + Y) / X, -Y / 4 - (3 + Y) / X**2, (2 - X) / 4 + 1 / X],
    ),
    "whole powers": (
        lambda xp, x, y: (-x) ** 5 + y**-2 + x**0 + y**1 + x**2.0,
        [-(X**5) + Y**-2 + 1 + Y + X * X, -5 * X**4 + 2 * X, -2 * Y**-3 + 1],
    ),
    "other powers": (
        lambda xp, x, y: x**y + 3.0**x + y**0.3,
        [X**Y + 3**X + Y**0.3, Y * X ** (Y - 1) + np.log(3) * 3**X, np.log(X) * X**Y + 0.3 * Y**-0.7],
    ),
    "minimum": (lambda xp, x, y: xp.minimum(x, y), [np.minimum(X, Y), X < Y, X > Y]),
    "maximum": (lambda xp, x, y: xp.maximum(x, y), [np.maximum(X, Y), X > Y, X < Y]),
    "where": (
        lambda xp, x, y: xp.where(xp.logical_not((x <= 1.0) | (y >= 2.0)), x * y, 0.5),
        [np.where((X > 1) & (Y < 2), arm, other) for arm, other in ((X * Y, 0.5), (Y, 0), (X, 0))],
    ),
    "patch, with a derivative in the rare branch alone": (
        lambda xp, x, y: xp.patch(x, x > 2.8, lambda: y * y) + xp.patch(1.0, x > 2.8, lambda: y),
        [np.where(X > 2.8, Y * Y + Y, X + 1), X <= 2.8, np.where(X > 2.8, 2 * Y + 1, 0)],
    ),
    # The maximum over s of s x - s^2 y, where s is stationary.
    "stationary": (
        lambda xp, x, y: (s := xp.stationary(0.5 * x / y)) * x - s * s * y,
        [X * X / (4 * Y), X / (2 * Y), -((X / (2 * Y)) ** 2)],
    ),
}


@pytest.mark.parametrize("run", RUNNERS)
@pytest.mark.parametrize("name", FORMULAS)
def test_operators_and_choices_have_the_textbook_derivatives(name, run):
    formula, expected = FORMULAS[name]
    check(run(formula, X, Y), expected)


@pytest.mark.parametrize("run", RUNNERS)
def test_beta_density_is_right_from_tiny_shapes_to_huge_ones(run):
    rng = np.random.default_rng(0)
    x, mean, size = rng.uniform(1e-4, 1 - 1e-4, 4000), rng.uniform(0.001, 0.999, 4000), np.geomspace(1e-3, 1e6, 4000)
    a, b = mean * size, (1 - mean) * size
    by_a, by_b = (np.log(y) - special.digamma(shape) + special.digamma(size) for y, shape in ((x, a), (1 - x, b)))
    slopes = [(a - 1) / x - (b - 1) / (1 - x), size * (by_a - by_b), mean * by_a + (1 - mean) * by_b]
    rows = run(lambda xp, *args: xp.beta_logpdf(*args), x, mean, size)
    check(rows[:1], [stats.beta.logpdf(x, a, b)], rtol=1e-9, atol=1e-7)
    check(rows[1:], slopes, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("run", RUNNERS)
def test_arcsine_normal_density_is_right_at_small_and_wide_angles(run):
    def exact(x, centre, variance):
        gap, spread = np.arcsin(np.sqrt(x)) - np.arcsin(np.sqrt(centre)), variance / (4 * centre * (1 - centre))
        return -0.5 * (np.log(2 * np.pi * spread) + gap * gap / spread + np.log(4 * x * (1 - x)))

    rng = np.random.default_rng(0)
    centre, variance = rng.uniform(0.001, 0.999, 2000), 10 ** rng.uniform(-6, 0, 2000)
    x = centre + (rng.uniform(0, 1, 2000) - centre) * np.geomspace(1e-6, 1, 2000)
    points = np.array([x, centre, variance])
    # A complex step gives the derivative with no cancellation.
    slopes = [exact(*(points + 1e-30j * unit[:, None])).imag / 1e-30 for unit in np.eye(3)]
    rows = run(lambda xp, *args: xp.arcsine_normal_logpdf(*args), *points)
    check(rows[:1], [exact(*points)], rtol=3e-9, atol=1e-8)
    check(rows[1:], slopes, rtol=1e-6, atol=1e-7)


def test_the_log_of_a_ratio_holds_at_any_scale():
    rng = np.random.default_rng(0)
    a, b = 10 ** rng.uniform(-150, 150, (2, 20_000))
    b[::2] = a[::2] * rng.uniform(0.4, 2.5, 10_000)
    ours = in_kernel(lambda xp, a, b: elementary.log_ratio(a.value, b.value), a, b)
    check(ours, [np.log(a / b)], rtol=1e-14, atol=1e-13)


RELATIONS = [operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne]
LEFT, RIGHT = np.array(
    [[0, 1, 2, 1, math.nan, math.nan, math.inf, -0.0], [1, 1, 1, math.nan, 1, math.nan, math.inf, 0]]
)


def test_lanes_duals_and_numbers_compare_in_any_order():
    def encoded(xp, xs, ys):
        pairs = [(x, y) for x in xs for y in ys] + [(x, 1.0) for x in xs] + [(1, y) for y in ys]
        truths = [relation(*pair) for relation in RELATIONS for pair in pairs]
        return sum(xp.where(truth, 2.0**bit, 0.0) for bit, truth in enumerate(truths))

    ours = in_kernel(lambda xp, x, y: encoded(xp, (x, x.value), (y, y.value)), LEFT, RIGHT)[0]
    np.testing.assert_array_equal(ours, encoded(np, (LEFT, LEFT), (RIGHT, RIGHT)))


@pytest.mark.parametrize("run", RUNNERS)
def test_equality_is_by_element(run):
    np.testing.assert_array_equal(run(lambda xp, x, y: xp.where(xp.equal(x, y), 1, 0), LEFT, RIGHT)[0], LEFT == RIGHT)


def test_a_plain_truth_serves_in_a_kernel_and_is_refused_where_it_may_come_from_a_mistake():
    check(in_kernel(lambda xp, x: xp.where(True & (x > 1.0), xp.where(False, 0.0, x), 0.0), X), [X * (X > 1), X > 1])
    with pytest.raises(TypeError, match="== operator"):
        in_graph(lambda xp, x: xp.where(x == 1.0, x, 0.0), X)


def test_no_function_of_the_protocol_is_left_untested():
    others = {"minimum", "maximum", "where", "patch", "stationary", "equal", "logical_not"}
    others |= {"beta_logpdf", "arcsine_normal_logpdf"}
    assert {name for name in vars(Namespace) if not name.startswith("_")} == UNARY.keys() | others
