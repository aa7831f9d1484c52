"""The time step, and the forecast between its own stamps."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data import known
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


def _held(changes: Integers, step: int) -> tuple[int, int]:
    """The period and the phase of the times at which a forecast changes; a period of 1 if it is not held."""
    if len(changes) < 6 or (common := np.gcd.reduce(np.diff(changes))) <= step or common not in _HELD:
        return 1, 0
    return (common, changes[0] % common) if commonest(np.diff(changes)) == common else (1, 0)


class Values(NamedTuple):
    """A forecast at some times: NaN where it has none, where it is interpolated, and its issue times or 0."""

    values: Floats
    between: Mask
    issued: Integers


class Forecast:
    """Forecast values in the order of (issue, time), with straight lines between them.

    `made` has each value's own issue time, where short runs were joined into one.
    """

    def __init__(
        self, issued: Integers, time: Integers, value: Floats, step: int, made: Integers | None = None
    ) -> None:
        self.made = issued if made is None else made
        self.issues, self.issue = np.unique(issued, return_inverse=True)
        self.time, self.value, self.step = time, value, step
        self._keys = self._key(self.issue, time)

    @staticmethod
    def _key(issue: Integers, time: Integers) -> Integers:
        # Each issue gets its own stretch of one axis, so that one search serves them all.
        return (issue << 36) + time

    def unstep(self, raw: Floats, by_run: bool, log: Log) -> None:
        """Turn a forecast that is held for an hour, say, into lines between the starts of the hours.

        Deciding `by_run` keeps later runs from changing an earlier one.
        """
        changed = (np.diff(self._keys) == self.step) & (np.diff(raw) != 0)
        run = self.issue * by_run
        groups = np.split(self.time[1:][changed], np.searchsorted(run[1:][changed], np.arange(1, run[-1] + 1)))
        periods, phases = np.array([_held(changes, self.step) for changes in groups]).T
        if periods.max() == 1:
            return
        period = periods[run]
        into = (self.time - phases[run]) % period
        begin, end = (self._position(self._keys - into + shift) for shift in (0, period))
        inside = (into > 0) & (begin >= 0) & (end >= 0)
        self.value = np.where(
            inside, self.value[begin] + (self.value[end] - self.value[begin]) * into / period, self.value
        )
        text = f"The forecast is held for {duration(periods.max())} at a time. It was joined by straight lines"
        log.add("interpolated", inside.sum(), f"{text} between the starts of those steps.")

    def _position(self, keys: Integers) -> Integers:
        found = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[found] == keys, found, -1)

    def first_from(self, issue: Integers, time: Integers) -> Integers:
        """Return the first stamp of an issue at or after each time; far in the future if there is none."""
        keys = self._key(issue, time)
        return time + np.r_[self._keys, 1 << 62][np.searchsorted(self._keys, keys)] - keys

    @cached_property
    def _joined(self) -> Mask:
        """Whether a line leads to each value from the one before. A coarser stretch is no gap: its spacing repeats."""
        spacing = np.diff(self._keys)
        even = np.r_[False, spacing[1:] == spacing[:-1]]
        twice = np.r_[even[1:], False] & even
        steady = (twice | np.r_[twice[1:], False] | np.r_[False, twice[:-1]]) & (spacing <= 6 * 3600)
        return np.r_[False, (spacing <= self.step) | steady[: len(spacing)], False]

    @cached_property
    def spans(self) -> tuple[Integers, Integers]:
        """The first and the last time of each issue."""
        bounds = np.searchsorted(self.issue, np.arange(len(self.issues) + 1))
        return self.time[bounds[:-1]], self.time[bounds[1:] - 1]

    def at(self, issue: Integers, time: Integers, step: int = 0) -> Values:
        """The values of these issues. Finer ones than `step` are averaged over it."""
        if step > self.step and step % self.step == 0:
            values, between, issued = self.at(issue[..., None], time[..., None] + np.arange(0, step, self.step))
            count = (~np.isnan(values)).sum(axis=-1)
            mean = np.where(count > 0, np.nansum(values, axis=-1) / np.maximum(count, 1), np.nan)
            return Values(mean, between[..., 0], issued.max(axis=-1))
        keys = self._key(issue, time)
        after = np.searchsorted(self._keys, keys, "right")
        exact = self._keys[after - 1] == keys
        between = self._joined[after] & ~exact
        values = np.where(exact, self.value[after - 1], np.nan)
        left = after[between] - 1
        weight = (keys[between] - self._keys[left]) / (self._keys[left + 1] - self._keys[left])
        values[between] = self.value[left] + weight * (self.value[left + 1] - self.value[left])
        return Values(values, between, np.where(exact | between, self.made[after - 1], 0))

    def known(self, deadlines: Integers, time: Integers, step: int) -> Values:
        """At (segments, points) times: the newest run that was known at the segment's deadline and has a value."""
        found = Values(np.full(time.shape, np.nan, self.value.dtype), np.zeros(time.shape, bool), np.zeros_like(time))
        reach = np.maximum.accumulate(self.spans[1])
        run, todo = known.newest_runs(self.issues, deadlines).repeat(time.shape[1]), np.arange(time.size)
        while len(todo := todo[(run[todo] >= 0) & (reach[np.maximum(run[todo], 0)] >= time.flat[todo])]):
            for whole, part in zip(found, own := self.at(run[todo], time.flat[todo], step), strict=True):
                whole.flat[todo] = part
            todo = todo[np.isnan(own.values)]
            run[todo] -= 1
        return found
