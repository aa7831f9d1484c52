"""Proper scoring rules for paths. `weights` are the paths' probabilities, or None for equal ones.

Tests hold them equal to those of `scoringrules`, which compiles for seconds whenever it is imported.
"""

import numpy as np
from scipy.spatial.distance import cdist

from bayes_windsde._types import Floats


def crps(observed: Floats, ordered: Floats, weights: Floats | None) -> Floats:
    """Of sorted (points, paths): twice the mean pinball loss, with each path as the quantile at its mid-rank."""
    excess = ordered - observed[:, None]
    if weights is None:
        count = ordered.shape[1]
        return 2 * (np.maximum(excess, 0).sum(axis=1) - excess @ ((np.arange(count) + 0.5) / count)) / count
    ranks = np.cumsum(weights, axis=1) - weights / 2
    return 2 * (weights * (np.maximum(excess, 0) - ranks * excess)).sum(axis=1)


def pinball(observed: Floats, quantiles: Floats, probs: Floats) -> Floats:
    """The mean over (probs, points) quantiles."""
    excess = quantiles - observed
    return (np.maximum(excess, 0) - probs[:, None] * excess).mean(axis=0)


def energy(observed: Floats, paths: Floats, weights: Floats | None) -> float:
    """E|X - y| - E|X - X'| / 2, of (paths, points). A random sample needs only neighbouring pairs."""
    errors = np.linalg.norm(paths - observed, axis=1)
    if weights is None:
        return errors.mean() - np.linalg.norm(paths - np.roll(paths, 1, axis=0), axis=1).mean() / 2
    return weights @ errors - weights @ cdist(paths, paths) @ weights / 2


def variogram(observed: Floats, paths: Floats, weights: Floats | None) -> float:
    """The sum over i and j of (E|X_i - X_j|^½ - |y_i - y_j|^½)², of (paths, points)."""
    i, j = np.triu_indices(len(observed), 1)
    expected = np.average(np.sqrt(np.abs(paths[:, i] - paths[:, j])), axis=0, weights=weights)
    return 2 * ((expected - np.sqrt(np.abs(observed[i] - observed[j]))) ** 2).sum()
