"""Keeps a fit from being scored on the days that it was trained on."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError


def seen(data: Segments, train: Segments) -> NDArray[np.bool_]:
    """Which segments start at the same time as a training segment or, without stamps, have its measurements."""
    if data.start is not None and train.start is not None and (data.start.tz is None) == (train.start.tz is None):
        return np.asarray(data.start.isin(train.start))
    known = {row.tobytes() for row in train.observed}
    return np.array([row.tobytes() in known for row in data.observed])


def unseen(data: Segments, trained_on: Sequence[Segments]) -> Segments:
    fresh = ~np.any([seen(data, train) for train in trained_on], axis=0)
    if not fresh.any():
        raise DataError("Every day in the data was used for fitting. Give other days, or fit with --split.")
    return data[fresh]
