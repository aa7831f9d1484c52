"""The paper's formulas as printed, solved tightly by SciPy. Nothing here comes from the library."""

from itertools import pairwise

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp

KEYS = [
    ("tracking", "beta"),
    ("tracking", "lamperti"),
    ("reverting", "gaussian"),
    ("reverting", "shoji-ozaki"),
    ("reverting", "beta"),
]


def rate(theta0, g, p, slope):
    return np.maximum(theta0, (g + np.abs(slope)) / np.minimum(p, 1 - p))


def _solve(equations, state, forecast, h):
    for before, after in pairwise(forecast):
        args = before, (after - before) / h
        state = solve_ivp(equations, (0, h), state, "DOP853", args=args, rtol=1e-10, atol=1e-14).y[:, -1]
    return state


def moments(dynamics, theta0, g, x0, forecast, h):
    """Mean and variance of the power after following `forecast` (points h apart) from x0."""

    def equations(t, state, p0, slope):
        m1, m2 = state
        p = p0 + slope * t
        theta, lag = (rate(theta0, g, p, slope), 0) if dynamics == "tracking" else (theta0, slope)
        return [
            -theta * m1 - lag,
            -2 * (theta + g) * m2 + 2 * g * (1 - 2 * p) * m1 + 2 * g * p * (1 - p) - 2 * lag * m1,
        ]

    v0 = x0 - forecast[0]
    m1, m2 = _solve(equations, [v0, v0**2], forecast, h)
    return forecast[-1] + m1, m2 - m1**2


def _lamperti(theta0, g, x0, x1, forecast, h):
    root = np.sqrt(2 * g)

    def equations(t, state, p0, slope):
        z, variance = state
        p = p0 + slope * t
        theta = rate(theta0, g, p, slope)
        lean = theta * (1 - 2 * p) - 2 * slope
        drift = (-lean + (g - theta) * np.cos(root * z)) / (root * np.sin(-root * z))
        return [drift, 2 * variance * (g - theta - np.cos(root * z) * lean) / np.sin(root * z) ** 2 + 1]

    z0, z1 = (-np.sqrt(2 / g) * np.arcsin(np.sqrt(1 - x)) for x in (x0, x1))
    mean, variance = _solve(equations, [z0, 0], forecast, h)
    return stats.norm.logpdf(z1, mean, np.sqrt(variance)) - np.log(2 * g * x1 * (1 - x1)) / 2


def logpdf(key, theta0, g, x0, x1, forecast, h, epsilon=0.02):
    """The log density of measuring x1 (a number or an array) at the end of `forecast`."""
    dynamics, proxy = key
    if proxy == "lamperti":
        return _lamperti(theta0, g, x0, x1, forecast, h)
    mean, variance = moments(dynamics, theta0, g, x0, forecast, h)
    if proxy == "shoji-ozaki":
        variance = -g * x0 * (1 - x0) * np.expm1(-2 * theta0 * h * (len(forecast) - 1)) / theta0
    if proxy != "beta":
        return stats.norm.logpdf(x1, mean, np.sqrt(variance))
    low, width = (forecast[-1] - 1 + epsilon, 2 - 2 * epsilon) if dynamics == "tracking" else (0, 1)
    mu = (mean - low) / width
    size = mu * (1 - mu) / (variance / width**2) - 1
    return stats.beta.logpdf(x1, mu * size, (1 - mu) * size, low, width)


def early_logpdf(key, theta0, g, delta, x, p, slope, epsilon=0.02):
    start = np.clip(p - delta * slope, epsilon, 1 - epsilon)
    return logpdf(key, theta0, g, start, x, np.array([start, p]), delta, epsilon)


def euler(forecast, h, theta0, g, start, rng, substeps=50):
    """Model 2's (segments, points) paths by a fine Euler scheme."""
    x, dt = np.array(start, dtype=float), h / substeps
    paths = [x]
    for before, after in pairwise(forecast.T):
        slope = (after - before) / h
        for k in range(substeps):
            p = before + slope * k * dt
            drift = slope - rate(theta0, g, p, slope) * (x - p)
            x = np.clip(x + drift * dt + np.sqrt(2 * g * x * (1 - x) * dt) * rng.normal(size=x.shape), 0, 1)
        paths.append(x)
    return np.stack(paths, axis=1)


def assert_same_posterior(model, data, values):
    """The density that NUTS is handed is PyMC's own, up to a constant, and has its gradient."""
    from bayes_windsde.inference.model import bind
    from bayes_windsde.inference.objective import Objective

    objective, public = Objective(bind(model, data), "posterior"), model.to_pymc(data)
    theirs = public.compile_fn([public.logp(), public.dlogp()], mode="FAST_COMPILE")
    # PyMC has a product as a coordinate whatever its other factor's prior.
    basis = np.eye(len(objective.names))
    gaps = []
    for shift in (0, 0.1):
        u = objective.coordinates(values) + shift * np.cos(np.arange(len(basis)))

        def point(u):
            stated, own = objective.values(u), objective.layout.named(objective.basis @ u)
            products = {a: np.log(stated[a] * stated[b]) for a, b in objective.geometry.products.values()}
            return {
                variable.name: (products if variable.name == "theta0_alpha_log__" else own)[name]
                for variable, name in zip(public.value_vars, own, strict=True)
            }

        def flat(u):
            return np.concatenate([np.ravel(x) for x in point(u).values()])

        jacobian = np.array([(flat(u + 1e-5 * step) - flat(u - 1e-5 * step)) / 2e-5 for step in basis])
        (height, slope), (expected_height, expected_slope) = objective(u), theirs(point(u))
        np.testing.assert_allclose(slope, jacobian @ expected_slope, rtol=1e-6, atol=1e-5)
        gaps.append(height - expected_height)
    assert abs(gaps[0] - gaps[1]) < 1e-5
