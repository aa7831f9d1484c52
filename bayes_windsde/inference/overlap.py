"""Segments that overlap in time hold some measurements twice, and each must count once."""

import numpy as np

from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.grids import instants
from bayes_windsde.data.segments import Segments

_TOUCHING = 0.02
"""A smaller share of measurements held twice, as at a clock change, is no overlap."""


def _held(data: Segments) -> Mask:
    """The measured points, less each closing point: one segment may end where another begins."""
    at, measured = instants(data), ~np.isnan(data.observed + data.forecast)
    last = measured & (measured[:, ::-1].cumsum(axis=1)[:, ::-1] == 1)
    # A day of 23 hours closes before its last point.
    closing = last & np.isin(at, at[:, 0])
    closing[:, -1], closing[:, 0] = True, False
    return measured & ~closing


def weights(data: Segments) -> Floats:
    """For each segment, the mean over its measurements of one over the number of segments that hold them."""
    if data.start is None:
        return np.ones(len(data))
    held = _held(data)
    _, which, holders = np.unique(instants(data)[held], return_inverse=True, return_counts=True)
    if len(holders) > (1 - _TOUCHING) * held.sum():
        return np.ones(len(data))
    shares, counts = np.bincount(np.nonzero(held)[0], 1 / holders[which], len(data)), held.sum(axis=1)
    return np.where(counts > 0, shares / np.maximum(counts, 1), 1.0)
