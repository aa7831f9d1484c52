"""The early transition: from no error at time -delta to a segment's first measurement."""

from collections.abc import Callable

import numpy as np

from bayes_windsde.numerics.namespace import Namespace, Value
from bayes_windsde.processes.jacobi.moments import MomentODEs, State, make_step, no_drive

_STEPS, _GRADING = 36, 5.6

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
    rise = p - start
    pace = rise / delta
    # With nothing to drive it the mean error stays zero, and a kernel that is told so leaves it out.
    driven = odes.drive is not no_drive

    def advance(before: Value, after: Value, m: Value, s: Value) -> State:
        step = make_step(xp, delta * (before - after), p - rise * before, pace)
        return odes.advance(xp, theta0, g, start, (m if driven else 0.0, s), step)

    return fold(advance, (0.0, 0.0))
