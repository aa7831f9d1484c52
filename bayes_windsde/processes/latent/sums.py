"""The dynamics' log-likelihood with the type of day summed out: by segment for NUTS, and by point for the Ops."""

from collections.abc import Callable, Sequence
from functools import cache, reduce

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.numerics.compiled import Compiled
from bayes_windsde.numerics.dual import parameter, partials_of
from bayes_windsde.numerics.jit import block, cached_njit, traced, with_globals
from bayes_windsde.numerics.lanes import WIDTH, Lanes
from bayes_windsde.numerics.memory import Index, Memory
from bayes_windsde.numerics.namespace import Value
from bayes_windsde.processes.day_types import SHIFTS, WEIGHTS
from bayes_windsde.processes.latent.dynamics import NAMES, dynamics
from bayes_windsde.processes.latent.margins import MISSING
from bayes_windsde.processes.latent.tobit import RATES, STATE, TAPE, backward, forward, row, taping

_NAMES, _TYPES = len(NAMES), len(SHIFTS)
_SHIFTS = np.resize(SHIFTS, WIDTH)
_DIVISORS = NAMES.index("memory"), NAMES.index("lag")

# `_kernel` binds it to `_rate_block`.
_rates: Callable[..., None]


def _rate_block(xp: Compiled, *, x: Memory, hours: Lanes, shifts: Memory, table: Memory) -> None:
    """The (`RATES`, 1 + `NAMES`, `WIDTH`) table: each rate and its derivatives, with a type of day in each lane."""
    values = {name: parameter(name, x.at(k).broadcast()) for k, name in enumerate(NAMES)}
    for i, rate in enumerate(dynamics(xp, values, xp.exp(values["sigma"] * shifts.load()), hours).for_filter()):
        by = partials_of(rate)
        for j, entry in enumerate([xp.lanes(rate), *(by.get(name, 0.0) for name in NAMES)]):
            table.at(i * (1 + _NAMES) + j, WIDTH).store(entry)


def _of_type(table: Memory, kind: Index, column: int = 0) -> list[Lanes]:
    return [table.at(i * (1 + _NAMES) + column, WIDTH).at(kind).broadcast() for i in range(RATES)]


def _each_type(xp: Compiled, body: Callable[[Index], None]) -> None:
    def step(kind: Index, nothing: Sequence[Value]) -> Sequence[Value]:
        body(kind)
        return nothing

    xp.loop(0, _TYPES, step, [])


def _mixed(xp: Compiled, totals: Sequence[Value], shares: Sequence[Memory]) -> Lanes:
    """`day_types.mix`, which stores the types' probabilities in `shares`."""
    top = reduce(xp.maximum, totals)
    odds = [
        xp.exp(xp.where(top > -np.inf, total - top, 0.0)) * w for total, w in zip(totals, WEIGHTS.tolist(), strict=True)
    ]
    whole = xp.lanes(sum(odds))
    for place, each in zip(shares, odds, strict=True):
        place.store(each * (1.0 / whole))
    return xp.lanes(top + xp.log(whole))


def _add_gradient(table: Memory, kind: Index, by_rates: Sequence[Value], places: Sequence[Memory]) -> None:
    for j, place in enumerate(places):
        pairs = zip(by_rates, _of_type(table, kind, 1 + j), strict=True)
        place.store(sum((by_rate * slope for by_rate, slope in pairs), place.load()))


def _segments_block(
    xp: Compiled, *, u: Memory, side: Memory, lane: Index, table: Memory, tape: Memory, work: Memory, out: Memory
) -> None:
    def tape_of(kind: Index) -> Memory:
        return tape.at(kind * u.shape[0], TAPE * WIDTH)

    def filter_type(kind: Index) -> None:
        work.at(kind, WIDTH).store(forward(xp, _of_type(table, kind), u, side, lane, taping(xp, tape_of(kind)))[-1])

    def sweep_type(kind: Index) -> None:
        share = work.at(kind, WIDTH).load()
        by_rates = backward(xp, _of_type(table, kind), tape_of(kind), u.shape[0], lambda t: share)
        _add_gradient(table, kind, by_rates, [row(out, 1 + j, lane) for j in range(_NAMES)])

    _each_type(xp, filter_type)
    places = [work.at(kind, WIDTH) for kind in range(_TYPES)]
    row(out, 0, lane).store(_mixed(xp, [place.load() for place in places], places))
    _each_type(xp, sweep_type)


