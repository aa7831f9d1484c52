"""What the measurements alone give away: a meter that sticks, and a plant that makes less than it should.

Both compare a site with its own history. So they serve any model from its first morning on, and unlike bands that
follow the latest errors they do not get used to an outage within days.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY, HOUR
from bayes_windsde._types import Floats, Integers

_FLAT_HOURS, _AT_BOUND_HOURS = 6, 12
_CALM, _SURPRISE = 0.02, 0.3

_WATCHED, _REFERENCE = 21 * DAY, 365 * DAY
_LEFT = {0.5: 6.0, 0.15: 12.0, 0.0: 12.0}
"""The parts of the usual output that an outage may leave, and for each the cumulative sum that raises the alert."""
_WEIGHT = 0.15
"""An hour's weight in that sum, since errors last for hours."""
_BINS = 40
_CENTRES = np.sin((np.arange(_BINS) + 0.5) / _BINS * np.pi / 2) ** 2


class Stretch(NamedTuple):
    """Since when something has been wrong. `value` is a meter's reading, or the output over the usual one."""

    since: pd.Timestamp
    value: float


def frozen(measured: pd.DataFrame, step: pd.Timedelta) -> Stretch | None:
    """The stretch of equal readings that the meter is in now, if nothing explains it."""
    own = measured[measured["judged"]]
    if len(own) < 2:
        return None
    values, shares = own["observed"].to_numpy(), own["share"].to_numpy()
    first = int(np.flatnonzero(np.r_[True, np.diff(values) != 0])[-1])
    top = min(0.95, np.quantile(shares[:first], 0.99)) if first else 0.95
    if _CALM < shares[-1] < top:
        # A coarse meter repeats itself by chance. The stretch must be one in a million for this one.
        between = ((shares > _CALM) & (shares < top))[1:first]
        repeats = ((np.diff(values[:first]) == 0)[between].sum() + 1) / (between.sum() + 20)
        found = len(own) - first >= max(_FLAT_HOURS * HOUR / step, np.log(1e-6) / np.log(repeats), 3)
    else:
        # A calm and full output are flat by nature, so only the times count at which the forecast was far off.
        surprises = np.abs(own["expected"].to_numpy()[first:] - shares[-1]) > _SURPRISE
        found = surprises.sum() * step >= _AT_BOUND_HOURS * HOUR
    return Stretch(own.index[first], values[-1]) if found else None


def _bins(shares: Floats) -> Integers:
    """Even in arcsin(sqrt(share)), on which scale errors are of about one size."""
    return np.minimum(np.arcsin(np.sqrt(np.clip(shares, 0, 1))) / (np.pi / 2) * _BINS, _BINS - 1).astype(np.int64)


def _blur(width: float) -> Floats:
    kernel = np.exp(-0.5 * ((np.arange(_BINS)[:, None] - np.arange(_BINS)) / width) ** 2)
    return kernel / kernel.sum(axis=1, keepdims=True)


def _law(expected: Floats, share: Floats, hours: float, scale: float) -> Floats:
    """The chance of each bin of `scale` times the output, in a row for each bin of the forecast.

    A wide law around the forecast counts for two days, and stands in where a young site has seen nothing yet.
    """
    counts = np.bincount(_bins(expected) * _BINS + _bins(scale * share), minlength=_BINS**2).reshape(_BINS, _BINS)
    wide = _blur(8.0) @ np.eye(_BINS)[_bins(scale * _CENTRES)] * (48 / _BINS)
    table = (_blur(2.0).T @ counts * hours + wide) @ _blur(1.0)
    return 0.997 * table / table.sum(axis=1, keepdims=True) + 0.003 / _BINS


def _onset(odds: Floats, threshold: float) -> int | None:
    """Where the cumulative sum left zero, if it is raised at the end."""
    total, first, raised = 0.0, 0, False
    for i, each in enumerate(odds.tolist()):
        # The cap lets the alert end soon after a repair, and the lower threshold keeps it from flickering.
        total = min(max(total + each, 0.0), 2 * threshold)
        raised = total > (threshold / 2 if raised else threshold)
        first = first if total else i + 1
    return first if raised else None


def low_output(measured: pd.DataFrame, step: pd.Timedelta) -> Stretch | None:
    """A cumulative sum of the log odds of a part of the usual output at each forecast, against the usual one."""
    own = measured[["share", "expected"]].dropna()
    if not len(own):
        return None
    last, hours = own.index[-1], step / HOUR
    recent = own.index > last - min(_WATCHED, max((last - own.index[0]) / 2, 7 * DAY))
    usual_share, usual_expected = own[~recent & (own.index > last - _REFERENCE)].to_numpy().T
    share, expected = own[recent].to_numpy().T
    usual, at = _law(usual_expected, usual_share, hours, 1.0), (_bins(expected), _bins(share))
    for left in _LEFT:
        odds = np.log(_law(usual_expected, usual_share, hours, left) / usual)[at]
        # One hour of high output rules an outage out, however long errors last.
        if (first := _onset(_WEIGHT * hours * np.where(odds < -1, 4 * odds + 3, odds), _LEFT[left])) is not None:
            return Stretch(own.index[recent][first], share[first:].sum() / (usual @ _CENTRES)[at[0][first:]].sum())
    return None
