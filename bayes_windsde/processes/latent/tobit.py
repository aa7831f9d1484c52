"""The Kalman filter of the score, with its gradient by a reverse sweep. Each vector lane filters one segment.

At a bound, the score is only known to lie beyond it. The filter then keeps the mean and the variance of the
truncated normal law (a Tobit filter). Jumps change the density of a step from one measured point to the next,
but not the best linear update. Arrays are (points, lanes), with a multiple of `WIDTH` lanes.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.numerics.compiled import Compiled
from bayes_windsde.numerics.dual import chain, parameter, partials_of
from bayes_windsde.numerics.flow import Variable
from bayes_windsde.numerics.jit import block, cached_njit, traced, with_globals
from bayes_windsde.numerics.lanes import WIDTH, Lanes
from bayes_windsde.numerics.memory import Index, Memory
from bayes_windsde.numerics.namespace import Value
from bayes_windsde.processes.latent.dynamics import PAIRS
from bayes_windsde.processes.latent.margins import BETWEEN, LOG_ROOT_TWO_PI, MISSING

RATES, STATE = 10, 9
"""`Dynamics.for_filter`; the three means, and the covariance less the stationary one by `PAIRS`."""

STEPPED = 0.5
"""The side of a point between the bounds that follows another."""

_INPUTS = ("gap", "variance", "of_jump", "of_plain", "wider", "narrower")
_DEPENDS = (_INPUTS, _INPUTS[:2], _INPUTS[:2])
"""What each part of the `News` depends on."""

TAPE = STATE + sum(1 + len(names) for names in _DEPENDS)
"""What the reverse sweep reads of each point: the state before it, and its `News` with their derivatives."""


class Prediction(NamedTuple):
    """The state one step on, each part's covariance with the score, and the score's mean and variance."""

    state: list[Value]
    gains: list[Value]
    mean: Value
    variance: Value


class News(NamedTuple):
    """A point's log density, and the factors by which it moves the means and shrinks the covariance."""

    density: Value
    shift: Value
    shrink: Value


def _predicted(rates: Sequence[Value], state: Sequence[Value]) -> Prediction:
    means = [decay * mean for decay, mean in zip(rates[:3], state[:3], strict=True)]
    less = [(rates[i] * rates[j]) * entry for (i, j), entry in zip(PAIRS, state[3:], strict=True)]
    rows = less[0] + less[1] + less[3], less[1] + less[2] + less[4], less[3] + less[4] + less[5]
    gains = [stationary + row for stationary, row in zip(rates[3:6], rows, strict=True)]
    return Prediction(means + less, gains, means[0] + means[1] + means[2], 1.0 + rows[0] + rows[1] + rows[2])


def _updated(prediction: Prediction, news: News) -> list[Value]:
    state, gains, *_ = prediction
    return [
        *(mean + gain * news.shift for mean, gain in zip(state[:3], gains, strict=True)),
        *(entry - (gains[i] * gains[j]) * news.shrink for (i, j), entry in zip(PAIRS, state[3:], strict=True)),
    ]


def _news(xp: Compiled, inputs: Sequence[Value], side: Lanes) -> News:
    """With derivatives in `_INPUTS`, which the compiler drops where nothing reads them."""
    gap, variance, of_jump, of_plain, wider, narrower = map(parameter, _INPUTS, map(xp.lanes, inputs))
    precision = 1.0 / variance
    shift, counts, steps = gap * precision, (side == MISSING).select(0.0, 1.0), side == STEPPED
    # At a step, the two normals' density over the single one's is `mixture` times exp(surprise * wider).
    surprise = gap * shift
    mixture = xp.where(steps, of_jump + of_plain * xp.exp(-(surprise * narrower) * steps.select(1.0, 0.0)), 1.0)
    density = 0.5 * xp.log(mixture * mixture * precision) + surprise * (xp.where(steps, wider, 0.0) - 0.5)
    usual = density - LOG_ROOT_TWO_PI, shift, precision
    news = [Variable(xp, value * counts, names) for value, names in zip(usual, _DEPENDS, strict=True)]

    with xp.if_any(at_bound := xp.lanes(xp.abs(side)) == 1.0):
        signed = xp.sqrt(precision) * side
        t = gap * signed
        log_chance = xp.log_ndtr(parameter("t", xp.lanes(t)))
        slope = xp.lanes(partials_of(log_chance)["t"])
        hazard = chain(slope, (-slope * (slope + xp.lanes(t)), t))
        censored = chain(xp.lanes(log_chance), (slope, t)), -hazard * signed, hazard * (hazard + t) * precision
        for variable, value in zip(news, censored, strict=True):
            variable.set(xp.where(at_bound, value, variable.get()))
    return News(*(variable.get() for variable in news))


def row(memory: Memory, index: Index | int, lane: Index) -> Memory:
    """In an array whose last axis holds the lanes."""
    return memory.at(index, memory.shape[-1]).at(lane)


type Keeper = Callable[[Index, Sequence[Value], Prediction, News], None]
"""Stores what it needs of a point, from its index, the state before it, its prediction and its news."""


