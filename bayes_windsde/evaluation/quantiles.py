"""Bands and reserves as quantiles of paths."""

from collections.abc import Sequence

import numpy as np

from bayes_windsde._types import Floats


def edges(levels: Sequence[float]) -> list[float]:
    """The median's probability, then the lower and upper one of each band."""
    return [0.5, *(0.5 + side * level / 2 for level in levels for side in (-1, 1))]


def sort(paths: Floats, weights: Floats | None) -> tuple[Floats, Floats | None]:
    """(points, paths) sorted at each point, and the weights in that order."""
    if weights is None:
        return np.sort(paths), None
    order = np.argsort(paths)
    return np.take_along_axis(paths, order, axis=1), weights[order]


def of_sorted(ordered: Floats, probs: Sequence[float], weights: Floats | None = None) -> Floats:
    """Quantiles along the sorted last axis, as (probs, points). Without weights they are NumPy's default ones.

    Weighted paths are a distribution, not a sample of one: a quantile is the least value with that weight up to it.
    """
    if weights is not None:
        under = np.cumsum(weights[:, :-1], axis=1)
        return np.array([ordered[np.arange(len(ordered)), (under < p - 1e-12).sum(axis=1)] for p in probs])
    position = np.asarray(probs) * (ordered.shape[-1] - 1)
    low, high = ordered[:, np.floor(position).astype(int)], ordered[:, np.ceil(position).astype(int)]
    return (low + position % 1 * (high - low)).T


def quantiles(paths: Floats, probs: Sequence[float], weights: Floats | None) -> Floats:
    """(probs, points) of (points, paths)."""
    ordered, own = sort(paths, weights)
    return of_sorted(ordered, probs, own)


def reserves(forecast: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The upward reserve that covers a fall from the forecast to `low`, and the downward one for a rise to `high`."""
    return np.maximum(forecast - low, 0), np.maximum(high - forecast, 0)
