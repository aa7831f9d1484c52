"""Bands as quantiles of paths."""

from collections.abc import Sequence

import numpy as np

from bayes_windsde._types import Floats


def edges(levels: Sequence[float]) -> list[float]:
    """The median's probability, then the lower and upper one of each band."""
    return [0.5, *(0.5 + side * level / 2 for level in levels for side in (-1, 1))]


def of_sorted(ordered: Floats, probs: Sequence[float]) -> Floats:
    """NumPy's default quantiles along the sorted last axis, as (probs, points)."""
    position = np.asarray(probs) * (ordered.shape[-1] - 1)
    low, high = ordered[:, np.floor(position).astype(int)], ordered[:, np.ceil(position).astype(int)]
    return (low + position % 1 * (high - low)).T
