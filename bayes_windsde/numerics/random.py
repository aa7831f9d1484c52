"""Random numbers by the vector. NumPy's generators hand them out one call at a time, which would
take most of a simulation's time."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from bayes_windsde.numerics import elementary
from bayes_windsde.numerics.compiled import Compiled
from bayes_windsde.numerics.flow import Variable
from bayes_windsde.numerics.lanes import WIDTH, Flags, Lanes
from bayes_windsde.numerics.memory import Memory
from bayes_windsde.numerics.namespace import Value

type Generator = NDArray[np.uint64]
"""The state of one xoshiro256+ (Blackman and Vigna) to a lane. A kernel takes it as `writable(1, types.uint64)`."""


def seeded(seed: np.random.SeedSequence) -> Generator:
    return np.asarray(seed.generate_state(4 * WIDTH, np.uint64), np.uint64)


def uniform(state: Memory) -> Lanes:
    """Uniform on the open interval (0, 1)."""
    slots = [state.at(k, WIDTH) for k in range(4)]
    a, b, c, d = (slot.load_words() for slot in slots)
    bits = a + d
    c, d = c ^ a, d ^ b
    for slot, word in zip(slots, (a ^ d, b ^ c, c ^ (b << 17), (d << 45) | (d >> 19)), strict=True):
        slot.store(word)
    return ((bits >> 12) | elementary.ONE_BITS).view(Lanes) - (1 - 2.0**-53)


def normals(state: Memory) -> tuple[Lanes, Lanes]:
    """Two independent vectors of standard normals, by Box and Muller."""
    radius = (-2.0 * elementary.log(uniform(state))).intrinsic("sqrt")
    turn = 2.0 * uniform(state) - 1.0
    sine = elementary.sin_pi(turn.intrinsic("fabs") - 0.5)
    cosine = ((1.0 - sine) * (1.0 + sine)).intrinsic("fabs").intrinsic("sqrt")
    return radius * sine, radius * (turn < 0.0).select(-cosine, cosine)


def beta(xp: Compiled, state: Memory, a: Value, b: Value) -> Lanes:
    """Exact Beta draws for positive, finite shapes, from two Gamma draws by Marsaglia and Tsang."""
    shapes = (xp.lanes(a), xp.lanes(b))
    levels = [(shape < 1.0).select(shape + 1.0, shape) - 1 / 3 for shape in shapes]
    spreads = [1.0 / (9.0 * level).intrinsic("sqrt") for level in levels]
    gammas = [Variable(xp, -1.0) for _ in shapes]

    def tested(level: Lanes, z: Lanes, u: Lanes, cube: Lanes) -> Lanes:
        passes = (cube > 0.0) & (elementary.log(u) < 0.5 * z * z + level * (1.0 - cube + elementary.log(cube)))
        return passes.select(level * cube, -1.0)

    def attempt() -> Flags:
        for gamma, level, spread, z in zip(gammas, levels, spreads, normals(state), strict=True):
            u, y = uniform(state), spread * z
            root = 1.0 + y
            cube = root * root * root
            # The log of the acceptance ratio is at least -level y^4 * 3/2 for y > -1/2, and log u <= u - 1.
            sure = (y > -0.5) & (u < 1.0 - 1.5 * level * (y * y) * (y * y))
            draw = xp.patch(level * cube, ~sure, partial(tested, level, z, u, cube))
            gamma.set(xp.where(gamma.lanes() < 0.0, draw, gamma.lanes()))
        return (gammas[0].lanes() < 0.0) | (gammas[1].lanes() < 0.0)

    # The first attempt, nearly always the last, stands apart so that it carries no state round a loop.
    with xp.if_any(attempt(), likely=False):
        xp.repeat_while(attempt)
    with xp.if_any(xp.minimum(a, b) < 1.0, likely=False):
        # Gamma(k) = Gamma(k + 1) U^(1/k). Only the ratio matters, so the larger factor is scaled to 1.
        logs = [(shape < 1.0).select(elementary.log(uniform(state)) / shape, 0.0) for shape in shapes]
        for gamma, log in zip(gammas, logs, strict=True):
            gamma.set(gamma.lanes() * elementary.exp(log - xp.lanes(xp.maximum(*logs))))
    first, second = (gamma.lanes() for gamma in gammas)
    return first / (first + second)
