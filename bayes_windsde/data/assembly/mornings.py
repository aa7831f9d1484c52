"""One segment for each morning: the days after a deadline, with the runs that were known by then."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers
from bayes_windsde.data import known
from bayes_windsde.data.assembly.timeline import Series
from bayes_windsde.data.assembly.windows import Windows
from bayes_windsde.data.assembly.zones import Clock
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.text import ASK_ZONE
from bayes_windsde.errors import DataError


def now(options: Options, clock: Clock) -> int | None:
    """`as_of` as an instant."""
    if (moment := options.as_of) is None:
        return None
    if moment.tz is not None and clock.zone is None:
        raise DataError(f"as_of has a time zone, and the data have none. {ASK_ZONE}")
    seconds = moment.value // 10**9
    return seconds if moment.tz is not None else int(clock.instant(np.array([seconds]))[0])


def known_rows(series: Series, moment: int, ahead: bool) -> Series:
    """What a file held at `moment`. One that looks `ahead`, as a forecast does, keeps its later times."""
    frame = series.frame[known.issued_by(series.frame["issued"].to_numpy(), moment)]
    measured = known.measured_by(frame["time"].to_numpy(), moment)
    if "observed" in frame:
        frame = frame.assign(observed=frame["observed"].where(measured))
    return replace(series, frame=frame if ahead else frame[measured])


def by_deadline(time: Integers, measured: Integers, issues: Integers, options: Options, clock: Clock) -> Windows:
    """A window for each day with data, up to the morning that the files reach. Longer ones than a day overlap."""
    assert options.deadline is not None
    opening = options.day_start or 0
    notice = (opening - options.deadline) % DAY_SECONDS or DAY_SECONDS
    days = np.unique((clock.wall(np.r_[pd.unique(time), measured]) - opening) // DAY_SECONDS)

    def morning_of(moment: int) -> int:
        """The day whose deadline falls on that date."""
        return int(clock.wall(np.array([moment]))[0] // DAY_SECONDS + (opening < notice))

    if (moment := now(options, clock)) is not None:
        days = np.r_[days[days < morning_of(moment)], morning_of(moment)]
    elif issues.any():
        # A run reaches days whose deadlines are still to come. Only the first of them can be this morning's.
        first = -((opening - notice - clock.wall(issues[-1:])[0]) // DAY_SECONDS)
        days = days[days <= max([first, *map(morning_of, np.sort(measured)[-1:])])]
    start, end, deadline = (clock.instant(days * DAY_SECONDS + opening + by) for by in (0, options.length, -notice))
    return Windows(
        start, end, np.zeros_like(start), start, deadline if moment is None else np.minimum(deadline, moment)
    )