def forward(
    xp: Compiled, rates: Sequence[Value], u: Memory, side: Memory, lane: Index, keep: Keeper | None = None
) -> list[Value]:
    """Filters the lanes from `lane` on. Gives the last state, and after it the log-likelihood."""

    def advance(t: Index, carried: Sequence[Value]) -> Sequence[Value]:
        prediction = _predicted(rates, carried[:STATE])
        gap, variance = row(u, t, lane).load() - xp.lanes(prediction.mean), xp.maximum(prediction.variance, 1e-12)
        news = _news(xp, [gap, variance, *rates[6:]], row(side, t, lane).load())
        if keep:
            keep(t, carried[:STATE], prediction, news)
        plain = News(*map(xp.lanes, news))
        return [*_updated(prediction, plain), carried[STATE] + plain.density]

    return xp.loop(0, u.shape[0], advance, [0.0] * (STATE + 1))


def taping(xp: Compiled, tape: Memory) -> Keeper:
    """Fills a (points, `TAPE`, `WIDTH`) tape. A point's log density stands at `STATE`."""

    def keep(t: Index, state: Sequence[Value], prediction: Prediction, news: News) -> None:
        entries = list(state)
        for value, names in zip(news, _DEPENDS, strict=True):
            entries += [xp.lanes(value), *map(partials_of(value).__getitem__, names)]
        for k, entry in enumerate(entries):
            tape.at(t * TAPE + k, WIDTH).store(entry)

    return keep


def backward(
    xp: Compiled,
    rates: Sequence[Value],
    tape: Memory,
    points: Index,
    weight: Callable[[Index], Value],
    by_u: Callable[[Index, Value], None] | None = None,
) -> list[Value]:
    """The gradient in the rates of the sum of `weight(t)` times each log density. It takes only products and sums."""
    names = [f"entry_{k}" for k in range(STATE + RATES)]
    own = list(map(parameter, names[STATE:], map(xp.lanes, rates)))

    def retreat(done: Index, adjoints: Sequence[Value]) -> Sequence[Value]:
        t = points - 1 - done
        entries = (tape.at(t * TAPE + k, WIDTH).load() for k in range(TAPE))
        prediction = _predicted(own, [parameter(name, next(entries)) for name in names[:STATE]])
        inputs = [parameter("u", xp.lanes(0.0)) - prediction.mean, prediction.variance, *own[6:]]
        news = News(*(chain(next(entries), *((next(entries), x) for x in inputs[: len(on)])) for on in _DEPENDS))
        after = zip(_updated(prediction, news), adjoints[:STATE], strict=True)
        by = partials_of(sum((value * adjoint for value, adjoint in after), news.density * weight(t)))
        if by_u:
            by_u(t, by["u"])
        return [(adjoints[k] if k >= STATE else 0.0) + by[name] for k, name in enumerate(names)]

    return xp.loop(0, points, retreat, [0.0] * (STATE + RATES))[STATE:]


def _filter_block(
    xp: Compiled, *, u: Memory, side: Memory, rates: Memory, kind: Index, lane: Index, found: Memory, state: Memory
) -> None:
    def keep(t: Index, before: Sequence[Value], prediction: Prediction, news: News) -> None:
        for k, value in enumerate((news.density, prediction.mean, prediction.variance)):
            row(found, (k * found.shape[1] + kind) * u.shape[0] + t, lane).store(xp.lanes(value))

    last = forward(xp, [row(rates, k, lane).load() for k in range(RATES)], u, side, lane, keep)
    for k in range(STATE):
        row(state, k, lane).store(last[k])


def _filtered(u: Floats, side: Floats, rates: Floats) -> tuple[Floats, Floats]:
    points, lanes = u.shape
    if side.shape != u.shape or rates.shape[1:] != (RATES, lanes) or lanes % WIDTH:
        raise ValueError("The scores, the sides and the rates must have the same lanes.")
    found, states = np.empty((3, len(rates), points, lanes)), np.empty((len(rates), STATE, lanes))
    for k in range(len(rates)):
        for lane in range(0, lanes, WIDTH):
            block(u=u, side=side, rates=rates[k], kind=k, lane=lane, found=found, state=states[k])
    return found, states


@cache
def filter_kernel() -> Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]:
    """(u, side, rates by type) -> by type: each point's log density, expected mean and variance; the last state."""
    return cached_njit(with_globals("latent_filter", _filtered, block=traced(_filter_block)))


def in_lanes(values: Floats, fill: float = 0.0) -> Floats:
    """With the last axis filled up to a multiple of `WIDTH`."""
    widths = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % WIDTH)]
    return np.ascontiguousarray(np.pad(values, widths, constant_values=fill))


def stepped(side: Floats) -> Floats:
    """Sides as the filter takes them. The first axis is time."""
    follows = np.zeros(side.shape, bool)
    follows[1:] = (side[1:] == BETWEEN) & (side[:-1] == BETWEEN)
    return np.where(follows, STEPPED, side)
