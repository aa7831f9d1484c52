"""The moment ODEs of a transition, and their fixed RK4 step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bayes_windsde.numerics.namespace import Namespace, Value
from bayes_windsde.processes.jacobi.rate import mean_rate, nearness

type State = Sequence[Value]
"""The mean error m, and the variance in units of 2 g."""


class Step(NamedTuple):
    """One RK4 step: its length, the forecast along it, and `nearness` over each half."""

    h: Value
    p: Value
    slope: Value
    near_early: Value
    range_early: Value
    near_late: Value
    range_late: Value


def make_step(xp: Namespace, h: Value, p: Value, slope: Value) -> Step:
    middle, end = p + 0.5 * h * slope, p + h * slope
    return Step(h, p, slope, *nearness(xp, p, middle), *nearness(xp, middle, end))


def no_drive(g: Value, p: Value, slope: Value) -> Value:
    return 0.0


def jacobi_source(x: Value, start: Value) -> Value:
    return x - x * x


@dataclass(frozen=True)
class MomentODEs:
    """The form that the moments of every model here take:

        m' = -(theta_t - relief * g) m + drive(g, p, p'),      m(0) = start - p(0)
        s' = -2 (theta_t + damping * g) s + source(p + m, start),      s(0) = 0

    The variance is 2 g s. theta_t is Model 2's if `tracking`, and theta0 otherwise.
    """

    tracking: bool
    drive: Callable[[Value, Value, Value], Value]
    source: Callable[[Value, Value], Value] = jacobi_source
    relief: float = 0.0
    damping: float = 1.0

    def advance(self, xp: Namespace, theta0: Value, g: Value, start: Value, state: State, step: Step) -> State:
        """One RK4 step in integrating-factor (Lawson) form.

        The linear decay is applied exactly and the four stages integrate the rest. Unlike the plain
        form, this is stable at any rate and keeps the variance positive.
        """
        (m, s), h, slope = state, step.h, step.slope
        early = late = theta0
        if self.tracking:
            early = mean_rate(xp, theta0, g, slope, step.near_early, step.range_early)
            late = mean_rate(xp, theta0, g, slope, step.near_late, step.range_late)

        # The decay of m over each half of the step, then that of s.
        half = 0.5 * h
        first, second = (xp.decay((rate - self.relief * g) * half) for rate in (early, late))
        extra = xp.decay(g * ((self.relief + self.damping) * h)) if self.relief + self.damping else 1.0
        s_first, s_second = first * first * extra, second * second * extra

        def slopes(p: Value, error: Value) -> State:
            return self.drive(g, p, slope), self.source(p + error, start)

        middle = step.p + half * slope
        k1, l1 = slopes(step.p, m)
        k2, l2 = slopes(middle, first * (m + half * k1))
        k3, l3 = slopes(middle, first * m + half * k2)
        k4, l4 = slopes(step.p + h * slope, second * (first * m + h * k3))
        return (
            second * (first * (m + h / 6 * k1) + h / 3 * (k2 + k3)) + h / 6 * k4,
            s_second * (s_first * (s + h / 6 * l1) + h / 3 * (l2 + l3)) + h / 6 * l4,
        )


TRACKING = MomentODEs(tracking=True, drive=no_drive)
"""Model 2: dX = (p' - theta_t (X - p)) dt + sqrt(2 g X (1 - X)) dW."""

REVERTING = MomentODEs(tracking=False, drive=lambda g, p, slope: -slope)
"""Model 1: dX = -theta0 (X - p) dt + sqrt(2 g X (1 - X)) dW."""

DYNAMICS = {"tracking": TRACKING, "reverting": REVERTING}
