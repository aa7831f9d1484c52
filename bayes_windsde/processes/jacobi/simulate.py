"""Paths of the SDE. Each step is a Beta draw on [0, 1] with the moments that the ODEs give."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numba import types

from bayes_windsde._types import Floats, Integers
from bayes_windsde.numerics import random
from bayes_windsde.numerics.compiled import Compiled
from bayes_windsde.numerics.jit import block, compile_loop, readonly, writable
from bayes_windsde.numerics.lanes import WIDTH, Lanes
from bayes_windsde.numerics.memory import Index, Memory
from bayes_windsde.numerics.namespace import Value
from bayes_windsde.processes.jacobi.early import MESH, early_moments
from bayes_windsde.processes.jacobi.kernels import mesh_fold
from bayes_windsde.processes.jacobi.likelihoods.beta import matched_size
from bayes_windsde.processes.jacobi.mesh import rk4_steps, step_counts
from bayes_windsde.processes.jacobi.moments import DYNAMICS, MomentODEs, State, Step

_FIELDS = len(Step._fields)


def _draw(xp: Compiled, generator: Memory, p: Value, g: Value, state: State) -> Lanes:
    # The exact moments never reach these limits. They keep the rejection loop finite for absurd parameters.
    mean = xp.minimum(xp.maximum(p + state[0], 1e-12), 1 - 1e-12)
    size = xp.minimum(xp.maximum(matched_size(mean, 2.0 * g * state[1]), 1e-3), 1e15)
    return random.beta(xp, generator, mean * size, (1.0 - mean) * size)


def _path_block(
    odes: MomentODEs,
    xp: Compiled,
    *,
    theta0: Memory,
    g: Memory,
    p: Lanes,
    first: Memory,
    steps: Memory,
    paths: Memory,
    t: Index,
    lane: Index,
    generator: Memory,
) -> None:
    """Take `WIDTH` paths from point `t` to the next, where the forecast is `p`."""
    rates, here = (theta0.at(lane).load(), g.at(lane).load()), paths.at(t, paths.shape[1]).at(lane)
    start, begin, end = here.load(), first.at(t).load_index(), first.at(t + 1).load_index()

    def advance(row: Index, state: State) -> State:
        step = Step(*(steps.at(row, _FIELDS).at(field).broadcast() for field in range(_FIELDS)))
        return odes.advance(xp, *rates, start, state, step)

    state = advance(begin, (start - steps.at(begin, _FIELDS).at(1).broadcast(), 0.0))
    state = xp.loop(begin + 1, end, advance, state)
    here.at(paths.shape[1]).store(_draw(xp, generator, p, rates[1], state))


def _path_loop(
    theta0: Floats, g: Floats, p: Floats, first: Integers, steps: Floats, paths: Floats, generator: random.Generator
) -> None:
    for t in range(len(p) - 1):
        for lane in range(0, paths.shape[1], WIDTH):
            block(
                theta0=theta0,
                g=g,
                p=p[t + 1],
                first=first,
                steps=steps,
                paths=paths,
                t=t,
                lane=lane,
                generator=generator,
            )


def _start_block(
    odes: MomentODEs,
    xp: Compiled,
    *,
    params: Memory,
    p: Lanes,
    slope: Lanes,
    epsilon: Lanes,
    mesh: Memory,
    start: Memory,
    lane: Index,
    generator: Memory,
) -> None:
    theta0, g, delta = (params.at(row, params.shape[1]).at(lane).load() for row in range(3))
    state = early_moments(xp, odes, (theta0, g, delta), p, slope, epsilon, mesh_fold(xp, mesh))
    start.at(lane).store(_draw(xp, generator, p, g, state))


def _start_loop(
    params: Floats, p: float, slope: float, epsilon: float, start: Floats, generator: random.Generator
) -> None:
    for lane in range(0, len(start), WIDTH):
        block(params=params, p=p, slope=slope, epsilon=epsilon, mesh=MESH, start=start, lane=lane, generator=generator)


@cache
def _path_kernel(dynamics: str) -> Callable[..., None]:
    return compile_loop(
        f"{dynamics}_paths",
        _path_loop,
        partial(_path_block, DYNAMICS[dynamics]),
        theta0=readonly(1),
        g=readonly(1),
        p=readonly(1),
        first=readonly(1, types.int64),
        steps=readonly(2),
        paths=writable(2),
        generator=writable(1, types.uint64),
    )


@cache
def _start_kernel(dynamics: str) -> Callable[..., None]:
    return compile_loop(
        f"{dynamics}_start",
        _start_loop,
        partial(_start_block, DYNAMICS[dynamics]),
        params=readonly(2),
        p=types.float64,
        slope=types.float64,
        epsilon=types.float64,
        start=writable(1),
        generator=writable(1, types.uint64),
    )


def simulate(
    dynamics: str,
    p: Floats,
    h: float,
    epsilon: float,
    theta0: Floats,
    g: Floats,
    seed: np.random.SeedSequence,
    *,
    delta: Floats | None = None,
    start: float | None = None,
) -> Floats:
    """(points, paths) along the truncated forecast `p`, with one set of parameters to a path.

    Paths leave from `start` if it is given, else from the early transition if `delta` is, else from p[0].
    """
    n = len(theta0)

    def filled(values: Floats) -> Floats:
        return np.resize(values, n + -n % WIDTH).astype(float)

    theta0, g = filled(theta0), filled(g)
    generator = random.seeded(seed)
    paths = np.empty((len(p), len(theta0)))
    if start is None and delta is not None:
        params = np.stack([theta0, g, filled(delta)])
        _start_kernel(dynamics)(params, p[0], (p[1] - p[0]) / h, epsilon, paths[0], generator)
    else:
        paths[0] = p[0] if start is None else start
    counts = step_counts(p, h)
    first, steps = np.append(0, np.cumsum(counts)), rk4_steps(p[:-1], p[1:], h, counts)
    _path_kernel(dynamics)(theta0, g, np.ascontiguousarray(p), first, steps, paths, generator)
    return paths[:, :n]
