"""Where the published figures depart from the printed formulas. Nothing outside this package uses these."""

import math

import numpy as np
from numpy.typing import NDArray

from bayes_windsde._checks import DAY
from bayes_windsde.data.segments import Segments
from bayes_windsde.paper.guesses import initial_guess
from bayes_windsde.processes.jacobi.model import Model

EPSILON = {"A": 0.020, "B": 0.035, "C": 0.028}
MID_RANGE = (0.35, 0.65)
FIRST_ERROR = 0.1


def shortened(data: Segments) -> Segments:
    """Without each day's last transition."""
    return Segments.from_arrays(data.observed[:, :-1], data.forecast[:, :-1], data.step)


def width_bonus(data: Segments) -> float:
    """What Model 2's AIC and BIC gain when its Beta density is not divided by the width of [-1, 1]."""
    return 2 * math.log(2) * shortened(data).observed[:, 1:].size


def maximum(data: Segments, dynamics: str = "tracking", proxy: str = "beta", provider: str = "A") -> dict[str, float]:
    """The maximum likelihood without delta, and its criteria."""
    estimate = Model(dynamics, proxy, initial=False, epsilon=EPSILON[provider]).mle(shortened(data))
    bonus = width_bonus(data) if dynamics == "tracking" else 0.0
    criteria = {"aic": estimate.aic - bonus, "bic": estimate.bic - bonus, "at_boundary": estimate.at_boundary}
    return estimate.params | {"theta0_alpha": estimate.theta0_alpha} | criteria


def delta_days(data: Segments) -> NDArray[np.bool_]:
    """The days whose first error counts towards delta."""
    return np.abs(data.observed[:, 0] - data.forecast[:, 0]) < FIRST_ERROR


def guess(data: Segments) -> dict[str, float]:
    """The regression on mid-range forecasts only, and the quadratic variation of the power averaged over days."""
    x, error, h = data.observed, data.observed - data.forecast, data.step / DAY
    inside = (MID_RANGE[0] < data.forecast) & (data.forecast < MID_RANGE[1])
    kept = inside[:, :-1] & inside[:, 1:]
    before, after = error[:, :-1][kept], error[:, 1:][kept]
    theta0 = before @ (before - after) / (h * (before @ before))
    product = np.mean((np.diff(x) ** 2).sum(axis=1) / (2 * h * (x * (1 - x))[:, 1:].sum(axis=1)))
    return initial_guess(data[delta_days(data)], theta0=theta0, alpha=product / theta0)


def for_complete_likelihood(data: Segments) -> Segments:
    """The shortened days, of which only `delta_days` have an early transition.

    The others start one point late, so they keep every transition and have no first measurement.
    """
    short, early = shortened(data), delta_days(data)[:, None]

    def placed(values: NDArray[np.float64]) -> NDArray[np.float64]:
        gap = np.full((len(values), 1), np.nan)
        return np.where(early, np.hstack([values, gap]), np.hstack([gap, values]))

    return Segments.from_arrays(placed(short.observed), placed(short.forecast), data.step)
