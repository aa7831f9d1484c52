"""Lead times: how long after its run was issued each value holds."""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.parsing.clocks import Stamps, first_pass, on_clock
from bayes_windsde.data.text import duration, option, quote, words
from bayes_windsde.errors import DataError

_UNITS = {
    1: "s|secs?|seconds?|sekunden",
    60: "m|mins?|minutes?|minuten|minutos",
    900: "quarters?|quarter hours?|qh",
    1800: "half hours?",
    3600: "h|hrs?|hours?|stunden|heures|horas",
    86_400: "d|days?|tage|jours|dias",
}
_UNIT = "|".join(_UNITS.values())
_AMOUNT = re.compile(rf"(?i)(?:[thf] ?)?(?P<number>[-+]?\d+(?:[.,]\d+)?) ?(?P<unit>{_UNIT})?")
_MOST = 400 * 86_400


@dataclass(frozen=True)
class Lead:
    """A column of lead times. `spelling` finds it again, with the unit that the user added, if any.

    They count on from the issue time, or `back` from the target time where the rows have only that.
    """

    column: str
    spelling: str
    back: bool = False


def named_lead(table: Table, name: str | int) -> Lead | None:
    """Find the column that `lead` names. "step (15min)" names the column "step" and gives its unit."""
    if column := table.find(name, loosely=False):
        return Lead(column, column)
    match = re.fullmatch(r"(.+?) ?\((.+)\)", str(name))
    if match and _unit_in(match[2]) and (column := table.find(match[1])):
        return Lead(column, f"{column} ({match[2]})")
    return Lead(column, column) if (column := table.find(name)) else None


def _unit_in(name: str) -> int | None:
    """Return the seconds of the last unit in a heading: 900 for "step (15min)"."""
    found = re.findall(rf"(?:\b(\d+) ?|\b|(?<=lead)|(?<=time)|(?<=horizon))({_UNIT})(?:\b|(?=ahead))", words(name))
    return int(found[-1][0] or 1) * _size(found[-1][1]) if found else None


def _size(unit: str) -> int:
    return next(size for size, names in _UNITS.items() if re.fullmatch(names, unit.lower()))


def span(cell: str, unit: int = 3600) -> float:
    """Return the seconds of a number of `unit`s, or of a duration; NaN for anything else.

    Examples
    --------
    >>> [span(cell) / 3600 for cell in ("36", "T+36", "90 min", "36:30", "PT36H", "1 days 12:00:00")]
    [36.0, 36.0, 1.5, 36.5, 36.0, 36.0]
    """
    text = cell.strip()
    if match := _AMOUNT.fullmatch(text):
        return float(match["number"].replace(",", ".")) * (_size(match["unit"]) if match["unit"] else unit)
    if match := re.fullmatch(r"\+?(\d+):([0-5]\d)(?::([0-5]\d))?", text):
        return float(int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0))
    try:
        return float(pd.Timedelta(text).total_seconds()) if re.match(r"P|[-+]?\d+ ?[a-zA-Z]", text) else np.nan
    except (ValueError, OverflowError):
        return np.nan


def lead_seconds(table: Table, lead: Lead, log: Log) -> Floats:
    """Return each row's lead time, NaN where it has none. Bare numbers are hours, unless the heading says otherwise."""
    codes, cells = pd.factorize(table.frame[lead.column], use_na_sentinel=False)
    texts, unit = [str(cell) for cell in cells], _unit_in(lead.spelling)
    spans = np.array([span(text, unit or 3600) for text in texts])
    bare = any((match := _AMOUNT.fullmatch(text.strip())) and not match["unit"] for text in texts)
    text = f"The lead times in {quote(lead.column)} were read as "
    if bare and unit is None:
        minutes = option("lead", f"{lead.column} (min)")
        if len(steps := np.diff(np.unique(spans[~np.isnan(spans)]))) and steps.min() % (5 * 3600) == 0:
            raise DataError(
                f"{table.name}: the lead times in {quote(lead.column)} name no unit, and are {steps.min() / 3600:g} "
                f'apart. If they are minutes, give {minutes}; otherwise put "(s)" or "(h)" after the name.'
            )
        counted = bool(re.search("step|period", words(lead.column)))
        other = option("lead", f"{lead.column} (15min)") if counted else minutes
        log.add("warning" if counted else "info", 1, f"{text}hours. For another unit, add it: {other}.")
    else:
        log.add("info", 1, text + (f"multiples of {duration(unit)}." if bare and unit else "durations."))
    # 0.1667 hours are ten minutes.
    return np.where(abs(spans) < _MOST, np.round(spans / 60) * 60, np.nan)[codes]


def moved(stamps: Stamps, seconds: Floats, zone: dt.tzinfo | None) -> Stamps:
    """Return the stamps so much later in elapsed time, whatever the clocks do in between."""
    if zone is None and np.isnan(stamps.offset).all():
        return Stamps(stamps.wall + seconds, stamps.offset)
    known = abs(stamps.wall) < 7e9
    origin = first_pass(replace(stamps, wall=np.where(known, stamps.wall, np.nan)), zone)
    instant = origin + np.nan_to_num(seconds)
    if zone is not None:
        offset = on_clock(instant, zone) - instant
    else:
        # All that is known of the file's clock is the offset of the last stamp before.
        times, first = np.unique(origin[known], return_index=True)
        offset = stamps.offset[known][first][np.maximum(np.searchsorted(times, instant, "right") - 1, 0)]
    return Stamps(np.where(known & ~np.isnan(seconds), instant + offset, np.nan), offset)
