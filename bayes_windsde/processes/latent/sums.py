"""Each segment's log-likelihood and gradient, in one compiled call for the margins and one for the dynamics."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from numba import types

from bayes_windsde._types import Floats, Integers
from bayes_windsde.numerics.compiled import Compiled
from bayes_windsde.numerics.dual import parameter, partials_of
from bayes_windsde.numerics.jit import block, cached_njit, compile_loop, readonly, traced, with_globals
from bayes_windsde.numerics.lanes import WIDTH, Lanes
from bayes_windsde.numerics.memory import Index, Memory, scalar_of
from bayes_windsde.numerics.namespace import Value
from bayes_windsde.processes.day_types import SHIFTS
from bayes_windsde.processes.latent.dynamics import NAMES, dynamics
from bayes_windsde.processes.latent.margins import MISSING, Design, Margins, Measured, alone, score
from bayes_windsde.processes.latent.tobit import RATES, sweep_kernel

_TILE = 8
"""Points whose terms are read together. They stay in the first cache from the regressions to their gradient."""

_MARGINS = len(Margins._fields)
_LEADING = 2 + _MARGINS
_NAMES = len(NAMES)
_SHIFTS = np.resize(SHIFTS, WIDTH)

# `dynamics_kernel` binds these.
_rates: Callable[..., tuple[Floats, Floats]]
_sweep: Callable[..., tuple[Floats, Floats, Floats]]


class MarginTable(NamedTuple):
    """`fields` is (blocks of segments, tiles of points, fields, `_TILE`, `WIDTH`): the angle, the side, the offsets,
    and every term. Margin m has the terms from `firsts[m]` to `firsts[m + 1]`.
    """

    fields: Floats
    firsts: Integers

    @classmethod
    def of(cls, points: Measured, design: Design) -> Self:
        matrices = [design.matrices[name] for name in Margins._fields]
        leading = np.stack([points.z, points.side, *(design.offsets[name] for name in Margins._fields)], axis=-1)
        (segments, count), firsts = points.z.shape, np.cumsum([0, *(matrix.shape[-1] for matrix in matrices)])
        table = np.zeros((segments + -segments % WIDTH, count + -count % _TILE, _LEADING + firsts[-1]))
        table[..., 1] = MISSING
        np.concatenate([leading, *matrices], axis=-1, out=table[:segments, :count])
        table[table[..., 1] == MISSING, 2:] = 0
        tiled = table.reshape(-1, WIDTH, table.shape[1] // _TILE, _TILE, table.shape[2])
        return cls(np.ascontiguousarray(tiled.transpose(0, 2, 4, 3, 1)), firsts)


def _margin_block(xp: Compiled, *, x: Memory, tile: Memory, firsts: Memory, work: Memory, sums: Memory) -> None:
    """The regressions' gradient is each term times its margin's derivative, so only four are carried.

    `work` holds the margins at the tile's points, and then those derivatives. `sums` may lack the gradient's rows.
    """
    spans = [(firsts.at(m).load_index(), firsts.at(m + 1).load_index()) for m in range(_MARGINS)]

    def row(memory: Memory, field: Index | int) -> list[Memory]:
        return [memory.at(field * _TILE + point, WIDTH) for point in range(_TILE)]

    def regress(k: Index, margins: Sequence[Value]) -> Sequence[Value]:
        coefficient = x.at(k).broadcast()
        return [
            so_far + term.load() * coefficient for so_far, term in zip(margins, row(tile, _LEADING + k), strict=True)
        ]

    for m, span in enumerate(spans):
        margins = xp.loop(*span, regress, [offset.load() for offset in row(tile, 2 + m)])
        for place, value in zip(row(work, m), margins, strict=True):
            place.store(value)

    def add(point: Index, so_far: Sequence[Value]) -> Sequence[Value]:
        z, side = (tile.at(field * _TILE + point, WIDTH).load() for field in range(2))
        places = {name: work.at(m * _TILE + point, WIDTH) for m, name in enumerate(Margins._fields)}
        duals = Margins(*(parameter(name, place.load()) for name, place in places.items()))
        density = xp.where(side == MISSING, 0.0, alone(xp, *score(xp, z, duals), side))
        for name, place in places.items():
            place.store(partials_of(density)[name])
        return [so_far[0] + xp.lanes(density)]

    sums.store(xp.loop(0, _TILE, add, [sums.load()])[0])

    def pull(k: Index, slopes: Sequence[Value]) -> Sequence[Value]:
        products = [term.load() * xp.lanes(slope) for term, slope in zip(row(tile, _LEADING + k), slopes, strict=True)]
        place = sums.at(k + 1, WIDTH)
        place.store(sum(products[::2], place.load()) + sum(products[3::2], products[1]))
        return slopes

    with xp.builder.if_then(xp.builder.icmp_signed(">", sums.shape[0].scalar, scalar_of(1))):
        for m, span in enumerate(spans):
            xp.loop(*span, pull, [place.load() for place in row(work, m)])


def _margin_sums(x: Floats, fields: Floats, firsts: Integers, gradient: bool) -> Floats:
    if len(firsts) != _MARGINS + 1 or len(x) != firsts[-1] or fields.shape[2:] != (_LEADING + len(x), _TILE, WIDTH):
        raise ValueError("The coefficients and the table do not have the same terms.")
    out, work = np.zeros((len(fields), 1 + len(x) * gradient, WIDTH)), np.empty((_MARGINS, _TILE, WIDTH))
    for part in range(len(fields)):
        for tile in range(fields.shape[1]):
            block(x=x, tile=fields[part, tile], firsts=firsts, work=work, sums=out[part])
    return out


@cache
def margin_kernel() -> Callable[[Floats, Floats, Integers, bool], Floats]:
    """(coefficients, *`MarginTable`, gradient) -> (blocks, 1 + coefficients, `WIDTH`): `alone` summed by segment."""
    kinds = {"x": readonly(1), "fields": readonly(5), "firsts": readonly(1, types.int64), "gradient": types.boolean}
    return compile_loop("latent_margins", _margin_sums, _margin_block, **kinds)


def _rate_block(xp: Compiled, *, x: Memory, hours: Lanes, shifts: Memory, out: Memory) -> None:
    """Each of the filter's rates and its derivatives, with a type of day in each lane."""
    values = {name: parameter(name, x.at(k).broadcast()) for k, name in enumerate(NAMES)}
    for i, rate in enumerate(dynamics(xp, values, xp.exp(values["sigma"] * shifts.load()), hours).for_filter()):
        by = partials_of(rate)
        for j, entry in enumerate([xp.lanes(rate), *(by.get(name, 0.0) for name in NAMES)]):
            out.at(i * (1 + len(NAMES)) + j, WIDTH).store(entry)


