"""Series without holes, for simulators and smoothers that need a value at every point."""

import numpy as np

from bayes_windsde._types import Floats


def filled(values: Floats, otherwise: float) -> Floats:
    """Each segment's gaps get straight lines, for the caller to mask. An empty one is `otherwise` throughout."""
    values = values.copy()
    for row in np.flatnonzero(np.isnan(values).any(axis=1)):
        known = np.flatnonzero(~np.isnan(values[row]))
        values[row] = np.interp(np.arange(values.shape[1]), known, values[row, known]) if known.size else otherwise
    return values


def truncated(forecast: Floats, epsilon: float) -> Floats:
    """The forecast in [epsilon, 1 - epsilon], with its gaps `filled`."""
    return filled(np.clip(forecast, epsilon, 1 - epsilon), 0.5)