def _heights_block(
    xp: Compiled, *, u: Memory, side: Memory, lane: Index, table: Memory, tape: Memory, work: Memory, out: Memory
) -> None:
    _each_type(xp, lambda kind: work.at(kind, WIDTH).store(forward(xp, _of_type(table, kind), u, side, lane)[-1]))
    places = [work.at(kind, WIDTH) for kind in range(_TYPES)]
    row(out, 0, lane).store(_mixed(xp, [place.load() for place in places], places))


def _by_segment(x: Floats, hours: float, u: Floats, side: Floats) -> Floats:
    points, lanes = u.shape
    if len(x) != _NAMES or side.shape != u.shape or lanes % WIDTH:
        raise ValueError("The dynamics need all of their parameters, and scores and sides in the same lanes.")
    table, work, out = np.empty((RATES, 1 + _NAMES, WIDTH)), np.empty((_TYPES, WIDTH)), np.zeros((1 + _NAMES, lanes))
    # A vector that straddles two cache lines takes twice as long to store.
    spare = np.empty((_TYPES * points * TAPE + 1) * WIDTH)
    tape = spare[-(np.int64(spare.ctypes.data) // 8) % WIDTH :]
    _rates(x=x, hours=hours, shifts=_SHIFTS, table=table)  # noqa: F821
    for lane in range(0, lanes, WIDTH):
        block(u=u, side=side, lane=lane, table=table, tape=tape, work=work, out=out)
    return out


def _kernel[**P, R](name: str, loop: Callable[P, R], body: Callable[..., None]) -> Callable[P, R]:
    return cached_njit(with_globals(name, loop, block=traced(body), _rates=traced(_rate_block)))


@cache
def dynamics_kernel(gradient: bool) -> Callable[[Floats, float, Floats, Floats], Floats]:
    """(the values of `NAMES`, hours, u, side) -> (1 + values, lanes): the scores' log-likelihood, and its gradient."""
    if gradient:
        return _kernel("latent_dynamics", _by_segment, _segments_block)
    return _kernel("latent_heights", _by_segment, _heights_block)


def _points_block(
    xp: Compiled, *, u: Memory, side: Memory, lane: Index, table: Memory, tape: Memory, out: Memory
) -> None:
    """On the tape, each type's log density gives way to its probability after the point."""
    points = u.shape[0]

    def filter_type(kind: Index) -> None:
        forward(xp, _of_type(table, kind), u, side, lane, taping(xp, tape.at(kind * points, TAPE * WIDTH)))

    def in_turn(t: Index, before: Sequence[Value]) -> Sequence[Value]:
        places = [tape.at((kind * points + t) * TAPE + STATE, WIDTH) for kind in range(_TYPES)]
        totals = [total + place.load() for total, place in zip(before[1:], places, strict=True)]
        so_far = _mixed(xp, totals, places)
        row(out, t, lane).store(xp.where(row(side, t, lane).load() == MISSING, 0.0, so_far - xp.lanes(before[0])))
        return [so_far, *totals]

    _each_type(xp, filter_type)
    xp.loop(0, points, in_turn, [0.0] * (1 + _TYPES))


def _by_point(u: Floats, side: Floats, x: Floats, hours: float) -> tuple[Floats, Floats]:
    segments, points = side.shape
    if u.size != side.size or len(x) != _NAMES:
        raise ValueError("The dynamics need all of their parameters, and a score for each of the sides.")
    if not (np.isfinite(x).all() and x.min() >= 0 and x[_DIVISORS[0]] > 0 and x[_DIVISORS[1]] > 0):
        return np.where(side == MISSING, 0.0, -np.inf), np.empty((0, 0))
    lanes = segments + -segments % WIDTH
    scores, sides, out = np.zeros((points, lanes)), np.full((points, lanes), MISSING), np.empty((points, lanes))
    for i in range(segments):
        for t in range(points):
            sides[t, i], scores[t, i] = side[i, t], u[i * points + t] if side[i, t] != MISSING else 0.0
    table, tape = np.empty((RATES, 1 + _NAMES, WIDTH)), np.empty((lanes // WIDTH, _TYPES * points * TAPE * WIDTH))
    _rates(x=x, hours=hours, shifts=_SHIFTS, table=table)  # noqa: F821
    for lane in range(0, lanes, WIDTH):
        block(u=scores, side=sides, lane=lane, table=table, tape=tape[lane // WIDTH], out=out)
    return out[:, :segments].T.copy(), tape


@cache
def point_kernel() -> Callable[[Floats, Floats, Floats, float], tuple[Floats, Floats]]:
    """(flat u, side, values, hours) -> (segments, points) log densities, and the tape. Impossible values have none."""
    return _kernel("latent_points", _by_point, _points_block)


def _sweep_block(
    xp: Compiled, *, changes: Memory, lane: Index, table: Memory, tape: Memory, work: Memory, by_u: Memory, by_x: Memory
) -> None:
    """A density is the difference of two running totals, and a point enters every later total."""
    points = changes.shape[0]

    def add_by_u(t: Index, slope: Value) -> None:
        row(by_u, t, lane).store(row(by_u, t, lane).load() + xp.lanes(slope))

    def sweep_type(kind: Index) -> None:
        own = tape.at(kind * points, TAPE * WIDTH)

        def weight(t: Index) -> Value:
            work.store(later := work.load() + row(changes, t, lane).load() * own.at(t * TAPE + STATE, WIDTH).load())
            return later

        work.store(0.0)
        by_rates = backward(xp, _of_type(table, kind), own, points, weight, add_by_u)
        _add_gradient(table, kind, by_rates, [by_x.at(j, WIDTH) for j in range(_NAMES)])

    _each_type(xp, sweep_type)


def _swept(tape: Floats, x: Floats, hours: float, cotangent: Floats) -> tuple[Floats, Floats]:
    segments, points = cotangent.shape
    if not tape.size:
        return np.zeros(cotangent.size), np.zeros(len(x))
    lanes = segments + -segments % WIDTH
    if len(x) != _NAMES or tape.shape != (lanes // WIDTH, _TYPES * points * TAPE * WIDTH):
        raise ValueError("The cotangent must have the shape of the log densities.")
    changes, by_u, by_x = np.zeros((points, lanes)), np.zeros((points, lanes)), np.zeros((_NAMES, WIDTH))
    for i in range(segments):
        for t in range(points):
            changes[t, i] = cotangent[i, t] - (cotangent[i, t + 1] if t + 1 < points else 0.0)
    table, work = np.empty((RATES, 1 + _NAMES, WIDTH)), np.empty(WIDTH)
    _rates(x=x, hours=hours, shifts=_SHIFTS, table=table)  # noqa: F821
    for lane in range(0, lanes, WIDTH):
        block(changes=changes, lane=lane, table=table, tape=tape[lane // WIDTH], work=work, by_u=by_u, by_x=by_x)
    return by_u[:, :segments].T.copy().ravel(), by_x.sum(axis=1)


@cache
def sweep_kernel() -> Callable[[Floats, Floats, float, Floats], tuple[Floats, Floats]]:
    """(`point_kernel`'s tape, values, hours, cotangent) -> the weighted densities' gradient in u and in the values."""
    return _kernel("latent_sweep", _swept, _sweep_block)
