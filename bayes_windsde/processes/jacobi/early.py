"""The early transition: from no error at time -delta to a segment's first measurement."""

from collections.abc import Callable

import numpy as np

from bayes_windsde.numerics.namespace import Namespace, Value
from bayes_windsde.processes.jacobi.moments import MomentODEs, State, make_step, no_drive

_STEPS, _GRADING = 36, 5.6

_WHOLE, _FORGOTTEN = 30.0, 15.0
"""The steps cover up to so many days of delta, or up to so many times the error's memory if that is longer."""

MESH = np.expm1(_GRADING * np.linspace(1, 0, _STEPS + 1)) / np.expm1(_GRADING)
"""The share of delta still to go at each RK4 node.

The steps shrink geometrically, since a fast reversion forgets all but the last of a long interval.
"""


type Advance = Callable[[Value, Value, Value, Value], State]

type Fold = Callable[[Advance, State], State]
"""A loop that calls `advance(node, next node, m, s)` along `MESH` and returns the last state."""


def early_moments(
    xp: Namespace, odes: MomentODEs, params: tuple[Value, ...], p: Value, slope: Value, epsilon: Value, fold: Fold
) -> State:
    """The moments at time 0, where the forecast is `p` and goes on with `slope`.

    The forecast at -delta is that slope extended backward and truncated; from there to 0 it is straight.
    """
    theta0, g, delta = params
    start = xp.minimum(xp.maximum(p - delta * slope, epsilon), 1.0 - epsilon)
    pace = (p - start) / delta
    # With nothing to drive it the mean error stays zero, and a kernel that is told so leaves it out.
    driven = odes.drive is not no_drive
    # Steps of many days would go wrong, and raise a false mode. What came that long before is forgotten anyway.
    span = xp.minimum(delta, xp.maximum(_FORGOTTEN / (theta0 if driven else theta0 + g), _WHOLE))
    rise = pace * span
    start = p - rise

    def advance(before: Value, after: Value, m: Value, s: Value) -> State:
        step = make_step(xp, span * (before - after), p - rise * before, pace)
        return odes.advance(xp, theta0, g, start, (m if driven else 0.0, s), step)

    return fold(advance, (0.0, 0.0))
