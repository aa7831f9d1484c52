"""Paths of the SDE. Each step is a Beta draw on [0, 1] with the moments that the ODEs give."""

from functools import cache, partial
from typing import Any

import numpy as np
from numba import types

from bayes_windsde._types import Floats
from bayes_windsde.numerics import random
from bayes_windsde.numerics.jit import block, compile_loop, given
from bayes_windsde.numerics.lanes import WIDTH, Lanes, Memory
from bayes_windsde.numerics.namespace import Compiled
from bayes_windsde.processes.jacobi.early import MESH, early_moments
from bayes_windsde.processes.jacobi.kernels import mesh_fold
from bayes_windsde.processes.jacobi.likelihoods.beta import matched_size
from bayes_windsde.processes.jacobi.mesh import rk4_steps, step_counts
from bayes_windsde.processes.jacobi.moments import DYNAMICS, MomentODEs, State, Step

_FIELDS = len(Step._fields)


def _draw(xp: Compiled, generator: Memory, p: Lanes, g: Lanes, state: State) -> Lanes:
    # The exact moments never reach these limits. They keep the rejection loop finite for absurd parameters.
    mean = xp.minimum(xp.maximum(p + state[0], 1e-12), 1 - 1e-12)
    size = xp.minimum(xp.maximum(matched_size(mean, 2.0 * g * state[1]), 1e-3), 1e15)
    return random.beta(xp, generator, mean * size, (1.0 - mean) * size)


def _path_block(odes: MomentODEs, xp: Compiled, *args: Any) -> None:
    theta0, g, lane, steps, first, last, p, paths, here, there, generator = args
    theta0, g, start = theta0.at(lane).load(), g.at(lane).load(), paths.at(here).load()

    def advance(row: Any, state: State) -> State:
        step = Step(*(steps.at(row, _FIELDS).at(field).broadcast() for field in range(_FIELDS)))
        return odes.advance(xp, theta0, g, start, state, step)

    state = xp.loop(first, last, advance, (start - steps.at(first, _FIELDS).at(1).broadcast(), 0.0))
    paths.at(there).store(_draw(xp, generator, p, g, state))


def _path_loop(theta0: Any, g: Any, p: Any, first: Any, steps: Any, paths: Any, generator: Any) -> None:
    n = paths.shape[1]
    for t in range(len(p) - 1):
        for lane in range(0, n, WIDTH):
            here = t * n + lane
            block(theta0, g, lane, steps, first[t], first[t + 1], p[t + 1], paths, here, here + n, generator)


def _start_block(odes: MomentODEs, xp: Compiled, *args: Any) -> None:
    *params, lane, p, slope, epsilon, mesh, start, generator = args
    loaded = tuple(param.at(lane).load() for param in params)
    state = early_moments(xp, odes, loaded, p, slope, epsilon, mesh_fold(xp, mesh))
    start.at(lane).store(_draw(xp, generator, p, loaded[1], state))


def _start_loop(theta0: Any, g: Any, delta: Any, p: Any, slope: Any, epsilon: Any, start: Any, generator: Any) -> None:
    for lane in range(0, len(start), WIDTH):
        block(theta0, g, delta, lane, p, slope, epsilon, MESH, start, generator)


@cache
def _path_kernel(dynamics: str) -> Any:
    signature = *[given(1)] * 3, given(1, types.int64), given(2), types.float64[:, ::1], types.uint64[::1]
    return compile_loop(f"{dynamics}_paths", _path_loop, partial(_path_block, DYNAMICS[dynamics]), *signature)


@cache
def _start_kernel(dynamics: str) -> Any:
    signature = *[given(1)] * 3, *[types.float64] * 3, types.float64[::1], types.uint64[::1]
    return compile_loop(f"{dynamics}_start", _start_loop, partial(_start_block, DYNAMICS[dynamics]), *signature)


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
    generator = seed.generate_state(random.STATE_WORDS, np.uint64)
    paths = np.empty((len(p), len(theta0)))
    if start is None and delta is not None:
        _start_kernel(dynamics)(theta0, g, filled(delta), p[0], (p[1] - p[0]) / h, epsilon, paths[0], generator)
    else:
        paths[0] = p[0] if start is None else start
    counts = step_counts(p, h)
    first, steps = np.append(0, np.cumsum(counts)), rk4_steps(p[:-1], p[1:], h, counts)
    _path_kernel(dynamics)(theta0, g, np.ascontiguousarray(p), first, steps, paths, generator)
    return paths[:, :n]
