"""The Kalman filter of the score, with its gradient by a reverse sweep. Each vector lane filters one segment.

At a bound, the score is only known to lie beyond it. The filter then keeps the mean and the variance of the
truncated normal law (a Tobit filter). Jumps change the density of a step from one measured point to the next,
but not the best linear update. Arrays are (points, lanes), with a multiple of `WIDTH` lanes.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.numerics.compiled import Compiled
from bayes_windsde.numerics.dual import chain, parameter, partials_of
from bayes_windsde.numerics.jit import cached_njit, traced, with_globals
from bayes_windsde.numerics.lanes import WIDTH, Lanes
from bayes_windsde.numerics.memory import Index, Memory
from bayes_windsde.numerics.namespace import Value
from bayes_windsde.processes.day_types import WEIGHTS, mix_in_place
from bayes_windsde.processes.latent.dynamics import PAIRS
from bayes_windsde.processes.latent.margins import BETWEEN, LOG_ROOT_TWO_PI, MISSING

RATES, STATE = 10, 9
"""`Dynamics.for_filter`; the three means, and the covariance less the stationary one by `PAIRS`."""

_TRAIL = STATE + 3

STEPPED = 0.5
"""The side of a point between the bounds that follows another."""

# `_kernel` binds these to the traced blocks.
_forward: Callable[..., None]
_backward: Callable[..., None]


def _news(xp: Compiled, gap: Value, variance: Value, side: Lanes) -> list[Value]:
    """A point's log density, and the factors by which it moves the means and shrinks the covariance."""
    # Branches carry derivatives by name, so they get two names of their own in place of the whole state's.
    g, v = parameter("gap", xp.lanes(gap)), parameter("variance", xp.lanes(xp.maximum(xp.lanes(variance), 1e-12)))
    precision = 1.0 / v
    counts = (side == MISSING).select(0.0, 1.0)
    usual = -0.5 * (xp.log(v) + g * g * precision) - LOG_ROOT_TWO_PI, g * precision, precision

    def censored(which: int) -> Value:
        inverse_sd = xp.sqrt(precision)
        t = g * inverse_sd * side
        log_chance = xp.log_ndtr(t)
        hazard = xp.exp(-0.5 * t * t - log_chance - LOG_ROOT_TWO_PI)
        return (log_chance, -hazard * inverse_sd * side, hazard * (hazard + t) * precision)[which]

    news = []
    for which, value in enumerate(usual):
        found = xp.patch(value, xp.abs(side) == 1.0, lambda which=which: censored(which)) * counts  # type: ignore[misc]
        by = partials_of(found)
        news.append(chain(xp.lanes(found), (by["gap"], gap), (by["variance"], variance)))
    return news


def _jumps(xp: Compiled, mixture: Sequence[Value], surprise: Value, side: Lanes) -> Value:
    """The log of the two-normal mixture's density over the normal one, at a squared standardised gap."""
    of_jump, of_plain, wider, narrower = mixture
    ratio = surprise * wider + xp.log(of_jump + of_plain * xp.exp(-(surprise * narrower)))
    return ratio * (side == STEPPED).select(1.0, 0.0)


def _step(xp: Compiled, rates: Sequence[Value], state: Sequence[Value], u: Value, side: Lanes) -> list[Value]:
    """The next state; and after it the point's log density, and the mean and the variance that it was expected with."""
    means = [decay * mean for decay, mean in zip(rates[:3], state[:3], strict=True)]
    less = [(rates[i] * rates[j]) * entry for (i, j), entry in zip(PAIRS, state[3:], strict=True)]
    rows = less[0] + less[1] + less[3], less[1] + less[2] + less[4], less[3] + less[4] + less[5]
    gains = [stationary + row for stationary, row in zip(rates[3:6], rows, strict=True)]
    expected, variance = means[0] + means[1] + means[2], 1.0 + rows[0] + rows[1] + rows[2]
    density, shift, shrink = _news(xp, gap := u - expected, variance, side)
    density = density + _jumps(xp, rates[6:], gap * shift * (side == STEPPED).select(1.0, 0.0), side)
    return [
        *(mean + gain * shift for mean, gain in zip(means, gains, strict=True)),
        *(entry - (gains[i] * gains[j]) * shrink for (i, j), entry in zip(PAIRS, less, strict=True)),
        density,
        expected,
        variance,
    ]


def _rows(memory: Memory, first: Index | int, count: int, lane: Index | int) -> list[Memory]:
    return [memory.at(first + k, memory.shape[-1]).at(lane) for k in range(count)]


def _forward_block(xp: Compiled, *, u: Memory, side: Memory, rates: Memory, lane: Index, trail: Memory) -> None:
    """Row t + 1 of `trail` gets what `_step` gives at the point t."""
    loaded = [row.load() for row in _rows(rates, 0, RATES, lane)]

    def advance(t: Index, state: Sequence[Value]) -> Sequence[Value]:
        after = _step(xp, loaded, state, *(_rows(each, t, 1, lane)[0].load() for each in (u, side)))
        for place, value in zip(_rows(trail, (t + 1) * _TRAIL, _TRAIL, 0), after, strict=True):
            place.store(value)
        return after[:STATE]

    xp.loop(0, u.shape[0], advance, [0.0] * STATE)


