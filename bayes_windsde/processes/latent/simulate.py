"""Paths of the latent process: exact steps of the state, turned into power. Each vector lane is one path."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numba import types

from bayes_windsde._types import Floats
from bayes_windsde.numerics import random
from bayes_windsde.numerics.compiled import Compiled
from bayes_windsde.numerics.flow import Variable
from bayes_windsde.numerics.jit import block, compile_loop, readonly, writable
from bayes_windsde.numerics.lanes import WIDTH, Flags
from bayes_windsde.numerics.memory import Index, Memory
from bayes_windsde.numerics.namespace import Value
from bayes_windsde.processes.latent.dynamics import PAIRS
from bayes_windsde.processes.latent.margins import Margins, power

_MOVE = 13
"""The rows of a move: three decays, the root of the covariance that it adds, the noise's sd, and `jumps`."""


def _path_block(
    xp: Compiled,
    *,
    move: Memory,
    state: Memory,
    margins: Memory,
    common: Memory,
    own: Memory,
    shared: Flags,
    t: Index,
    out: Memory,
    generator: Memory,
) -> None:
    """All paths at the point t."""
    lanes = out.shape[1]

    def advance(part: Index, nothing: Sequence[Value]) -> Sequence[Value]:
        def place(memory: Memory, row: Index | int) -> Memory:
            return memory.at(row, lanes).at(part, WIDTH)

        normals = [Variable(xp, z) for z in (*random.normals(generator), *random.normals(generator))]
        luck = Variable(xp, random.uniform(generator))
        with xp.if_any(shared):
            luck.set(place(common, 2 * common.shape[1] + t).load())
            for k in range(2):
                normals[k].set(
                    normals[k].lanes() * own.at(k).broadcast() + place(common, k * common.shape[1] + t).load()
                )
        rows = [place(move, k).load() for k in range(_MOVE)]
        size = (luck.lanes() < rows[10]).select(rows[12], rows[11])
        shocks = [normal.lanes() * size for normal in normals]
        parts = [rows[i] * place(state, i).load() for i in range(3)]
        for (i, j), root in zip(PAIRS, rows[3:9], strict=True):
            parts[i] = parts[i] + root * shocks[j]
        for i, value in enumerate(parts):
            place(state, i).store(value)
        *here, kept, spell = (place(margins, k * margins.shape[1] + t).load() for k in range(6))
        u = kept * (parts[0] + parts[1] + parts[2] + rows[9] * shocks[3]) + spell
        place(out, t).store(power(xp, u, Margins(*here)))
        return nothing

    xp.loop(0, state.shape[1], advance, [])


def _path_loop(
    means: Floats, moves: Floats, margins: Floats, common: Floats, own: Floats, generator: random.Generator
) -> Floats:
    _, points, lanes = margins.shape
    fits = means.shape == (3, lanes) and moves.shape == (2, _MOVE, lanes) and len(margins) == 6 and not lanes % WIDTH
    if not fits or (common.size and (common.shape != (3, points, lanes) or len(own) != 2)):
        raise ValueError("The state, the moves, the margins and the shared noise must have the same paths.")
    out, state = np.empty((points, lanes)), means.copy().reshape(3, lanes // WIDTH, WIDTH)
    for t in range(points):
        block(
            move=moves[min(t, 1)],
            state=state,
            margins=margins,
            common=common,
            own=own,
            shared=common.size > 0,
            t=t,
            out=out,
            generator=generator,
        )
    return out


@cache
def path_kernel() -> Callable[[Floats, Floats, Floats, Floats, Floats, random.Generator], Floats]:
    """(points, paths) of power. The first of `moves` spreads the state about `means`, and the second is a step.

    `margins` has two rows after its four: what the state's score is multiplied by, and what the spell adds to it.
    The slow and the fast shock are each `own` times a new normal, plus `common`, unless that is empty. Its third
    row is uniform, and says which steps are jumps.
    """
    return compile_loop(
        "latent_paths",
        _path_loop,
        _path_block,
        means=readonly(2),
        moves=readonly(3),
        margins=readonly(3),
        common=readonly(3),
        own=readonly(1),
        generator=writable(1, types.uint64),
    )
