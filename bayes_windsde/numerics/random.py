"""Random numbers by the vector. NumPy's generators hand them out one call at a time, which would
take most of a simulation's time."""

from functools import partial

from bayes_windsde.numerics import elementary
from bayes_windsde.numerics.lanes import FLOATS, WIDTH, WORDS, Lanes, Memory
from bayes_windsde.numerics.namespace import Compiled, Variable

STATE_WORDS = 4 * WIDTH
"""The length of a generator's state: one xoshiro256+ (Blackman and Vigna) to a lane."""


def uniform(state: Memory) -> Lanes:
    """Uniform on the open interval (0, 1)."""
    slots = [state.at(k, WIDTH) for k in range(4)]
    a, b, c, d = (slot.load(WORDS) for slot in slots)
    bits = a + d
    c, d = c ^ a, d ^ b
    for slot, word in zip(slots, (a ^ d, b ^ c, c ^ (b << 17), (d << 45) | (d >> 19)), strict=True):
        slot.store(word)
    return ((bits >> 12) | elementary.ONE_BITS).view(FLOATS) - (1 - 2.0**-53)


def _normals(xp: Compiled, state: Memory) -> tuple[Lanes, Lanes]:
    """Two independent standard normals, by Box and Muller."""
    radius = xp.sqrt(-2.0 * xp.log(uniform(state)))
    turn = 2.0 * uniform(state) - 1.0
    sine = elementary.sin_pi(xp.abs(turn) - 0.5)
    cosine = xp.sqrt(xp.abs((1.0 - sine) * (1.0 + sine)))
    return radius * sine, radius * xp.where(turn < 0.0, -cosine, cosine)


def beta(xp: Compiled, state: Memory, a: Lanes, b: Lanes) -> Lanes:
    """Exact Beta draws for positive, finite shapes, from two Gamma draws by Marsaglia and Tsang."""
    shapes = (a, b)
    levels = [xp.where(shape < 1.0, shape + 1.0, shape) - 1 / 3 for shape in shapes]
    spreads = [1.0 / xp.sqrt(9.0 * level) for level in levels]
    gammas = [Variable(xp, -1.0) for _ in shapes]

    def tested(level: Lanes, z: Lanes, u: Lanes, cube: Lanes) -> Lanes:
        passes = (cube > 0.0) & (xp.log(u) < 0.5 * z * z + level * (1.0 - cube + xp.log(cube)))
        return xp.where(passes, level * cube, -1.0)

    def attempt() -> Lanes:
        for gamma, level, spread, z in zip(gammas, levels, spreads, _normals(xp, state), strict=True):
            u, y = uniform(state), spread * z
            root = 1.0 + y
            cube = root * root * root
            # The log of the acceptance ratio is at least -level y^4 * 3/2 for y > -1/2, and log u <= u - 1.
            sure = (y > -0.5) & (u < 1.0 - 1.5 * level * (y * y) * (y * y))
            draw = xp.patch(level * cube, ~sure, partial(tested, level, z, u, cube))
            gamma.set(xp.where(gamma.get() < 0.0, draw, gamma.get()))
        return (gammas[0].get() < 0.0) | (gammas[1].get() < 0.0)

    xp.repeat_while(attempt)
    with xp.builder.if_then((xp.minimum(a, b) < 1.0).any(), likely=False):
        # Gamma(k) = Gamma(k + 1) U^(1/k). Only the ratio matters, so the larger factor is scaled to 1.
        logs = [xp.where(shape < 1.0, xp.log(uniform(state)) / shape, 0.0) for shape in shapes]
        for gamma, log in zip(gammas, logs, strict=True):
            gamma.set(gamma.get() * elementary.exp(log - xp.maximum(*logs)))
    first, second = (gamma.get() for gamma in gammas)
    return first / (first + second)
