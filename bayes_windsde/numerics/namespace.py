"""The `xp` of compiled formulas: functions and control flow on `Lanes` and on `Dual`s of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from bayes_windsde.numerics import elementary
from bayes_windsde.numerics.dual import Dual, chain, partials_of, value_of
from bayes_windsde.numerics.lanes import FLOATS, Lanes

# Three terms of Stirling's series are within 2e-11 of log Gamma from 12 on, and one within 3e-9 from 100 on.
_THREE_TERMS, _ONE_TERM = 12, 100


class Variable:
    """A mutable place for a value and the named partials, to carry it round a loop or out of a branch."""

    def __init__(self, xp: "Compiled", value: Any, names: tuple[str, ...] = ()) -> None:
        self.xp = xp
        self.slot = cgutils.alloca_once(xp.builder, xp.lanes(value_of(value)).vector.type)
        self.partials = {name: Variable(xp, 0.0) for name in names}
        self.set(value)

    def set(self, value: Any) -> None:
        self.xp.builder.store(self.xp.lanes(value_of(value)).vector, self.slot)
        partials = partials_of(value)
        for name, variable in self.partials.items():
            variable.set(partials.get(name, 0.0))

    def get(self) -> Any:
        value = Lanes(self.xp.builder, self.xp.builder.load(self.slot))
        return Dual(value, {name: v.get() for name, v in self.partials.items()}) if self.partials else value


@dataclass(frozen=True)
class Compiled:
    """What `sde.arrays.Arrays` offers, emitted as vector instructions with their derivatives."""

    builder: ir.IRBuilder

    def lanes(self, value: Any) -> Lanes:
        return Lanes(self.builder, ir.Constant(FLOATS, None)).like(value)

    def decay(self, x: Any) -> Any:
        y = value_of(x)
        value = self.patch(elementary.short_decay(y), y > elementary.SHORT_DECAY, lambda: elementary.exp(-y))
        return chain(value, (-value, x))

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

    def patch(self, usual: Any, rare: Lanes, instead: Callable[[], Any]) -> Any:
        """`where(rare, instead(), usual)`, with `instead` run only if some lane needs it."""
        result = Variable(self, usual, tuple(partials_of(usual)))
        with self.builder.if_then(rare.any(), likely=False):
            result.set(self.where(rare, instead(), usual))
        return result.get()

    def beta_logpdf(self, x: Lanes, mean: Any, size: Any) -> Any:
        """With Stirling's formula the three log Gammas leave three logs and no large terms that cancel."""
        mu, n = value_of(mean), value_of(size)
        nu = 1.0 - mu
        a, b = mu * n, nu * n
        low, high = self._log_ratio(x, mu), self._log_ratio(1.0 - x, nu)
        inverse = 1.0 / (a * nu)
        over_a, over_b = inverse * nu, inverse * mu
        over_n = over_a * mu
        stirling = (a - 1.0) * low + (b - 1.0) * high + 0.5 * elementary.log(n * n * inverse * (0.5 / math.pi))

        def small_shapes() -> Dual:
            rest_n, rest_a, rest_b = map(self._stirling_remainder, (n, a, b), (over_n, over_a, over_b))
            by_n, by_a, by_b = (rest.partials["x"] for rest in (rest_n, rest_a, rest_b))
            partials = {"mean": n * (by_b - by_a), "size": by_n - mu * by_a - nu * by_b}
            return Dual(rest_n.value - rest_a.value - rest_b.value, partials)

        # What the formula misses, (1 / n - 1 / a - 1 / b) / 12 if the shapes are large.
        term, skew = (over_n - inverse) * (1 / 12), (over_a - over_b) * n
        rest = Dual(term, {"mean": skew * inverse * (1 / 12), "size": -(term * over_n)})
        rest = self.patch(rest, self.minimum(a, b) < _ONE_TERM, small_shapes)
        by_mean = n * (low - high) + 0.5 * skew + rest.partials["mean"]
        by_size = mu * low + nu * high + 0.5 * over_n + rest.partials["size"]
        return chain(stirling + rest.value, (by_mean, mean), (by_size, size))

    def _log_ratio(self, x: Lanes, y: Lanes) -> Lanes:
        gap = (x - y) / (x + y)
        far = self.abs(gap) > elementary.NEAR_ONE
        return self.patch(elementary.twice_artanh(gap), far, lambda: elementary.log(x / y))

    def _stirling_remainder(self, shape: Lanes, inverse: Lanes) -> Dual:
        """What Stirling's formula misses of log Gamma. Small shapes climb by Gamma(x + 1) = x Gamma(x)."""

        def climb() -> Any:
            x = Dual(shape, {"x": 1.0})
            top = x + _THREE_TERMS
            rising = math.prod([x + k for k in range(1, _THREE_TERMS)])
            logs = (top - 0.5) * self.log(top) - (x + 0.5) * self.log(x) - self.log(rising)
            return _stirling_series(1.0 / top.value) + logs - _THREE_TERMS

        return self.patch(_stirling_series(inverse), shape < _THREE_TERMS, climb)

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
