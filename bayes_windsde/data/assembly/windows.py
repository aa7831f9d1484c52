"""Where segments start and end, and which issue of the forecast each one takes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers, Mask
from bayes_windsde.data.assembly.steps import Forecast, commonest
from bayes_windsde.data.assembly.zones import Clock
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.text import option
from bayes_windsde.errors import DataError

_CLOCK_CHANGE = 2 * 3600  # an hour, and the step that closes it


@dataclass(frozen=True)
class Windows:
    """Sorted stretches of time, each with the position of its issue, or with a `deadline` that chooses its runs.

    Only those with a deadline may share more than an end.

    `opening` is when a window's day began: its start, unless it holds only a later part of that day.
    """

    start: Integers
    end: Integers
    issue: Integers
    opening: Integers
    deadline: Integers | None = None

    def __getitem__(self, which: Mask | Integers) -> Self:
        deadline = None if self.deadline is None else self.deadline[which]
        return type(self)(self.start[which], self.end[which], self.issue[which], self.opening[which], deadline)

    def aligned(self, step: int, phase: int) -> Self:
        """Move each bound up to the next stamp of the data's grid."""
        start, end, opening = (bound + (phase - bound) % step for bound in (self.start, self.end, self.opening))
        return replace(self, start=start, end=end, opening=opening)

    def divided(self, length: int) -> Self:
        """Give what a window holds beyond `length`, such as a 25th hour, windows of its own."""
        count = np.maximum(1, -((self.start - self.end) // length))
        rows = np.repeat(np.arange(len(count)), count)
        start = self.start[rows] + length * (np.arange(len(rows)) - (np.cumsum(count) - count)[rows])
        # What a clock change adds belongs to the day before it; a longer rest is a further day.
        extra = (start > self.start[rows]) & (self.end[rows] - start <= _CLOCK_CHANGE)
        opening = np.where(extra, start - length, start)
        return replace(self[rows], start=start, end=np.minimum(start + length, self.end[rows]), opening=opening)


def by_clock(time: Integers, options: Options, clock: Clock) -> Windows:
    """Tile the local clock from `day_start`. Only tiles with data are made, so a stray year costs one."""
    wall = clock.wall(time) - (options.day_start or 0)
    origin = wall.min() // DAY_SECONDS * DAY_SECONDS
    tiles = np.sort(pd.unique((wall - origin) // options.length))
    start, end = (clock.instant(origin + (options.day_start or 0) + k * options.length) for k in (tiles, tiles + 1))
    return Windows(start, end, np.zeros_like(start), start)[end > start]


def by_issue(forecast: Forecast, options: Options, clock: Clock, predicting: bool, source: str) -> Windows:
    """Give each segment one issue, so that no segment joins two forecasts."""
    first, last = forecast.spans
    if options.day_start is None:
        chosen = _spaced(first, options.length, predicting)
        start, chosen = _with_next_days(first[chosen], chosen, last[chosen], options.length, clock)
        end = np.minimum(np.r_[start[1:], last.max()], last[chosen] + forecast.step)
        end[-1] = last[chosen[-1]] + forecast.step
        windows = Windows(start, end, chosen, start)
    else:
        windows = latest(by_clock(forecast.time, options, clock), forecast, options.length)
        windows = windows[windows.issue >= 0]
        if not len(windows.start):
            raise DataError(
                f"{source}: no forecast was issued before a day that it covers begins. "
                f"Check {option('issued')}, or leave out {option('day_start')}."
            )
    return windows


def _with_next_days(
    start: Integers, run: Integers, last: Integers, length: int, clock: Clock
) -> tuple[Integers, Integers]:
    """A run that came part way through a day serves the next day too, if no other does."""
    wall = clock.wall(start)
    ahead = (commonest(wall % length) - wall) % length
    following = clock.instant(wall + ahead)
    free = np.r_[start[1:], np.iinfo(np.int64).max] - following > length // 2
    free &= np.diff(start, prepend=start[0]) > length  # late, and not one more run of the same day
    added = (
        (np.minimum(ahead, length - ahead) > _CLOCK_CHANGE)
        & free
        & (last - following >= length // 2)
        & ((ahead == 0).mean() > 0.5)
    )
    order = np.argsort(both := np.r_[start, following[added]])
    return both[order], np.r_[run, run[added]][order]


def _spaced(first: Integers, length: int, predicting: bool) -> Integers:
    """Choose issues about one length apart; of several that start together, the newest."""
    order = np.lexsort((np.arange(len(first)), first))
    order = order[np.r_[np.diff(first[order]) > 0, True]]
    starts, chosen = first[order], [0]
    usual = (0, 3600, length - 3600)
    while True:
        target = starts[chosen[-1]] + length
        at = int(np.searchsorted(starts, target))
        late = starts[at] - target if at < len(starts) else length
        # The day on which the clocks go forward brings the next issue an hour early, and after a late run the
        # next one comes early too: passing it over would leave its day without a forecast.
        early = target - starts[at - 1]
        if (
            at - 1 > chosen[-1]
            and early <= late
            and (early <= length // 12 or (starts[at - 1] - starts[0]) % length in usual)
        ):
            at -= 1
        if at == len(starts):
            break
        chosen.append(at)
    if predicting and chosen[-1] != len(starts) - 1:
        chosen.append(len(starts) - 1)
    return order[chosen]


def latest(days: Windows, forecast: Forecast, length: int) -> Windows:
    """Give each day the newest of the issues known at its start that cover most of it; -1 if there is none."""
    first, last = forecast.spans
    issue = np.full(len(days.start), -1)
    known = np.searchsorted(forecast.issues, days.start, "right")
    oldest = np.searchsorted(np.maximum.accumulate(last), days.start, "right")
    for i, (start, end) in enumerate(zip(days.start, np.minimum(days.end, days.start + length), strict=True)):
        some = slice(oldest[i], known[i])
        cover = np.minimum(last[some], end - forecast.step) - np.maximum(first[some], start + forecast.step)
        if len(cover) and cover.max() >= 0:
            issue[i] = known[i] - 1 - cover[::-1].argmax()
    return replace(days, issue=issue)
