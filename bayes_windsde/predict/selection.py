"""Chooses a few weighted paths whose energy distance to all of them is small.

For chosen paths with weights w, that distance is 2 w'm - w'Dw and a constant: D holds their distances to one another,
and m each one's mean distance to all paths. The first term pulls them to the middle and the second spreads them.
The Kantorovich distance has only a pull, so it loses the tails of long paths.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from bayes_windsde._types import Floats, Integers

type Distances = NDArray[np.float32]

_ROUNDS = 30
_FARTHEST = 0.99
"""Beyond this quantile of the paths' mean distances the pull is not weakened, or the wildest path would always win."""
_LEAST_SHARE = 0.05
"""No weight is under this share of an equal one, so that every path counts in an optimiser."""


def _forward(between: Distances, pull: Floats, count: int) -> Integers:
    """Add the best path, again and again, at equal weights."""
    picks, apart = np.empty(count, np.int64), np.zeros_like(pull)
    for k in range(count):
        cost = pull - apart / (k + 1)
        cost[picks[:k]] = np.inf
        picks[k] = cost.argmin()
        apart += between[picks[k]]
    return picks


def _swap(between: Distances, pull: Floats, picks: Integers, weights: Floats) -> bool:
    """Replace each pick, in place, by the best path for its weight. Return whether any changed."""
    apart, changed = weights @ between[picks], False
    for k, weight in enumerate(weights):
        apart -= weight * between[picks[k]]
        cost = pull - apart
        enough = cost[picks[k]] - 1e-6
        cost[picks] = np.inf
        if cost.min() < enough:
            picks[k], changed = cost.argmin(), True
        apart += weight * between[picks[k]]
    return changed


def _weigh(between: Distances, pull: Floats, picks: Integers) -> Floats:
    """The best weights. As they sum to 1, they minimise w'Kw with K_ij = m_i + m_j - D_ij."""
    count = len(picks)
    values, vectors = linalg.eigh(pull[picks, None] + pull[picks] - between[np.ix_(picks, picks)])
    root = np.sqrt(np.maximum(values, 0) + 1e-6)[:, None] * vectors.T
    # That is the point of a convex hull nearest to the origin, which non-negative least squares find up to a factor.
    corners = (1 - _LEAST_SHARE) * root + _LEAST_SHARE * root.mean(axis=1, keepdims=True)
    free = optimize.nnls(np.vstack([corners, np.ones(count)]), np.r_[np.zeros(count), 1], maxiter=30 * count)[0]
    return _LEAST_SHARE / count + (1 - _LEAST_SHARE) * free / free.sum()


def select(distances: Distances, weights: Floats, count: int) -> tuple[Integers, Floats]:
    """The positions of `count` paths and their new weights, the heaviest first.

    `distances` is (candidates, paths), and the candidates are the first paths.
    """
    mean = np.array([row @ weights for row in distances])
    if not (typical := mean.mean()) > 0:
        return np.arange(count), np.full(count, 1 / count)
    between = distances[:, : len(distances)] / np.float32(typical)
    # A few paths at the least energy distance have too little spread. A pull weaker by half a path restores it.
    pull = (mean - (np.minimum(mean, np.quantile(mean, _FARTHEST)) - typical) * 0.5 / count) / typical
    picks = _forward(between, pull, count)
    kept = _weigh(between, pull, picks)
    for _ in range(_ROUNDS):
        if not _swap(between, pull, picks, kept):
            break
        kept = _weigh(between, pull, picks)
    order = np.argsort(-kept, kind="stable")
    return picks[order], kept[order]