def _backward_block(
    xp: Compiled,
    *,
    u: Memory,
    side: Memory,
    rates: Memory,
    lane: Index,
    trail: Memory,
    weights: Memory,
    by_u: Memory,
    by_rates: Memory,
) -> None:
    """Adds the gradient of the weighted log densities. Each step is made again from the state that `trail` kept."""
    names = [f"entry_{k}" for k in range(STATE + RATES)]
    own = [parameter(name, row.load()) for name, row in zip(names[STATE:], _rows(rates, 0, RATES, lane), strict=True)]

    def retreat(done: Index, adjoints: Sequence[Value]) -> Sequence[Value]:
        t = u.shape[0] - 1 - done
        state = [parameter(n, row.load()) for n, row in zip(names, _rows(trail, t * _TRAIL, STATE, 0), strict=False)]
        (score,), (where,), (out,) = (_rows(each, t, 1, lane) for each in (u, side, by_u))
        after = _step(xp, own, state, parameter("u", score.load()), where.load())
        factors = [*adjoints[:STATE], weights.at(t, WIDTH).load()]
        by = partials_of(sum(value * factor for value, factor in zip(after, factors, strict=False)))
        out.store(out.load() + by["u"])
        return [(adjoints[k] if k >= STATE else 0.0) + by[name] for k, name in enumerate(names)]

    adjoints = xp.loop(0, u.shape[0], retreat, [0.0] * (STATE + RATES))
    for place, value in zip(_rows(by_rates, 0, RATES, lane), adjoints[STATE:], strict=True):
        place.store(value)


def _filtered(u: Floats, side: Floats, rates: Floats) -> tuple[Floats, Floats]:
    points, lanes = u.shape
    if side.shape != u.shape or rates.shape[1:] != (RATES, lanes) or lanes % WIDTH:
        raise ValueError("The scores, the sides and the rates must have the same lanes.")
    found, states = np.empty((3, len(rates), points, lanes)), np.empty((len(rates), STATE, lanes))
    trail = np.zeros((points + 1, _TRAIL, WIDTH))
    for k in range(len(rates)):
        for lane in range(0, lanes, WIDTH):
            _forward(u=u, side=side, rates=rates[k], lane=lane, trail=trail)  # noqa: F821
            for entry in range(3):
                for t in range(points):
                    for i in range(WIDTH):
                        found[entry, k, t, lane + i] = trail[t + 1, STATE + entry, i]
            for entry in range(STATE):
                for i in range(WIDTH):
                    states[k, entry, lane + i] = trail[points, entry, i]
    return found, states


def _swept(u: Floats, side: Floats, rates: Floats, cotangent: Floats) -> tuple[Floats, Floats, Floats]:
    (points, lanes), types = u.shape, len(WEIGHTS)
    shapes_agree = side.shape == u.shape and rates.shape == (types, RATES, lanes) and not lanes % WIDTH
    if not shapes_agree or (cotangent.size and cotangent.shape != (types, points, lanes)):
        raise ValueError("The scores, the sides and the rates must have the same lanes.")
    totals, by_u, by_rates = np.empty(lanes), np.zeros((points, lanes)), np.empty(rates.shape)
    trails, weights = np.zeros((types, points + 1, _TRAIL, WIDTH)), np.empty((points, WIDTH))
    shares = np.empty((types, WIDTH))
    for lane in range(0, lanes, WIDTH):
        shares[:] = 0.0
        for k in range(types):
            _forward(u=u, side=side, rates=rates[k], lane=lane, trail=trails[k])  # noqa: F821
            for t in range(points):
                for i in range(WIDTH):
                    shares[k, i] += trails[k, t + 1, STATE, i]
        for i in range(WIDTH):
            totals[lane + i] = mix_in_place(shares[:, i])
        for k in range(types):
            for t in range(points):
                for i in range(WIDTH):
                    weights[t, i] = cotangent[k, t, lane + i] if cotangent.size else shares[k, i]
            _backward(  # noqa: F821
                u=u,
                side=side,
                rates=rates[k],
                lane=lane,
                trail=trails[k],
                weights=weights,
                by_u=by_u,
                by_rates=by_rates[k],
            )
    return totals, by_u, by_rates


def _kernel[**P, R](name: str, loop: Callable[P, R]) -> Callable[P, R]:
    return cached_njit(with_globals(name, loop, _forward=traced(_forward_block), _backward=traced(_backward_block)))


@cache
def filter_kernel() -> Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]:
    """(u, side, rates by type) -> by type: each point's log density, expected mean and variance; the last state."""
    return _kernel("latent_filter", _filtered)


@cache
def sweep_kernel() -> Callable[[Floats, Floats, Floats, Floats], tuple[Floats, Floats, Floats]]:
    """(u, side, rates, cotangent) -> each lane's log-likelihood with the type summed out, and gradients in u and rates.

    The gradients are those of that log-likelihood if `cotangent` is empty, else of the densities weighted by it.
    """
    return _kernel("latent_sweep", _swept)


def in_lanes(values: Floats, fill: float = 0.0) -> Floats:
    """With the last axis filled up to a multiple of `WIDTH`."""
    widths = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % WIDTH)]
    return np.ascontiguousarray(np.pad(values, widths, constant_values=fill))


def stepped(side: Floats) -> Floats:
    """Sides as the filter takes them. The first axis is time."""
    follows = np.zeros(side.shape, bool)
    follows[1:] = (side[1:] == BETWEEN) & (side[:-1] == BETWEEN)
    return np.where(follows, STEPPED, side)
