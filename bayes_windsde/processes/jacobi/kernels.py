"""Compiled log densities of the transitions, with their sensitivities from the same RK4 pass."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numba import types

from bayes_windsde._types import Floats, Integers
from bayes_windsde.numerics.compiled import Compiled
from bayes_windsde.numerics.dual import parameter, partials_of
from bayes_windsde.numerics.jit import block, compile_loop, readonly
from bayes_windsde.numerics.lanes import WIDTH, Flags, Lanes
from bayes_windsde.numerics.memory import Index, Memory
from bayes_windsde.numerics.namespace import Value
from bayes_windsde.processes.jacobi.early import MESH, Advance, Fold, early_moments
from bayes_windsde.processes.jacobi.likelihoods import LIKELIHOODS, Key, Likelihood
from bayes_windsde.processes.jacobi.moments import State, Step

_FIELDS = len(Step._fields)


def _rows(xp: Compiled, logpdf: Value, counts: Lanes, *names: str) -> list[Value]:
    """The value and each partial: 0 if unused, -inf if anything overflowed."""
    finite = xp.abs(sum(partials_of(logpdf).values(), xp.lanes(logpdf))) < math.inf
    logpdf = xp.patch(logpdf, xp.logical_not(finite & (counts > 0.0)), lambda: xp.where(counts > 0.0, -math.inf, 0.0))
    return [xp.lanes(logpdf), *(partials_of(logpdf)[name] for name in names)]


def _store(rows: list[Value], out: Memory, add: bool = False) -> None:
    for k, row in enumerate(rows):
        place = out.at(k, out.shape[1])
        place.store(row + place.load() if add else row)


def _transition_block(
    likelihood: Likelihood,
    xp: Compiled,
    *,
    theta0: Lanes,
    g: Lanes,
    epsilon: Lanes,
    observed: Memory,
    ends: Memory,
    first: Memory,
    steps: Memory,
    segment: Index,
    part: Index,
    out: Memory,
    summed: Flags,
) -> None:
    """The `part`-th `WIDTH` transitions of a segment."""
    rates = parameter("theta0", theta0), parameter("g", g)
    index, width = segment * ends.shape[1] + part, observed.shape[1]
    at = segment * width + part * WIDTH
    start, p, counts = (ends.at(index, 3 * WIDTH).at(field, WIDTH).load() for field in range(3))
    begin, end = first.at(index).load_index(), first.at(index + 1).load_index()

    def step(row: Index) -> Step:
        return Step(*(steps.at(row, _FIELDS * WIDTH).at(field, WIDTH).load() for field in range(_FIELDS)))

    def advance(row: Index, state: State) -> State:
        return likelihood.odes.advance(xp, *rates, start, state, step(row))

    # The first step, often the only one, stands apart: its state has no sensitivities to carry.
    state = advance(begin, (-step(begin).p + start, 0.0))
    state = xp.loop(begin + 1, end, advance, state, "theta0", "g")
    logpdf = likelihood.logpdf(xp, *rates, epsilon, state, p, observed.at(at).load_first(width - part * WIDTH))
    rows = _rows(xp, logpdf, counts, "theta0", "g")
    with xp.if_any(summed):
        _store(rows, out.at(segment, WIDTH), add=True)
    with xp.if_any(~summed):
        _store(rows, out.at(at))


def _transition_loop(
    theta0: Floats,
    g: Floats,
    epsilon: float,
    observed: Floats,
    ends: Floats,
    first: Integers,
    steps: Floats,
    summed: bool,
) -> tuple[Floats, Floats, Floats]:
    segments, width = observed.shape
    blocks = (width + WIDTH - 1) // WIDTH
    if ends.shape != (segments, blocks, 3, WIDTH) or first.size != segments * blocks + 1 or first[-1] != len(steps):
        raise ValueError("The observed values do not have the shape of the data that the model was built on.")
    if theta0.size not in (1, segments) or g.size not in (1, segments):
        raise ValueError("theta0 and alpha must each be one number, or one for each segment.")
    # A segment's last block may spill into the next segment, which then writes over it.
    shape = (segments, WIDTH if summed else width)
    n = segments * shape[1]
    out = np.zeros((3, n + WIDTH)) if summed else np.empty((3, n + WIDTH))
    for i in range(segments):
        own_theta0, own_g = theta0[i % theta0.size], g[i % g.size]
        for j in range(blocks):
            block(
                theta0=own_theta0,
                g=own_g,
                epsilon=epsilon,
                observed=observed,
                ends=ends,
                first=first,
                steps=steps,
                segment=i,
                part=j,
                out=out,
                summed=summed,
            )
    return out[0, :n].reshape(shape), out[1, :n].reshape(shape), out[2, :n].reshape(shape)


def mesh_fold(xp: Compiled, mesh: Memory, *names: str) -> Fold:
    """The compiled loop over the early transition's steps, carrying the partials `names`."""

    def fold(advance: Advance, state: State) -> State:
        def step(k: Index, state: State) -> State:
            return advance(mesh.at(k).broadcast(), mesh.at(k).at(1).broadcast(), *state)

        return xp.loop(0, len(MESH) - 1, step, state, *names)

    return fold


