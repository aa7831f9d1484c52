"""Which segments a backtest predicts, and when each site's model is fitted again."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY, Duration, duration
from bayes_windsde._types import Integers
from bayes_windsde.data import known
from bayes_windsde.data.grids import nanoseconds
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import quote
from bayes_windsde.errors import DataError, ModelError


class Period(NamedTuple):
    """The sites in `refitted` are fitted anew at `moment`. `rows` has the segments of each site that takes part."""

    moment: pd.Timestamp
    refitted: tuple[str, ...]
    rows: dict[str, Integers]


class Schedule(NamedTuple):
    """`remarks` say which sites join late, or not at all."""

    periods: list[Period]
    remarks: dict[str, str]

    def tested(self, site: str = "") -> Integers:
        return np.concatenate([period.rows.get(site, np.zeros(0, np.int64)) for period in self.periods])


def _days(length: pd.Timedelta) -> str:
    return f"{length / DAY:.4g} days"


def _starts(data: Segments) -> pd.DatetimeIndex:
    if data.start is None:
        raise DataError("A backtest needs time stamps. Make the data with read or Segments.from_frame.")
    if not data.start.is_monotonic_increasing:
        raise DataError("A backtest needs its segments in time order. Sort them: data[data.start.argsort()].")
    return data.start


def scheduled(sites: Mapping[str, Segments], warmup: Duration, refit: Duration, notice: Duration | None) -> Schedule:
    """A site joins once it has `warmup` of history. All are refitted every `refit`, counted from the last to join."""
    wait, every = duration(warmup, "warmup"), duration(refit, "refit")
    starts = {name: _starts(data) for name, data in sites.items()}
    if not every:
        raise ModelError('refit must be longer than zero, such as "30D".')
    if wait <= max(known.usual_notice(data, notice) for data in sites.values()):
        raise ModelError(
            f"A warmup of {_days(wait)} leaves nothing to learn from before the notice. Give a longer one."
        )
    spans = {name: own[-1] - own[0] for name, own in starts.items()}
    if not (joins := {name: own[0] + wait for name, own in starts.items() if spans[name] >= wait}):
        raise DataError(
            f"The history is too short: its last segment starts {_days(longest := max(spans.values()))} after its "
            f"first, and a backtest needs one that starts at least {_days(wait)} after it. Give "
            f"{_days(wait - longest)} more and then the days to test, or a shorter warmup (--warmup)."
        )
    first, last, end = min(joins.values()), max(joins.values()), max(own[-1] for own in starts.values())
    regular = last.value + every.value * np.arange((first - last) // every + 1, (end - last) // every + 1)
    bounds = np.union1d(regular, [moment.value for moment in joins.values()])
    numbers = {name: np.searchsorted(bounds, nanoseconds(starts[name]), "right") - 1 for name in joins}
    due = {name: known.deadlines(sites[name], notice) for name in joins}
    periods, waiting = [], set[str]()
    for k, bound in enumerate(bounds):
        rows = {name: np.flatnonzero(numbers[name] == k) for name in joins if joins[name].value <= bound}
        waiting |= {name for name in rows if bound in regular or joins[name].value == bound}
        if moments := [due[name][own[0]] for name, own in rows.items() if len(own)]:
            periods.append(Period(min(moments), tuple(name for name in rows if name in waiting), rows))
            waiting.clear()

    remarks = {}
    for name, own in starts.items():
        if name not in joins:
            remarks[name] = (
                f"The site {quote(name)} has {_days(spans[name])} of history, less than the warm-up of {_days(wait)}, "
                "so the backtest and its total leave it out. Give a shorter warmup to include it."
            )
        elif joins[name] - first >= DAY:
            day = own[own >= joins[name]][0]
            remarks[name] = f"The site {quote(name)} joins the backtest on {day:%Y-%m-%d}, after its own warm-up."
    return Schedule(periods, remarks)
