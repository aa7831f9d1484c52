"""Local clocks: from the time as written to elapsed time, and back.

An instant is whole seconds since 1970 in UTC, or on the written clock where no zone is known.
"""

import datetime as dt
from dataclasses import dataclass
from typing import SupportsInt

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import DAY_SECONDS
from bayes_windsde.data.parsing.clocks import Stamps, in_utc, naive, seconds
from bayes_windsde.data.text import ASK_ZONE, counted, option
from bayes_windsde.errors import DataError


def written(wall: SupportsInt) -> str:
    return str(np.datetime64(int(wall), "s")).replace("T", " ").removesuffix(":00")


@dataclass(frozen=True)
class Clock:
    """The clock on which days begin: a zone, or else the offsets that a file states and when they change."""

    zone: dt.tzinfo | None = None
    changes: Integers | None = None
    offsets: Integers | None = None

    def wall(self, instants: Integers) -> Integers:
        if self.changes is not None and self.offsets is not None:
            return instants + self.offsets[np.searchsorted(self.changes, instants, "right")]
        return instants if self.zone is None else seconds(self.index(instants)).astype(np.int64)

    def instant(self, wall: Integers) -> Integers:
        if self.changes is not None and self.offsets is not None:
            return wall - self.offsets[np.searchsorted(self.changes + self.offsets[:-1], wall, "right")]
        return wall if self.zone is None else in_utc(wall, self.zone, True, "shift_forward").astype(np.int64)

    def index(self, instants: Integers) -> pd.DatetimeIndex:
        index = naive(instants).as_unit("us")
        return index if self.zone is None else index.tz_localize("UTC").tz_convert(self.zone)

    def dates(self, instants: Integers) -> list[str]:
        return [written(wall)[:10] for wall in self.wall(instants)]

    def show(self, instant: SupportsInt) -> str:
        return written(self.wall(np.array([instant], np.int64))[0])


def stated_clock(time: Integers, offset: Floats, log: Log) -> Clock:
    """Return the clock of a file that states its offsets and no zone."""
    if np.ptp(offset) == 0:
        return Clock(dt.timezone(dt.timedelta(seconds=offset[0])))
    order = np.argsort(time, kind="stable")
    time, shift = time[order], offset[order].astype(np.int64)
    moved = np.flatnonzero(np.diff(shift)) + 1
    if (np.diff(time[moved]) < DAY_SECONDS).any():
        log.add("info", 1, f"The UTC offsets are mixed, so days follow UTC. For local days give {option('tz')}.")
        return Clock(dt.UTC)
    text = f"Days follow the file's own changing UTC offsets; times are shown in UTC unless {option('tz')} is given."
    log.add("info", 1, text)
    return Clock(dt.UTC, time[moved], shift[np.r_[0, moved]])


def like_clock_change(repeated: Floats) -> bool:
    """Say whether repeated stamps are confined to one hour of the night in each year."""
    stamps = pd.Series(np.unique(repeated))
    span = stamps.groupby(naive(stamps.to_numpy()).year).agg(np.ptp)
    hour = stamps % DAY_SECONDS / 3600
    night = ((hour <= 4) | (hour >= 23)).all()
    return bool(night and (span < 3600).all() and naive(stamps.to_numpy()).month.isin([2, 3, 4, 9, 10, 11]).all())


