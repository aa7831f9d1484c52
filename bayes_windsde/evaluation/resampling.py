"""How sure a mean score is, from resampling blocks of neighbouring days."""

from functools import lru_cache

import numpy as np

from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.grids import day_starts, instants, nanoseconds
from bayes_windsde.data.segments import Segments

_RESAMPLES = 2000
_INTERVAL = (0.05, 0.95)


def block_length(days: int) -> int:
    """How many neighbouring days are resampled together, since weather lasts longer than one."""
    return max(1, round(days ** (1 / 3)))


def shared_days(data: Segments, scored: Mask) -> Integers | None:
    """If segments overlap, the day on which each point was measured: a measurement's scores are resampled together."""
    if data.start is None:
        return None
    at = instants(data)
    inner = at[:, 1:-1][scored[:, 1:-1]]
    if len(np.unique(inner)) == len(inner):
        return None
    return np.searchsorted(np.unique(nanoseconds(day_starts(data))), at, "right") - 1


@lru_cache(maxsize=2)
def _times_taken(size: int, seed: int) -> Floats:
    """(1 + resamples, size): each day once, then how often each circular block resample takes it."""
    length = block_length(size)
    firsts = np.random.default_rng(seed).integers(size, size=(_RESAMPLES, -(-size // length), 1))
    picks = np.vstack([np.arange(size), (firsts + np.arange(length)).reshape(_RESAMPLES, -1)[:, :size] % size])
    apart = picks + size * np.arange(len(picks))[:, None]
    return np.bincount(apart.ravel(), minlength=picks.size).reshape(-1, size).astype(float)


def resampled(by_point: Floats, seed: int, days: Integers | None = None) -> Floats:
    """The mean over all points, then over each resample. One seed gives paired resamples.

    A day is a row of `by_point`, unless `days` gives each point's.
    """
    present = ~np.isnan(by_point)
    day = np.nonzero(present)[0] if days is None else days[present]
    sums, counts = np.bincount(day, by_point[present]), np.bincount(day)
    sums, counts = sums[counts > 0], counts[counts > 0]
    if (size := counts.size) < 2:
        return np.append(sums / counts if size else np.nan, np.full(_RESAMPLES, np.nan))
    taken = _times_taken(size, seed)
    return np.einsum("rd,d", taken, sums) / np.einsum("rd,d", taken, counts * 1.0)


def with_interval(name: str, means: Floats) -> dict[str, float]:
    low, high = np.quantile(means[1:], _INTERVAL)
    return {name: means[0], f"{name}_low": low, f"{name}_high": high}
