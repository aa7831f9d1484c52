"""The `xp` of compiled formulas: functions on `Lanes` and on `Dual`s of them."""

import math
import sys
from functools import reduce
from operator import mul

from bayes_windsde.numerics import elementary
from bayes_windsde.numerics.dual import Dual, chain, parameter, partials_of, value_of
from bayes_windsde.numerics.flow import Flow
from bayes_windsde.numerics.lanes import Flags, Lanes
from bayes_windsde.numerics.namespace import Condition, Namespace, Value

# Three terms of Stirling's series are within 2e-11 of log Gamma from 12 on, and one within 3e-9 from 100 on.
_THREE_TERMS, _ONE_TERM = 12, 100

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


class Compiled(Flow, Namespace):
    """A `Namespace` whose functions emit vector instructions, with their derivatives."""

    def exp(self, x: Value) -> Value:
        y = self.lanes(x)

        def extreme() -> Lanes:
            root = elementary.exp((y > 1400.0).select(700.0, 0.5 * y))
            return (y != y).select(y, root * root)

        value = self.lanes(self.patch(elementary.exp(y), ~(y.intrinsic("fabs") < 700.0), extreme))
        return chain(value, (value, x))

    def decay(self, x: Value) -> Value:
        y = self.lanes(x)
        short = elementary.short_decay(y)
        value = self.lanes(self.patch(short, y > elementary.SHORT_DECAY, lambda: elementary.exp(-y)))
        return chain(value, (-value, x))

    def log(self, x: Value) -> Value:
        y = self.lanes(x)

        def extreme() -> Lanes:
            subnormal = elementary.log(y * 2.0**54) - 54 * math.log(2)
            return (y > 0.0).select((y < 1.0).select(subnormal, y), (y == 0.0).select(-math.inf, math.nan))

        normal = (y >= sys.float_info.min) & (y < math.inf)
        return chain(self.lanes(self.patch(elementary.log(y), ~normal, extreme)), (1.0 / y, x))

    def log1p(self, x: Value) -> Value:
        y = self.lanes(x)
        return chain(self._log_sum(1.0 + y, y - ((1.0 + y) - 1.0)), (1.0 / (1.0 + y), x))

    def _log_sum(self, x: Lanes, rounding: Lanes) -> Lanes:
        """log(x + rounding), where `rounding` is what was lost in computing x. It matters only near 1."""
        return self.lanes(self.log(x)) + ((x > 0.5) & (x < 2.0)).select(rounding, 0.0)

    def sqrt(self, x: Value) -> Value:
        value = self.lanes(x).intrinsic("sqrt")
        return chain(value, (0.5 / value, x))

    def sin(self, x: Value) -> Value:
        y = self.lanes(x)
        usual = chain(elementary.sin(y), (elementary.sin(y, 0.5), x))
        large = y.intrinsic("fabs") > elementary.LARGE_ANGLE
        return self.patch(usual, large, lambda: chain(y.intrinsic("sin"), (y.intrinsic("cos"), x)))

    def arccos(self, x: Value) -> Value:
        y = self.lanes(x)
        return chain(elementary.arccos(y), (-1.0 / ((1.0 - y) * (1.0 + y)).intrinsic("sqrt"), x))

    def arcsinh(self, x: Value) -> Value:
        y = self.lanes(x)
        size = y.intrinsic("fabs")
        huge = size > 1e150
        root = huge.select(size, (1.0 + y * y).intrinsic("sqrt"))
        value = self.patch(self.log1p(size + y * y / (1.0 + root)), huge, lambda: self.log(size) + math.log(2))
        return chain(self.lanes(value).intrinsic("copysign", y), (1.0 / root, x))

    def abs(self, x: Value) -> Value:
        y = self.lanes(x)
        return chain(y.intrinsic("fabs"), ((y < 0.0).select(-1.0, 1.0), x))

    def gammaln(self, x: Value) -> Value:
        y = self.lanes(x)
        log, inverse = self.lanes(self.log(y)), 1.0 / y
        rest, by_y = self._stirling_remainder(y, inverse)
        value = (y - 0.5) * log - y + math.log(_ROOT_TWO_PI) + rest
        return chain(((y == 0.0) | (y == math.inf)).select(math.inf, value), (log - 0.5 * inverse + by_y, x))

    def log_ndtr(self, x: Value) -> Value:
        y = self.lanes(x)
        low, exponent = y < 0.0, -0.5 * y * y
        scaled, bell = elementary.scaled_normal_tail(y.intrinsic("fabs")), self.lanes(self.exp(exponent))
        # Below zero the probability is bell * scaled, whose log is taken factor by factor. Above, it is 1 less that.
        tail = bell * scaled
        factor = low.select(scaled, 1.0 - tail)
        value = self._log_sum(factor, low.select(0.0, (1.0 - factor) - tail)) + low.select(exponent, 0.0)
        return chain(value, (low.select(1.0, bell) / (_ROOT_TWO_PI * factor), x))

    def equal(self, a: Value, b: Value) -> Flags:
        return self.lanes(a) == self.lanes(b)

    def logical_not(self, condition: Condition) -> Flags:
        return ~self.flags(condition)

    def minimum(self, a: Value, b: Value) -> Value:
        return self.where(a < b, a, b)

    def maximum(self, a: Value, b: Value) -> Value:
        return self.where(a > b, a, b)

    def stationary(self, x: Value) -> Value:
        return value_of(x)

    def beta_logpdf(self, x: Value, mean: Value, size: Value) -> Value:
        """With Stirling's formula the three log Gammas leave three logs and no large terms that cancel."""
        y, mu, n = self.lanes(x), self.lanes(mean), self.lanes(size)
        nu = 1.0 - mu
        a, b = mu * n, nu * n
        low, high = self._log_near_ratio(y, mu), self._log_near_ratio(1.0 - y, nu)
        inverse = 1.0 / (a * nu)
        over_a, over_b = inverse * nu, inverse * mu
        over_n = over_a * mu
        stirling = (a - 1.0) * low + (b - 1.0) * high + 0.5 * elementary.log_ratio(n, mu * nu * (2 * math.pi))

        def small_shapes() -> Dual:
            remainders = map(self._stirling_remainder, (n, a, b), (over_n, over_a, over_b))
            (rest_n, by_n), (rest_a, by_a), (rest_b, by_b) = remainders
            return Dual(rest_n - rest_a - rest_b, {"mean": n * (by_b - by_a), "size": by_n - mu * by_a - nu * by_b})

        # What the formula misses, (1 / n - 1 / a - 1 / b) / 12 if the shapes are large.
        term, skew = (over_n - inverse) * (1 / 12), (over_a - over_b) * n
        large_shapes = Dual(term, {"mean": skew * inverse * (1 / 12), "size": -(term * over_n)})
        rest = self.patch(large_shapes, self.minimum(a, b) < _ONE_TERM, small_shapes)
        by_mean = n * (low - high) + 0.5 * skew + partials_of(rest)["mean"]
        by_size = mu * low + nu * high + 0.5 * over_n + partials_of(rest)["size"]
        by_x = (a - 1.0) / y - (b - 1.0) / (1.0 - y)
        return chain(stirling + self.lanes(rest), (by_x, x), (by_mean, mean), (by_size, size))

    def arcsine_normal_logpdf(self, x: Value, centre: Value, variance: Value) -> Value:
        """With its derivatives written out, one division serves them all, and no angle need be taken."""
        y, c, v = self.lanes(x), self.lanes(centre), self.lanes(variance)
        room, room_y, tilt, tilt_y = c - c * c, y - y * y, 1.0 - 2.0 * c, 1.0 - 2.0 * y
        scaled, root = room_y * v, (room * room_y).intrinsic("sqrt")
        inverse = 1.0 / (room * scaled)
        over_v, by_log_room = inverse * (room * room_y), inverse * (scaled * tilt)
        half_square, slope = self._half_square_angle(y + c * tilt_y - 2.0 * root)
        precision = room * over_v
        exponent, pull = half_square * precision, slope * precision
        value = 0.5 * elementary.log_ratio(room, (room_y * (2 * math.pi)) * v) - exponent
        by_centre = (0.5 - exponent) * by_log_room - pull * (tilt_y - root * by_log_room)
        by_x = (pull * root - 0.5) * tilt_y / room_y - pull * tilt
        return chain(value, (by_x, x), (by_centre, centre), ((exponent - 0.5) * over_v, variance))

    def _half_square_angle(self, h: Lanes) -> tuple[Lanes, Lanes]:
        """a^2 / 2 and its slope in h = sin^2(a / 2). Small angles take a series, within 1e-9 and without a pole."""

        def wide() -> Value:
            angle = self.arccos(1.0 - 2.0 * parameter("h", h))
            return 0.5 * angle * angle

        square = h * h
        value = 2.0 * h + square * (2 / 3 + h * (16 / 45) + square * (8 / 35))
        slope = 2.0 + h * (4 / 3) + square * (16 / 15 + h * (32 / 35))
        result = self.patch(Dual(value, {"h": slope}), h > 0.01, wide)
        return self.lanes(result), self.lanes(partials_of(result)["h"])

    def _log_near_ratio(self, x: Lanes, y: Lanes) -> Lanes:
        gap = (x - y) / (x + y)
        far = self.abs(gap) > elementary.NEAR_ONE
        return self.lanes(self.patch(elementary.twice_artanh(gap), far, lambda: elementary.log(x / y)))

    def _stirling_remainder(self, shape: Lanes, inverse: Lanes) -> tuple[Lanes, Lanes]:
        """What Stirling's formula misses of log Gamma, and its slope. Small shapes use Gamma(x + 1) = x Gamma(x)."""

        def log(x: Value) -> Value:
            return chain(elementary.log(self.lanes(x)), (1.0 / self.lanes(x), x))

        def climb() -> Value:
            x = parameter("x", shape)
            top = x + _THREE_TERMS
            rising = reduce(mul, [x + k for k in range(1, _THREE_TERMS)])
            logs = (top - 0.5) * log(top) - (x + 0.5) * log(x) - log(rising)
            return _stirling_series(1.0 / self.lanes(top)) + logs - _THREE_TERMS

        rest = self.patch(_stirling_series(inverse), shape < _THREE_TERMS, climb)
        return self.lanes(rest), self.lanes(partials_of(rest)["x"])


def _stirling_series(inverse: Lanes) -> Dual:
    """log Gamma(x) - (x - 1/2) log x + x - log(2 pi) / 2 and its derivative, from 1 / x."""
    square = inverse * inverse
    value = inverse * (1 / 12 + square * (-1 / 360 + square * (1 / 1260)))
    return Dual(value, {"x": square * (-1 / 12 + square * (1 / 120 - square * (1 / 252)))})