def instants(
    stamps: Stamps,
    series: Integers,
    filled: Mask,
    table: Table,
    zone: dt.tzinfo | None,
    keep_unsure: bool,
    log: Log,
) -> tuple[Floats, Mask]:
    """Return each row's instant, NaN where it has none, and the rows that may be an hour later than that.

    Rows of different `series` may share a stamp.
    """
    local = np.isnan(stamps.offset)
    if not local.any():
        return stamps.wall - stamps.offset, local
    if zone is None:
        if not local.all():
            odd = local if local.mean() <= 0.5 else ~local
            raise DataError(f"{table.place(odd.argmax())}: some times have a UTC offset and some do not. {ASK_ZONE}")
        _look_for_spring(stamps.wall[filled], table, log)
        return stamps.wall, ~local

    def attempt(back: int) -> tuple[Floats, Mask, Mask]:
        early, late = (in_utc(stamps.wall - back, zone, first, "NaT") + back for first in (True, False))
        twice = np.flatnonzero(local & (late > early))
        unsure = np.zeros(len(early), bool)
        second, unsure[twice] = _passes(twice, stamps.wall, series, table.file)
        if stamps.turn is not None:
            # With no B, an A may mark either pass, and the order of the rows decides.
            told = ~np.isnan(stamps.turn[twice]) & ((stamps.turn == 1).any() | unsure[twice])
            second[told], unsure[twice[told]] = stamps.turn[twice[told]] == 1, False
            # Beside a row that is marked as the second pass, an unmarked one is the first.
            second[~told & np.isin(stamps.wall[twice], stamps.wall[stamps.turn == 1])] = False
        early[twice[second]] = late[twice[second]]
        return early, unsure & filled, local & filled & np.isnan(early)

    time, unsure, absent = attempt(0)
    if unsure.any() or absent.any():
        # Where stamps mark the end of an interval, the clock changes just after the hour.
        ending = attempt(1)
        if (ending[1] | ending[2]).sum() < (unsure | absent).sum() + bool(stamps.ends):
            time, unsure, absent = ending
    if absent.any():
        log.add(
            "dropped",
            absent.sum(),
            f"{counted(absent.sum(), 'row')} at times that do not exist in {zone}, as the clocks go forward "
            f"(first: {table.place(absent.argmax())}). If the file's clock never changes, give its offset, "
            f"as in {option('tz', '+01:00')}.",
        )
    if unsure.any():
        what = f"{counted(unsure.sum(), 'row')} in the hour that {zone} repeats but the file gives once"
        how = (
            "the forecast is taken for its first pass, and no measurement"
            if keep_unsure
            else "nothing tells which pass they are"
        )
        text = f"{what}: {how} (first: {table.place(unsure.argmax())})."
        log.add("warning" if keep_unsure else "dropped", unsure.sum(), text)
        time[unsure & (not keep_unsure)] = np.nan
    return np.where(local, time, stamps.wall - stamps.offset), unsure


def _passes(rows: Integers, wall: Floats, series: Integers, file: Integers) -> tuple[Mask, Mask]:
    """For rows in a repeated hour, say which are its second pass, and which cannot be told."""
    if not len(rows):
        return np.zeros(0, bool), np.zeros(0, bool)
    direction = pd.Series(np.sign(np.diff(wall, prepend=wall[0]))).groupby(file).sum()
    same = pd.Series(rows).groupby([file[rows], series[rows], wall[rows]])
    turn, size = same.cumcount().to_numpy(), same.transform("size").to_numpy()
    newest_first = direction.reindex(file[rows]).to_numpy() < 0
    return np.where(newest_first, size - 1 - turn, turn) >= np.maximum(size // 2, 1), size == 1


def _look_for_spring(wall: Floats, table: Table, log: Log) -> None:
    stamps = np.unique(wall) if (np.diff(wall) <= 0).any() else wall
    if len(stamps) < 3:
        return
    steps = np.diff(stamps)
    resumed = naive(stamps[1:][steps == np.median(steps) + 3600])
    resumed = resumed[(resumed.day_of_week == 6) & resumed.hour.isin([1, 2, 3, 4]) & resumed.month.isin([3, 4, 9, 10])]
    if len(resumed):
        text = f"{table.name} skips the hour before {resumed[0]:%Y-%m-%d %H:%M}, as when the clocks go forward"
        log.add("warning", len(resumed), f"{text}; it was taken for a gap. {ASK_ZONE}")
