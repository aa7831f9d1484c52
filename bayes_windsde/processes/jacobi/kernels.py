"""Compiled log densities of the transitions, with their sensitivities from the same RK4 pass."""

import math
from functools import cache, partial
from typing import Any

import numpy as np
from numba import types

from bayes_windsde.numerics.dual import Dual
from bayes_windsde.numerics.jit import block, compile_loop, given
from bayes_windsde.numerics.lanes import WIDTH, Lanes, Memory
from bayes_windsde.numerics.namespace import Compiled
from bayes_windsde.processes.jacobi.early import MESH, Fold, early_moments
from bayes_windsde.processes.jacobi.likelihoods import LIKELIHOODS, Key, Likelihood
from bayes_windsde.processes.jacobi.moments import State, Step

_FIELDS = len(Step._fields)


def _rows(xp: Compiled, logpdf: Dual, counts: Lanes, *names: str) -> list[Lanes]:
    """The value and each partial: 0 if unused, -inf if anything overflowed."""
    finite = xp.abs(sum(logpdf.partials.values(), logpdf.value)) < math.inf
    logpdf = xp.patch(logpdf, ~(finite & (counts > 0.0)), lambda: xp.where(counts > 0.0, -math.inf, 0.0))
    return [logpdf.value, *(logpdf.partials[name] for name in names)]


def _store(rows: list[Lanes], out: Memory, size: Any, add: bool = False) -> None:
    for row in rows:
        out.store(out.load() + row if add else row)
        out = out.at(size)


def _transition_block(likelihood: Likelihood, xp: Compiled, *args: Any) -> None:
    theta0, g, epsilon, observed, at, left, ends, index, steps, first, last, out, to, size, summed = args
    theta0, g = Dual(theta0, {"theta0": 1.0}), Dual(g, {"g": 1.0})
    start, p, counts = (ends.at(index, 3 * WIDTH).at(field, WIDTH).load() for field in range(3))

    def step(row: Any) -> Step:
        return Step(*(steps.at(row, _FIELDS * WIDTH).at(field, WIDTH).load() for field in range(_FIELDS)))

    def advance(row: Any, state: State) -> State:
        return likelihood.odes.advance(xp, theta0, g, start, state, step(row))

    # The first step, often the only one, stands apart: its state has no sensitivities to carry.
    state = advance(first, (start - step(first).p, 0.0))
    state = xp.loop(xp.builder.add(first, first.type(1)), last, advance, state, "theta0", "g")
    logpdf = likelihood.logpdf(xp, theta0, g, epsilon, state, p, observed.at(at).load_first(left))
    rows = _rows(xp, logpdf, counts, "theta0", "g")
    with xp.builder.if_else(summed) as branches:
        for branch, add in zip(branches, (True, False), strict=True):
            with branch:
                _store(rows, out.at(to), size, add)


def _transition_loop(
    theta0: Any, g: Any, epsilon: float, observed: Any, ends: Any, first: Any, steps: Any, summed: bool
) -> Any:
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
        rates = theta0[i % theta0.size], g[i % g.size]
        for j in range(blocks):
            k, left = i * blocks + j, width - j * WIDTH
            at = i * width + j * WIDTH
            target = out, i * WIDTH if summed else at, n + WIDTH, summed
            block(*rates, epsilon, observed, at, left, ends, k, steps, first[k], first[k + 1], *target)
    return out[0, :n].reshape(shape), out[1, :n].reshape(shape), out[2, :n].reshape(shape)


def mesh_fold(xp: Compiled, mesh: Memory, *names: str) -> Fold:
    """The compiled loop over the early transition's steps, carrying the partials `names`."""

    def fold(advance: Any, state: State) -> State:
        def step(k: Any, state: State) -> State:
            return advance(mesh.at(k).broadcast(), mesh.at(k).at(1).broadcast(), *state)

        return xp.loop(0, len(MESH) - 1, step, state, *names)

    return fold


def _early_block(likelihood: Likelihood, xp: Compiled, *args: Any) -> None:
    columns, epsilon, mesh, at, out, size = args
    rows = [columns.at(at).at(size, row).load() for row in range(7)]
    names = ("theta0", "g", "delta")
    theta0, g, delta = (Dual(row, {name: 1.0}) for row, name in zip(rows, names, strict=False))
    observed, p, slope, counts = rows[3:]
    state = early_moments(xp, likelihood.odes, (theta0, g, delta), p, slope, epsilon, mesh_fold(xp, mesh, *names))
    logpdf = likelihood.logpdf(xp, theta0, g, epsilon, state, p, observed)
    _store(_rows(xp, xp.where(delta > 0.0, logpdf, -math.inf), counts, *names), out.at(at), size)


def _early_loop(theta0: Any, g: Any, delta: Any, epsilon: float, observed: Any, opening: Any) -> Any:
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
        block(columns, epsilon, MESH, at, out, size)
    return out[0, :n], out[1, :n], out[2, :n], out[3, :n]


def _name(kind: str, key: Key) -> str:
    return "_".join((*key, kind)).replace("-", "_")


@cache
def transition_kernel(key: Key) -> Any:
    """(theta0, g, epsilon, observed, *table, summed) -> the log densities and their partials in theta0 and g.

    If `summed`, each segment gets `WIDTH` partial sums in place of one value to a transition.
    """
    signature = given(1), given(1), types.float64, given(2), given(4), given(1, types.int64), given(3)
    body = partial(_transition_block, LIKELIHOODS[key])
    return compile_loop(_name("transition", key), _transition_loop, body, *signature, types.boolean)


@cache
def early_kernel(key: Key) -> Any:
    """(theta0, g, delta, epsilon, observed, opening) -> the log densities and their three partials."""
    signature = given(1), given(1), given(1), types.float64, given(1), given(2)
    return compile_loop(_name("early", key), _early_loop, partial(_early_block, LIKELIHOODS[key]), *signature)
