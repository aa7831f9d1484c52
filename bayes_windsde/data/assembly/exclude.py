"""Leaving out segments, such as curtailed days, by date or by a flag column."""

import datetime as dt
import re

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers, Mask
from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly.windows import Windows
from bayes_windsde.data.assembly.zones import Clock
from bayes_windsde.data.options import DAY_SECONDS
from bayes_windsde.data.text import counted, listing, option, quote
from bayes_windsde.errors import DataError

type Span = tuple[dt.date, dt.date]

_EPOCH = dt.date(1970, 1, 1)


def dates_and_column(given: list[object]) -> tuple[list[Span], object]:
    """Sort what `exclude` holds into (first, last) dates and at most one flag column."""
    spans, names = [], []
    for item in given:
        if isinstance(item, dt.date | np.datetime64) and not pd.isna(item):
            spans.append((pd.Timestamp(item).date(),) * 2)
        elif re.match(r"\s*(\d+[-./]\d|\d{8})", str(item)):
            spans += [_span(text) for text in str(item).split(",") if text.strip()]
        else:
            names.append(item)
    if len(names) > 1:
        raise DataError(
            f"{option('exclude')} takes dates and at most one flag column; got {listing(map(quote, names))}."
        )
    return spans, names[0] if names else None


def _span(text: str) -> Span:
    try:
        first, last = (dt.datetime.fromisoformat(end.strip()).date() for end in (text.split("..", 1) * 2)[:2])
        if first <= last:
            return first, last
    except ValueError:
        pass
    raise DataError(
        f"{quote(text)} is not a date or a range of dates. Write them year first, "
        f"as in {option('exclude', '2020-03-01,2020-04-10..2020-04-12')}."
    )


def spelled(span: Span) -> str:
    return "..".join(dict.fromkeys(day.isoformat() for day in span))


def by_date(windows: Windows, spans: list[Span], length: int, clock: Clock, log: Log) -> Mask:
    """Mark the segments that start on a listed date, or hold one among their further whole days."""
    first = clock.wall(windows.opening) // DAY_SECONDS
    last = first + max(length // DAY_SECONDS - 1, 0)
    marked, idle = np.zeros(len(first), bool), []
    for span in spans:
        hit = (last >= (span[0] - _EPOCH).days) & (first <= (span[1] - _EPOCH).days)
        marked |= hit
        if not hit.any():
            idle.append(spelled(span))
    log.add("info", len(idle), f"No segment to exclude on {listing(idle)}.")
    log.add("dropped", marked.sum(), f"{counted(marked.sum(), 'segment')} excluded by date.")
    return marked


def by_flag(windows: Windows, flags: pd.DataFrame, issues: Integers, log: Log) -> Mask:
    """Mark the segments with a flagged row. A point that two segments share belongs to the later."""
    time, issued = flags["time"].to_numpy(), flags["issued"].to_numpy()
    if windows.deadline is not None:
        marked = np.searchsorted(np.sort(time), windows.end) > np.searchsorted(np.sort(time), windows.start)
    else:
        at = np.searchsorted(windows.start, time, "right") - 1
        inside = (at >= 0) & (time < windows.end[at])
        if issued.any() and issues.any():
            inside &= issued == issues[windows.issue[at]]
        marked = np.isin(np.arange(len(windows.start)), at[inside])
    log.add("dropped", marked.sum(), f"{counted(marked.sum(), 'segment')} excluded by the flag column.")
    return marked
