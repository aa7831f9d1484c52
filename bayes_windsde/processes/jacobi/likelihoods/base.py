"""What a likelihood consists of."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from bayes_windsde.numerics.namespace import Condition, Namespace, Value
from bayes_windsde.processes.jacobi.moments import MomentODEs, State

LARGEST_RATE = 1e12
"""Per day. Beyond it the density is taken as zero, which keeps every product from overflowing."""


class Arrival(NamedTuple):
    """The end of a transition: the measurement x, the forecast p, and the solved moments."""

    x: Value
    p: Value
    m: Value
    variance: Value
    epsilon: Value


@dataclass(frozen=True)
class Likelihood:
    """Moment ODEs, and a proxy for the transition density that is matched to their solution.

    `density` returns the log density of the measured power, and where it is defined. `open_ends`
    says that it is zero or infinite at a power of exactly 0 or 1.
    """

    odes: MomentODEs
    density: Callable[[Namespace, Arrival], tuple[Value, Condition]]
    open_ends: bool = False

    def logpdf(self, xp: Namespace, theta0: Value, g: Value, epsilon: Value, state: State, p: Value, x: Value) -> Value:
        """The log density, or -inf where the parameters or the moments admit none."""
        m, variance = state[0], state[1] * (2.0 * g)
        value, defined = self.density(xp, Arrival(x, p, m, variance, epsilon))
        rates = (theta0 >= 0.0) & (theta0 < LARGEST_RATE) & (g > 0.0) & (g < LARGEST_RATE)
        return xp.patch(value, xp.logical_not(defined & rates & (variance > 1e-100)), lambda: -math.inf)
