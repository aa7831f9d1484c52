"""How many RK4 steps each interval of the forecast gets. The data decide, never the parameters."""

import numpy as np

from bayes_windsde._types import Floats, Integers
from bayes_windsde.numerics.arrays import NUMPY, floats
from bayes_windsde.processes.jacobi.moments import make_step

# The likelihood is accurate up to these values, per day.
THETA0_MAX, G_MAX = 50.0, 2.0

# Most that one step may hold of the variance's decay, and of the forecast's relative change.
_DECAY, _CHANGE = 0.75, 0.1


def step_counts(forecast: Floats, h: float, start: Floats | None = None) -> Integers:
    """RK4 steps for each interval of a truncated forecast, whose last axis is time.

    `start` is the power that a transition leaves from at each interval, or NaN where none begins.
    """
    room = np.minimum(forecast, 1 - forecast)
    least = np.minimum(room[..., :-1], room[..., 1:])
    change = np.abs(np.diff(forecast))
    # theta_t at its largest. Near a bound g counts twice, since small Beta shapes magnify an error.
    decay = 2 * (np.maximum(THETA0_MAX * h, (2 * G_MAX * h + change) / least) + G_MAX * h)
    steps = np.maximum(decay / _DECAY, change / least / _CHANGE)
    if start is not None:
        # Far from the forecast, or near a bound, the variance's source changes fast within a step.
        far = np.abs(start - forecast[..., :-1]) > np.minimum(start, 1 - start)
        steps = np.where(far, 2 * steps, steps)
    return np.ceil(steps).astype(np.int64)


def ranks(counts: Integers) -> Integers:
    """0, 1, ..., n - 1 for each n in `counts`, end to end."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def rk4_steps(before: Floats, after: Floats, h: float, counts: Integers) -> Floats:
    """The (steps, fields) table of `Step`s that cuts each interval into `counts` equal parts."""
    length = np.repeat(h / counts, counts)
    slope = np.repeat((after - before) / h, counts)
    p = np.repeat(before, counts) + ranks(counts) * length * slope
    return np.stack([floats(field) for field in make_step(NUMPY, length, p, slope)], axis=-1)
