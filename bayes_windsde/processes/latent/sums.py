"""Each segment's log-likelihood and gradient, in one compiled call for the margins and one for the dynamics."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.numerics.compiled import Compiled
from bayes_windsde.numerics.dual import parameter, partials_of
from bayes_windsde.numerics.jit import block, cached_njit, compile_loop, readonly, traced, with_globals
from bayes_windsde.numerics.lanes import WIDTH, Lanes
from bayes_windsde.numerics.memory import Index, Memory
from bayes_windsde.numerics.namespace import Value
from bayes_windsde.processes.day_types import SHIFTS
from bayes_windsde.processes.latent.dynamics import NAMES, dynamics
from bayes_windsde.processes.latent.margins import MISSING, TERMS, Design, Margins, Measured, alone, score
from bayes_windsde.processes.latent.tobit import RATES, in_lanes, sweep_kernel

COEFFICIENTS = sum(map(len, TERMS.values()))
_MARGIN_OF = [margin for margin, names in TERMS.items() for _ in names]
_FIELDS = 2 + len(TERMS) + COEFFICIENTS
_NAMES = len(NAMES)
_SHIFTS = np.resize(SHIFTS, WIDTH)

# `dynamics_kernel` binds these.
_rates: Callable[..., tuple[Floats, Floats]]
_sweep: Callable[..., tuple[Floats, Floats, Floats]]


def margin_table(points: Measured, design: Design) -> Floats:
    """(blocks of segments, points, fields, `WIDTH`): the angle, the side, the offsets, and every term."""
    leading = np.stack([points.z, points.side, *design.offsets.values()], axis=-1)
    table = in_lanes(np.concatenate([leading, *design.matrices.values()], axis=-1).transpose(1, 2, 0))
    table[:, 1, len(points.z) :] = MISSING
    return np.ascontiguousarray(table.reshape(*table.shape[:2], -1, WIDTH).transpose(2, 0, 1, 3))


def _margin_block(xp: Compiled, *, x: Memory, table: Memory, part: Index, out: Memory) -> None:
    """The regressions' gradient is each term times its margin's derivative, so only four are carried."""
    sums = [out.at(k, out.shape[1]).at(part, WIDTH) for k in range(1 + COEFFICIENTS)]

    def add(point: Index, nothing: Sequence[Value]) -> Sequence[Value]:
        row = table.at(part * table.shape[1] + point, _FIELDS * WIDTH)
        z, side, *offsets = (row.at(k, WIDTH).load() for k in range(2 + len(TERMS)))
        terms = [row.at(2 + len(TERMS) + k, WIDTH) for k in range(COEFFICIENTS)]
        margins: dict[str, Value] = dict(zip(TERMS, offsets, strict=True))
        for k, name in enumerate(_MARGIN_OF):
            margins[name] = margins[name] + terms[k].load() * x.at(k).broadcast()
        duals = Margins(*(parameter(name, xp.lanes(value)) for name, value in margins.items()))
        density = xp.where(side == MISSING, 0.0, alone(xp, *score(xp, z, duals), side))
        by = partials_of(density)
        sums[0].store(sums[0].load() + xp.lanes(density))
        for place, term, name in zip(sums[1:], terms, _MARGIN_OF, strict=True):
            place.store(place.load() + term.load() * by[name])
        return nothing

    xp.loop(0, table.shape[1], add, [])


def _margin_sums(x: Floats, table: Floats) -> Floats:
    if len(x) < COEFFICIENTS or table.shape[2:] != (_FIELDS, WIDTH):
        raise ValueError("The coefficients and the table do not have the model's terms.")
    out = np.zeros((1 + COEFFICIENTS, len(table) * WIDTH))
    for part in range(len(table)):
        block(x=x, table=table, part=part, out=out)
    return out


@cache
def margin_kernel() -> Callable[[Floats, Floats], Floats]:
    """(coefficients, `margin_table`) -> (1 + coefficients, lanes): the sum of `alone`, and its gradient."""
    return compile_loop("latent_margins", _margin_sums, _margin_block, x=readonly(1), table=readonly(4))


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
