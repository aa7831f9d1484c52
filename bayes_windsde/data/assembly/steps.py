"""The time step, and the forecast between its own stamps."""

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.account import Log
from bayes_windsde.data.text import counted, duration

_HELD = (6 * 3600, 3 * 3600, 2 * 3600, 3600, 1800, 1200, 900, 600, 300)


def commonest(values: Integers) -> int:
    return int(pd.Series(values).value_counts().sort_index().idxmax())


def find_step(time: Integers, issued: Integers | None = None) -> int | None:
    """Return the usual spacing of sorted stamps, or a finer one that a tenth of them have."""
    spacing = np.diff(time) if issued is None else np.diff(time)[np.diff(issued) == 0]
    shares = pd.Series(spacing[spacing > 0]).value_counts(normalize=True).sort_index()
    if shares.empty:
        return None
    usual = shares.idxmax()
    return int(next(size for size, share in shares.items() if size == usual or (share >= 0.1 and usual % size == 0)))


def steadied(time: Integers, log: Log) -> Integers:
    """Round to the minute where a logger's stamps stray by seconds from steps of minutes."""
    if not (stray := time % 60 != 0).any() or len(np.unique(time % 60)) == 1:
        return time
    if len(distinct := np.unique(time)) < 3 or np.median(np.diff(distinct)) < 55:
        return time
    rounded = (time + 30) // 60 * 60
    if abs(rounded - time).max() > 20 or len(np.unique(rounded)) < len(distinct):
        return time
    log.add("info", stray.sum(), f"{counted(stray.sum(), 'time')} rounded to the minute.")
    return rounded


class Forecast:
    """Forecast values in the order of (issue, time), with straight lines between them."""

    def __init__(self, issued: Integers, time: Integers, value: Floats, step: int) -> None:
        self.issues, self.issue = np.unique(issued, return_inverse=True)
        self.time, self.value, self.step = time, value, step
        self._keys = self._key(self.issue, time)

    @staticmethod
    def _key(issue: Integers, time: Integers) -> Integers:
        # Each issue gets its own stretch of one axis, so that one search serves them all.
        return (issue << 36) + time

    def unstep(self, raw: Floats, log: Log) -> None:
        """Turn a forecast that is held for an hour, say, into lines between the starts of the hours."""
        adjacent = np.diff(self._keys) == self.step
        changes = self.time[1:][adjacent & (np.diff(raw) != 0)]
        if len(changes) < 6:
            return
        period = commonest(np.diff(changes))
        phase = commonest(changes % period) if period in _HELD else 0
        if period not in _HELD or period <= self.step or ((changes - phase) % period != 0).any():
            return
        into = (self.time - phase) % period
        begin, end = (self._position(self._keys - into + shift) for shift in (0, period))
        inside = (into > 0) & (begin >= 0) & (end >= 0)
        self.value = np.where(
            inside, self.value[begin] + (self.value[end] - self.value[begin]) * into / period, self.value
        )
        text = f"The forecast is held for {duration(period)} at a time. It was joined by straight lines"
        log.add("interpolated", inside.sum(), f"{text} between the starts of those steps.")

    def _position(self, keys: Integers) -> Integers:
        found = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[found] == keys, found, -1)

    def first_from(self, issue: Integers, time: Integers) -> Integers:
        """Return the first stamp of an issue at or after each time; far in the future if there is none."""
        keys = self._key(issue, time)
        return time + np.r_[self._keys, 1 << 62][np.searchsorted(self._keys, keys)] - keys

    def at(self, issue: Integers, time: Integers) -> tuple[Floats, Mask]:
        """Return the values, NaN in gaps and beyond the ends, and which of them are interpolated."""
        keys = self._key(issue, time)
        spacing = np.diff(self._keys)
        # A stretch at a coarser step is no gap: its spacing repeats.
        even = np.r_[False, spacing[1:] == spacing[:-1]]
        twice = np.r_[even[1:], False] & even
        steady = (twice | np.r_[twice[1:], False] | np.r_[False, twice[:-1]]) & (spacing <= 6 * 3600)
        joined = np.r_[False, (spacing <= self.step) | steady[: len(spacing)], False]
        after = np.searchsorted(self._keys, keys, "right")
        exact = self._keys[after - 1] == keys
        between = joined[after] & ~exact
        values = np.where(exact, self.value[after - 1], np.nan)
        left = after[between] - 1
        weight = (keys[between] - self._keys[left]) / spacing[left]
        values[between] = self.value[left] + weight * (self.value[left + 1] - self.value[left])
        return values, between
