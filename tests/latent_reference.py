"""The latent process from its definition, with SciPy alone: no filter, and no change of coordinates."""

import numpy as np
import pandas as pd
from scipy import linalg

import bayes_windsde as bw
from bayes_windsde.processes.latent.margins import TERMS

DYNAMICS = {"memory": 4.0, "contrast": 4.0, "lag": 0.3, "noise": 0.08, "sigma": 0.4}
NO_JUMPS = {"jump_odds": 0.1, "jump_size": 1e-6}
SHIFTS, WEIGHTS = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6


def parameters(**changes):
    """No regression, apart from a coefficient for each `margin__term`."""
    values = {name: np.zeros(len(terms)) for name, terms in TERMS.items()} | DYNAMICS | NO_JUMPS
    for name, value in changes.items():
        margin, _, term = name.partition("__")
        if term:
            values[margin][TERMS[margin].index(term)] = value
        else:
            values[name] = value
    return values


def correlation(values, shift, points, hours):
    """Of the scores on one type of day, from the SDE of (slow, fast, lagged sum)."""
    a, b = np.linalg.solve([[0.5, 0.5], [1 + values["contrast"], -1]], [1 / values["memory"], 0])
    c = b + 1 / values["lag"]
    drift, speed = np.array([[-a, 0, 0], [0, -b, 0], [c, c, -c]]), np.exp(values["sigma"] * shift)
    stationary = linalg.solve_continuous_lyapunov(drift, -np.diag([2 * a, 2 * b, 0]))
    lagged = [(linalg.expm(drift * speed * hours * k) @ stationary)[2, 2] / stationary[2, 2] for k in range(points)]
    noise = values["noise"] ** 2 * speed
    return (linalg.toeplitz(lagged) + noise * np.eye(points)) / (1 + noise)


def scores(values, days, points, hours, rng):
    roots = np.array([np.linalg.cholesky(correlation(values, shift, points, hours)) for shift in SHIFTS])
    return np.einsum("dij,dj->di", roots[rng.choice(3, days, p=WEIGHTS)], rng.standard_normal((days, points)))


def forecasts(days, step="1h", level=0.45, swing=0.3, seed=0):
    """Smooth days with time stamps and no measurements."""
    rng, step = np.random.default_rng(seed), pd.Timedelta(step)
    t = np.arange(days)[:, None] + np.arange(pd.Timedelta("1D") // step + 1) * (step / pd.Timedelta("1D"))
    forecast = level + swing * np.sin(2.1 * t + rng.uniform(0, 6)) * np.cos(0.37 * t)
    return bw.Segments(np.full_like(forecast, np.nan), forecast, step, pd.date_range("2024-01-01", periods=days))


def measured(data, u, scale=0.2):
    """The data with power whose angle is normal about the forecast's, censored at the bounds."""
    z = np.arcsin(np.sqrt(data.forecast)) + scale * u
    return bw.Segments(np.sin(np.clip(z, 0, np.pi / 2)) ** 2, data.forecast, data.step, data.start, data.capacity)


def history(days, step="1h", seed=0, **options):
    data = forecasts(days, step, seed=seed, **options)
    hours = data.step / pd.Timedelta("1h")
    return measured(data, scores(DYNAMICS, days, data.forecast.shape[1], hours, np.random.default_rng(seed)))