def _rate_table(x: Floats, hours: float, lanes: int) -> tuple[Floats, Floats]:
    if len(x) != _NAMES:
        raise ValueError("The dynamics do not have the model's parameters.")
    table, rates = np.empty((RATES, 1 + _NAMES, WIDTH)), np.empty((len(SHIFTS), RATES, lanes))
    block(x=x, hours=hours, shifts=_SHIFTS, out=table)
    for k in range(len(SHIFTS)):
        for i in range(RATES):
            rates[k, i] = table[i, 0, k]
    return rates, table


@cache
def rate_kernel() -> Callable[[Floats, float, int], tuple[Floats, Floats]]:
    """(the values of `NAMES`, hours, lanes) -> the filter's rates, and their (rates, 1 + values, types) derivatives."""
    return cached_njit(with_globals("latent_rates", _rate_table, block=traced(_rate_block)))


def _dynamics_sums(x: Floats, hours: float, u: Floats, side: Floats) -> Floats:
    lanes = u.shape[1]
    (rates, table), out = _rates(x, hours, lanes), np.zeros((1 + _NAMES, lanes))  # noqa: F821
    totals, _, by_rates = _sweep(u, side, rates, np.empty((0, 0, 0)))  # noqa: F821
    for k in range(len(SHIFTS)):
        for i in range(RATES):
            for j in range(_NAMES):
                for lane in range(lanes):
                    out[1 + j, lane] += by_rates[k, i, lane] * table[i, 1 + j, k]
    for lane in range(lanes):
        out[0, lane] = totals[lane]
    return out


@cache
def dynamics_kernel() -> Callable[[Floats, float, Floats, Floats], Floats]:
    """(the values of `NAMES`, hours, u, side) -> (1 + values, lanes): the scores' log-likelihood, and its gradient."""
    return cached_njit(with_globals("latent_dynamics", _dynamics_sums, _rates=rate_kernel(), _sweep=sweep_kernel()))
