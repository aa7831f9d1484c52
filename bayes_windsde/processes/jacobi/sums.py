"""Each segment's log-likelihood and gradient in one compiled call, which is all that a step of NUTS costs."""

from collections.abc import Callable
from functools import cache

import numpy as np

from bayes_windsde._types import Floats, Integers
from bayes_windsde.numerics.jit import cached_njit, with_globals
from bayes_windsde.numerics.lanes import WIDTH
from bayes_windsde.processes.day_types import SHIFTS, mix_in_place
from bayes_windsde.processes.jacobi.kernels import early_kernel, transition_kernel
from bayes_windsde.processes.jacobi.likelihoods import Key

# `summing_kernel` binds these to a likelihood's kernels.
_later: Callable[..., tuple[Floats, ...]]
_early: Callable[..., tuple[Floats, ...]]


def _sums(
    x: Floats,
    initial: bool,
    epsilon: float,
    observed: Floats,
    ends: Floats,
    first: Integers,
    steps: Floats,
    first_observed: Floats,
    opening: Floats,
) -> tuple[float, Floats, Floats]:
    theta0, alpha, segments, size = x[0], x[1], len(observed), len(x)
    mixed = size > 2 + initial
    typed = np.zeros((len(SHIFTS) if mixed else 1, segments, 1 + size))
    for k, rows in enumerate(typed):
        g = np.full(1, theta0 * alpha * (np.exp(x[-1] * SHIFTS[k]) if mixed else 1.0))
        parts = _later(x[:1], g, epsilon, observed, ends, first, steps, True)  # noqa: F821
        for column in range(3):
            part = parts[column]
            for i in range(segments):
                whole = 0.0
                for lane in range(WIDTH):
                    whole += part[i, lane]
                rows[i, column] = whole
        if initial:
            before = _early(x[:1], g, x[2:3], epsilon, first_observed, opening)  # noqa: F821
            for column in range(4):
                for i in range(segments):
                    rows[i, column] += before[column][i]
        for i in range(segments):
            by_log_g = rows[i, 2] * g[0]
            rows[i, 1] += by_log_g / theta0
            rows[i, 2] = by_log_g / alpha
            if mixed:
                rows[i, -1] = by_log_g * SHIFTS[k]

    table, total = typed[0], np.zeros(1 + size)
    if mixed:
        table = np.zeros_like(table)
        for i in range(segments):
            table[i, 0] = mix_in_place(typed[:, i, 0])
            for k in range(len(typed)):
                for column in range(1, 1 + size):
                    table[i, column] += typed[k, i, 0] * typed[k, i, column]
    for i in range(segments):
        for column in range(1 + size):
            total[column] += table[i, column]
    return total[0], total[1:], table


@cache
def summing_kernel(key: Key) -> Callable[..., tuple[float, Floats, Floats]]:
    """(theta0, alpha[, delta][, sigma]) -> the total, its gradient, and a row of both for each segment."""
    name = "_".join((*key, "sums")).replace("-", "_")
    return cached_njit(with_globals(name, _sums, _later=transition_kernel(key), _early=early_kernel(key)))
