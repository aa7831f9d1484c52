"""The `xp` of compiled formulas: functions and control flow on `Lanes` and on `Dual`s of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from bayes_windsde.sde.simd import elementary
from bayes_windsde.sde.simd.dual import Dual, chain, partials_of, value_of
from bayes_windsde.sde.simd.lanes import FLOATS, Lanes

_STIRLING_FROM = 12
"""From here on three terms of Stirling's series are within 2e-11 of log Gamma."""


class Variable:
    """A mutable place for a value and the named partials, to carry it round a loop or out of a branch."""

    def __init__(self, xp: "Compiled", value: Any, names: tuple[str, ...] = ()) -> None:
        self.xp = xp
        self.slot = cgutils.alloca_once(xp.builder, xp.lanes(value_of(value)).vector.type)
        self.partials = {name: Variable(xp, 0.0) for name in names}
        self.set(value)

    def set(self, value: Any) -> None:
        self.xp.builder.store(self.xp.lanes(value_of(value)).vector, self.slot)
        for name, variable in self.partials.items():
            variable.set(partials_of(value).get(name, 0.0))

    def get(self) -> Any:
        value = Lanes(self.xp.builder, self.xp.builder.load(self.slot))
        return Dual(value, {name: v.get() for name, v in self.partials.items()}) if self.partials else value


@dataclass(frozen=True)
class Compiled:
    """What `sde.arrays.Arrays` offers, emitted as vector instructions with their derivatives."""

    builder: ir.IRBuilder

    def lanes(self, value: Any) -> Lanes:
        return Lanes(self.builder, ir.Constant(FLOATS, None)).like(value)

    def exp(self, x: Any) -> Any:
        value = elementary.exp(value_of(x))
        return chain(value, (value, x))

    def log(self, x: Any) -> Any:
        return chain(elementary.log(value_of(x)), (1.0 / value_of(x), x))

    def sqrt(self, x: Any) -> Any:
        value = value_of(x).intrinsic("sqrt")
        return chain(value, (0.5 / value, x))

    def arccos(self, x: Any) -> Any:
        y = value_of(x)
        return chain(elementary.arccos(y), (-1.0 / self.sqrt((1.0 - y) * (1.0 + y)), x))

    def abs(self, x: Any) -> Any:
        return chain(value_of(x).intrinsic("fabs"), ((x < 0.0).select(-1.0, 1.0), x))

    def where(self, condition: Lanes, a: Any, b: Any) -> Any:
        value = condition.select(value_of(a), value_of(b))
        left, right = partials_of(a), partials_of(b)
        partials = {name: condition.select(left.get(name, 0.0), right.get(name, 0.0)) for name in left | right}
        return Dual(value, partials) if partials else value

    def minimum(self, a: Any, b: Any) -> Any:
        return self.where(a < b, a, b)

    def maximum(self, a: Any, b: Any) -> Any:
        return self.where(a > b, a, b)

    def stationary(self, x: Any) -> Any:
        return value_of(x)

    def beta_logpdf(self, x: Lanes, mean: Any, size: Any) -> Any:
        """With Stirling's formula the three log Gammas leave three logs and no large terms that cancel."""
        log, mu, n = elementary.log, value_of(mean), value_of(size)
        a, b = mu * n, (1.0 - mu) * n
        # Two divisions serve all the reciprocals.
        over_x, over_mu = 1.0 / (x * (1.0 - x)), 1.0 / (a * (1.0 - mu))
        over_a, over_b, over_n = over_mu * (1.0 - mu), over_mu * mu, over_mu * (mu * (1.0 - mu))
        low, high = log(x * (over_a * n)), log((1.0 - x) * (over_b * n))
        scale = 0.5 * log(a * (1.0 - mu) * (over_x * over_x) * (0.5 / math.pi))

        shapes = (a, b, n)
        rests = [Variable(self, _stirling_series(inverse), ("x",)) for inverse in (over_a, over_b, over_n)]
        with self.builder.if_then((self.minimum(a, b) < _STIRLING_FROM).any(), likely=False):
            for rest, shape in zip(rests, shapes, strict=True):
                rest.set(self.where(shape < _STIRLING_FROM, self._stirling_rest(shape), rest.get()))
        (rest_a, slope_a), (rest_b, slope_b), (rest_n, slope_n) = (
            (rest.value, rest.partials["x"]) for rest in map(Variable.get, rests)
        )

        by_a, by_b = low + 0.5 * over_a - slope_a, high + 0.5 * over_b - slope_b
        by_size = mu * by_a + (1.0 - mu) * by_b - 0.5 * over_n + slope_n
        value = a * low + b * high + scale + (rest_n - rest_a - rest_b)
        return chain(value, (n * (by_a - by_b), mean), (by_size, size))

    def _stirling_rest(self, shape: Lanes) -> Any:
        """What Stirling's formula misses of log Gamma at a small shape, through Gamma(x + 1) = x Gamma(x)."""
        x = Dual(shape, {"x": 1.0})
        shifted = x + _STIRLING_FROM
        rising = math.prod([x + k for k in range(1, _STIRLING_FROM)])
        logs = (shifted - 0.5) * self.log(shifted) - (x + 0.5) * self.log(x) - self.log(rising)
        inverse = 1.0 / shifted.value
        return _stirling_series(inverse) + logs - _STIRLING_FROM

    def loop(self, start: Any, stop: Any, step: Callable[[Any, Any], Any], state: Any, *names: str) -> Any:
        """Fold `step(index, state)` over a range known at run time, carrying the partials `names`."""
        variables = [Variable(self, value, names) for value in state]
        bounds = [cgutils.intp_t(n) if isinstance(n, int) else n for n in (start, stop, 1)]
        with cgutils.for_range_slice(self.builder, *bounds) as (index, _):
            for variable, value in zip(variables, step(index, [v.get() for v in variables]), strict=True):
                variable.set(value)
        return [variable.get() for variable in variables]

    def repeat_while(self, attempt: Callable[[], Lanes]) -> None:
        """Run `attempt` until the truth values that it returns are all false."""
        again, done = self.builder.append_basic_block(), self.builder.append_basic_block()
        self.builder.branch(again)
        self.builder.position_at_end(again)
        self.builder.cbranch(attempt().any(), again, done).set_weights([1, 99])
        self.builder.position_at_end(done)


def _stirling_series(inverse: Lanes) -> Dual:
    """log Gamma(x) - (x - 1/2) log x + x - log(2 pi) / 2 and its derivative, from 1 / x."""
    square = inverse * inverse
    value = inverse * (1 / 12 + square * (-1 / 360 + square * (1 / 1260)))
    return Dual(value, {"x": square * (-1 / 12 + square * (1 / 120 - square * (1 / 252)))})