def _early_block(
    likelihood: Likelihood, xp: Compiled, *, columns: Memory, epsilon: Lanes, mesh: Memory, at: Index, out: Memory
) -> None:
    rows = [columns.at(at).at(row, columns.shape[1]).load() for row in range(7)]
    names = ("theta0", "g", "delta")
    theta0, g, delta = map(parameter, names, rows)
    observed, p, slope, counts = rows[3:]
    state = early_moments(xp, likelihood.odes, (theta0, g, delta), p, slope, epsilon, mesh_fold(xp, mesh, *names))
    logpdf = likelihood.logpdf(xp, theta0, g, epsilon, state, p, observed)
    _store(_rows(xp, xp.where(delta > 0.0, logpdf, -math.inf), counts, *names), out.at(at))


def _early_loop(
    theta0: Floats, g: Floats, delta: Floats, epsilon: float, observed: Floats, opening: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    n = observed.size
    if opening.shape != (3, n):
        raise ValueError("The observed values do not have the shape of the data that the model was built on.")
    if theta0.size not in (1, n) or g.size not in (1, n) or delta.size not in (1, n):
        raise ValueError("theta0, alpha and delta must each be one number, or one for each segment.")
    size = (n + WIDTH - 1) // WIDTH * WIDTH
    columns, out = np.empty((7, size)), np.empty((4, size))
    for lane in range(size):
        i = min(lane, n - 1)
        values = theta0[i % theta0.size], g[i % g.size], delta[i % delta.size], observed[i]
        for row, value in enumerate((*values, opening[0, i], opening[1, i], opening[2, i])):
            columns[row, lane] = value
    for at in range(0, size, WIDTH):
        block(columns=columns, epsilon=epsilon, mesh=MESH, at=at, out=out)
    return out[0, :n], out[1, :n], out[2, :n], out[3, :n]


def _name(kind: str, key: Key) -> str:
    return "_".join((*key, kind)).replace("-", "_")


@cache
def transition_kernel(key: Key) -> Callable[..., tuple[Floats, ...]]:
    """(theta0, g, epsilon, observed, *table, summed) -> the log densities and their partials in theta0 and g.

    If `summed`, each segment gets `WIDTH` partial sums in place of one value to a transition.
    """
    return compile_loop(
        _name("transition", key),
        _transition_loop,
        partial(_transition_block, LIKELIHOODS[key]),
        theta0=readonly(1),
        g=readonly(1),
        epsilon=types.float64,
        observed=readonly(2),
        ends=readonly(4),
        first=readonly(1, types.int64),
        steps=readonly(3),
        summed=types.boolean,
    )


@cache
def early_kernel(key: Key) -> Callable[..., tuple[Floats, ...]]:
    """(theta0, g, delta, epsilon, observed, opening) -> the log densities and their three partials."""
    return compile_loop(
        _name("early", key),
        _early_loop,
        partial(_early_block, LIKELIHOODS[key]),
        theta0=readonly(1),
        g=readonly(1),
        delta=readonly(1),
        epsilon=types.float64,
        observed=readonly(1),
        opening=readonly(2),
    )
