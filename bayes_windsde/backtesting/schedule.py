"""Which segments a backtest predicts, and what each refit may know."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY, Duration, duration
from bayes_windsde._types import Integers
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import quote
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.predict.summing import calendar
from bayes_windsde.predict.tables import stamps


def _days(length: pd.Timedelta) -> str:
    return f"{length / DAY:.4g} days"


def starts_of(data: Segments) -> pd.DatetimeIndex:
    if data.start is None:
        raise DataError("A backtest needs time stamps. Make the data with read or Segments.from_frame.")
    if not data.start.is_monotonic_increasing:
        raise DataError("A backtest needs its segments in time order. Sort them: data[data.start.argsort()].")
    return data.start


def known_before(data: Segments, moment: pd.Timestamp) -> Segments:
    """The segments that had begun, without the measurements stamped at `moment` or later."""
    begun = data[starts_of(data) < moment]
    earlier = np.asarray(stamps(begun) < moment).reshape(begun.observed.shape)
    return replace(begun, observed=np.where(earlier, begun.observed, np.nan))


@dataclass(frozen=True)
class Schedule:
    """`blocks` hold the positions of the segments that one refit serves, and `moments` say when it is made."""

    blocks: list[Integers]
    moments: list[pd.Timestamp]
    notice: pd.Timedelta

    @property
    def tested(self) -> Integers:
        return np.concatenate(self.blocks)


def scheduled(starts: pd.DatetimeIndex, warmup: Duration, refit: Duration, notice: Duration) -> Schedule:
    wait, every, ahead = duration(warmup, "warmup"), duration(refit, "refit"), duration(notice, "notice")
    if not every:
        raise ModelError('refit must be longer than zero, such as "30D".')
    if wait <= ahead:
        raise ModelError(
            f"A warmup of {_days(wait)} leaves nothing to learn from before the notice. Give a longer one."
        )
    since = starts - (starts[0] + wait)
    tested = np.flatnonzero(since >= pd.Timedelta(0))
    if not tested.size:
        raise DataError(
            f"The history is too short: its last segment starts {_days(starts[-1] - starts[0])} after its first, and a "
            f"backtest needs one that starts at least {_days(wait)} after it. Give {_days(-since[-1])} more and then "
            "the days to test, or a shorter warmup (--warmup)."
        )
    blocks = np.split(tested, 1 + np.flatnonzero(np.diff(since[tested] // every)))
    return Schedule(blocks, [starts[block[0]] - ahead for block in blocks], ahead)


def scheduled_together(
    sites: Mapping[str, Segments], warmup: Duration, refit: Duration, notice: Duration
) -> tuple[list[pd.Timestamp], dict[str, Schedule]]:
    """The moments of the refits, and each site's blocks. The warm-up begins once every site has."""
    latest, days = max(starts_of(data)[0] for data in sites.values()), calendar(sites)
    assert days.start is not None
    rows, common = days.rows[days.start >= latest], scheduled(days.start[days.start >= latest], warmup, refit, notice)
    schedules = {}
    for name, own in zip(sites, rows.T, strict=True):
        schedules[name] = replace(common, blocks=[own[block][own[block] >= 0] for block in common.blocks])
        if not schedules[name].tested.size:
            raise DataError(
                f"The site {quote(name)} ends before the warm-up does. Leave it out, or give a shorter warmup."
            )
    return common.moments, schedules
