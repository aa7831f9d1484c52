"""A forecast without holes, for simulators and smoothers that need a value at every point."""

import numpy as np

from bayes_windsde._types import Floats


def truncated(forecast: Floats, epsilon: float) -> Floats:
    """The forecast in [epsilon, 1 - epsilon]. Its gaps get straight lines, for the caller to mask."""
    p = np.clip(forecast, epsilon, 1 - epsilon)
    for row in np.flatnonzero(np.isnan(p).any(axis=1)):
        known = np.flatnonzero(~np.isnan(p[row]))
        p[row] = np.interp(np.arange(p.shape[1]), known, p[row, known]) if known.size else 0.5
    return p
