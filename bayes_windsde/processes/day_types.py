"""Days differ: each segment is calm, ordinary or gusty, which scales one of its process's rates.

The three types are the Gauss-Hermite rule for a standard normal, so `spread` is the standard deviation of
the rate's log across days. The type is summed out exactly: the sampler sees one more parameter, and
leaving a day out stays well posed.
"""

import numpy as np
from numba.extending import register_jitable

from bayes_windsde._types import Floats, Integers

SHIFTS = np.sqrt(3) * np.array([-1.0, 0.0, 1.0])
WEIGHTS = np.array([1, 4, 1]) / 6
_LOG_WEIGHTS = np.log(WEIGHTS)


def factors(spread: Floats) -> Floats:
    """What each type multiplies the rate by, along a new first axis."""
    return np.exp(np.multiply.outer(SHIFTS, spread))


def mix(totals: Floats) -> tuple[Floats, Floats]:
    """Sum the type out of (types, ...) log-likelihoods; also return its probabilities."""
    joint = (totals.T + _LOG_WEIGHTS).T
    top = joint.max(axis=0)
    if (impossible := ~np.isfinite(top)).any():
        total, share = mix(np.where(impossible, 0.0, totals))
        return np.where(impossible, top, total), share
    odds = np.exp(joint - top)
    whole = odds.sum(axis=0)
    return top + np.log(whole), odds / whole


@register_jitable
def mix_in_place(totals: Floats) -> float:
    """`mix` of one segment, for compiled loops. The types' probabilities take the place of `totals`."""
    top, whole = totals.max(), 0.0
    for k in range(len(WEIGHTS)):
        totals[k] = WEIGHTS[k] * (np.exp(totals[k] - top) if top > -np.inf else 1.0)
        whole += totals[k]
    for k in range(len(WEIGHTS)):
        totals[k] /= whole
    return top + np.log(whole)


def in_turn(typed: Floats) -> tuple[Floats, Floats]:
    """From (types, segments, transitions) log densities: each one's given the earlier ones, and the odds before it."""
    so_far, share = mix(np.pad(typed.cumsum(axis=2), ((0, 0), (0, 0), (1, 0))))
    so_far[:, 0] = 0
    return so_far[:, 1:] - np.where(np.isfinite(so_far[:, :-1]), so_far[:, :-1], 0.0), share[..., :-1]


def chosen(probabilities: Floats, uniform: Floats) -> Integers:
    """The type that each uniform number picks from (types, ...) probabilities."""
    return (uniform > probabilities.cumsum(axis=0)[:-1]).sum(axis=0)
