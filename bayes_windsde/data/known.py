"""What was known when. This is the only module that compares a time with a deadline.

A run is known from its issue time on, and a measurement after its stamp. Reading takes each segment's runs through
`newest_runs`, a refit takes its training data through `as_of`, and a process reaches earlier measurements only
through a `Past`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd

from bayes_windsde._checks import Duration, duration, spell
from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.grids import day_starts, instants, nanoseconds
from bayes_windsde.data.text import counted, option

if TYPE_CHECKING:
    from bayes_windsde.data.segments import Segments

NOTICE = pd.Timedelta(hours=12)
"""For data without a deadline: a day-ahead market closes at about noon on the day before."""


def issued_by(issued: np.ndarray, deadline: np.ndarray | int) -> Mask:
    return np.asarray(issued <= deadline)


def measured_by(stamps: np.ndarray, deadline: np.ndarray | int) -> Mask:
    return np.asarray(stamps < deadline)


def newest_runs(issues: Integers, deadlines: Integers) -> Integers:
    """For each deadline, the position among the sorted `issues` of the newest one that was known, or -1."""
    return np.searchsorted(issues, deadlines, "right") - 1


def deadlines(data: "Segments", notice: Duration | None = None) -> pd.DatetimeIndex:
    """When each segment's bands were due: `notice` before its day, else as it was read, else `NOTICE` before."""
    if notice is None and data.deadline is not None:
        return data.deadline
    return day_starts(data) - (NOTICE if notice is None else duration(notice, "notice"))


def usual_notice(data: "Segments", notice: Duration | None = None) -> pd.Timedelta:
    """The commonest time from a deadline to the start of its day. A clock change makes some an hour off."""
    if notice is not None:
        return duration(notice, "notice")
    return NOTICE if data.deadline is None else pd.Series(day_starts(data) - data.deadline).mode()[0]


def before(data: "Segments", moment: pd.Timestamp) -> "Segments":
    """Every segment, with only the measurements that were known."""
    return replace(data, observed=np.where(measured_by(instants(data), moment.value), data.observed, np.nan))


def as_of(data: "Segments", moment: pd.Timestamp) -> "Segments":
    """The segments that had begun, with the measurements that were known."""
    assert data.start is not None
    return before(data[measured_by(nanoseconds(data.start), moment.value)], moment)


def until_point(data: "Segments", points: Integers) -> "Segments":
    """Without the measurements after each segment's own point, which is -1 for none."""
    return replace(data, observed=np.where(np.arange(data.observed.shape[1]) <= points[:, None], data.observed, np.nan))


def late_runs(data: "Segments", notice: Duration | None = None) -> Mask:
    """The segments that hold a run which was issued after their bands were due."""
    if data.issued is None or data.start is None:
        return np.zeros(len(data), bool)
    issued = np.where(np.isnan(data.forecast), np.iinfo(np.int64).min, data.issued.view(np.int64))
    return ~issued_by(issued.max(axis=1), nanoseconds(deadlines(data, notice)))


def hindsight(data: "Segments", notice: Duration | None = None) -> list[str]:
    """The warning for `late_runs`, if there are any."""
    if not (late := late_runs(data, notice)).any():
        return []
    due = deadlines(data, notice)[late][0]
    return [
        f"In {late.sum():,} of {counted(len(data), 'segment')} the forecast is from a run issued after the bands "
        f"were due, {spell(usual_notice(data, notice))} ahead (first: due {due:%Y-%m-%d %H:%M}). Nobody could have "
        "made such bands in time, so their scores are too good. Read the files with the time of day at which you "
        f"send your bands, as in {option('deadline', f'{due:%H:%M}')}. If you do send them later, give a shorter "
        f"{option('notice')}."
    ]


class Told(NamedTuple):
    """What single points say: their times in nanoseconds, and a row of values for each."""

    times: Integers
    values: Floats


type Telling = Callable[["Segments"], tuple[Mask, Floats]]
"""Marks the points that have something to say, and gives a row for each. A row may use its own point's measurement,
and no later one."""


@dataclass(frozen=True)
class Past:
    """A site's history, as it stood at each of several deadlines. It copies nothing for each of them."""

    _sources: Sequence["Segments"]
    _deadlines: Integers

    @classmethod
    def of(cls, data: "Segments", sources: Sequence["Segments"], notice: Duration | None = None) -> Self:
        """For each segment of `data`. Without time stamps nothing can be known to be earlier."""
        if data.start is None:
            return cls((), np.zeros(len(data), np.int64))
        return cls([one for one in sources if one.start is not None], nanoseconds(deadlines(data, notice)))

    def __getitem__(self, rows: Integers) -> Self:
        return type(self)(self._sources, self._deadlines[rows])

    def until(self, moments: Integers) -> Self:
        """The same, with nothing from these moments on either."""
        return type(self)(self._sources, np.minimum(self._deadlines, moments))

    def changed(self, change: Callable[["Segments"], "Segments"]) -> Self:
        return type(self)([change(source) for source in self._sources], self._deadlines)

    def at(self, data: "Segments", notice: Duration | None = None) -> Self:
        """The same history at the deadlines of some of its own segments, which a `Telling` may need."""
        return self.of(data, self._sources, notice)

    def recall(self, tell: Telling, since: Integers) -> Iterator[Told]:
        """For each deadline, what was known of the time from `since` on, in time order.

        Where mornings overlap, the last one speaks, since its run is the newest. Otherwise the first does.
        """
        parts, wanted = [], measured_by(since, self._deadlines)
        for source in self._sources if wanted.any() else ():
            at, last = instants(source), int(self._deadlines[wanted].max())
            if (near := (at[:, -1] >= since[wanted].min()) & measured_by(at[:, 0], last)).any():
                speaks, values = tell(as_of(source[near], pd.Timestamp(last)))
                began = at[near, :1] * (source.deadline is not None)
                parts.append((at[near][speaks], np.broadcast_to(began, speaks.shape)[speaks], values))
        if not parts:
            yield from [Told(np.zeros(0, np.int64), np.zeros(0))] * len(since)
            return
        times, began, values = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort((-began, times))
        times, once = np.unique(times[order], return_index=True)
        values = values[order[once]]
        for window in map(slice, np.searchsorted(times, since), np.searchsorted(times, self._deadlines)):
            yield Told(times[window], values[window])
