"""Which columns tell a forecast's runs apart: an issue time, known by its name or its behaviour, or a lead time."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.parsing.clocks import floats
from bayes_windsde.data.parsing.columns import cycles, kinds, suggests
from bayes_windsde.data.parsing.issue_times import FILENAME, time_in_name, with_clock
from bayes_windsde.data.parsing.leads import Lead, lead_seconds, named_lead, span
from bayes_windsde.data.parsing.stamps import parse_stamps
from bayes_windsde.data.parsing.time_columns import counts_time, find_date, find_time, of_kind
from bayes_windsde.data.parsing.time_names import (
    says_end,
    says_hour,
    says_issued,
    says_lead,
    says_period,
    says_target,
    says_updated,
)
from bayes_windsde.data.text import option, quote, words
from bayes_windsde.errors import DataError


class Timing(NamedTuple):
    """The columns that a row's time comes from, that of its issue time, and that of its lead time."""

    time: list[str]
    issued: str | None
    lead: Lead | None


def find_issued(table: Table, time: list[str]) -> str | None:
    dated = of_kind(table, [], "stamp", "date")
    matches = [column for column in dated if column not in time and says_issued(column)]
    if not matches or (len(dated) < 2 and not time and not has_time(table, matches)):
        return None
    if len(matches) > 1:
        raise DataError(
            f"{table.name}: the issue time could be {table.choices(matches)}. "
            f"Choose with {option('issued', matches[0])}."
        )
    return matches[0]


def has_time(table: Table, taken: list[str]) -> bool:
    dated = of_kind(table, taken, "stamp") or find_date(table, taken)
    return bool(dated) or any(counts_time(table, c) for c in of_kind(table, taken, "number"))


def by_lead(table: Table, time: list[str], issued: str | None, options: Options) -> Timing | None:
    """Return the timing of rows that have a lead time and only one of an issue time and a target time."""
    given = None if options.lead is None else named_lead(table, options.lead)
    if given is None and (time or options.lead is not None):
        return None
    leads = [given.column] if given else [c for c in table.columns if c != issued and _may_be_lead(table, c)]
    if not leads:
        return None
    numbers = [column for column in of_kind(table, leads, "number") if counts_time(table, column)]
    dated = [c for c in [*of_kind(table, leads, "stamp", "date"), *numbers] if c != issued]
    dated = [column for column in dated if not says_updated(column)] or ([] if issued else dated)
    named = [column for column in dated if says_issued(column) or says_updated(column)]
    if issued is None and len(named) == 1:
        issued, dated = named[0], [column for column in dated if column not in named]
    lead = given or Lead(column := max(leads, key=says_lead), column)
    sure = given is not None or says_lead(lead.column)
    sure |= says_hour(lead.column) and suggests(lead.column, "forecast") and _beyond_a_day(table, lead)
    if issued is not None:
        if given is None and (dated or find_date(table, [issued]) or not (sure or _runs_on(table, issued, lead))):
            return None
        return Timing([*([] if issued == FILENAME else with_clock(table, issued)), lead.column], issued, lead)
    if not sure or (given is None and lead.column in map(table.find, options.where)):
        return None
    if not dated and not find_date(table, leads):
        remedy = option("issued", FILENAME) if time_in_name(table.files[0]) else f"its column as {option('issued')}"
        raise DataError(f"{table.name} has lead times in {quote(lead.column)}, and no issue time. Give {remedy}.")
    target, time = bool(time), time or find_time(table, [lead.column])
    if given is None and not _only_lead_differs(table, time, lead):
        return None
    if not any(map(says_target, time)) and _are_issues(table, time, lead, target, options):
        return Timing([*time, lead.column], time[0], lead)
    return Timing(time, None, replace(lead, back=True))


def _may_be_lead(table: Table, column: str) -> bool:
    named = says_lead(column) or says_hour(column) or re.search(r"\b(steps?|offset|minutes)\b", words(column))
    if says_issued(column) or kinds(table)[column] in ("stamp", "date", ""):
        return False
    if not named and kinds(table)[column] == "number":
        return any(map(says_issued, table.columns)) and cycles(table, column)
    cells = table.sample(column)
    if not named and not all(re.match(r"P[T\d]|\d+ days?\b|[TH]?\+\d", cell) for cell in cells):
        return False
    spans = np.array([span(cell) for cell in cells])
    # Whole numbers, or round minutes: a column "hour ahead" may hold power.
    return bool(len(spans) and (abs((spans + 150) % 300 - 150) < 20).mean() > 0.9)


def _runs_on(table: Table, issued: str, lead: Lead) -> bool:
    """Say whether a column such as "hour" counts from the issue time, and is no hour of the issue's date."""
    name = words(lead.column)
    if re.search(r"\b(he|hb|end|ending|beginning)\b", name):
        return False
    if issued == FILENAME or not says_period(name) or suggests(name, "forecast"):
        return True
    # A clock at midnight may be all that a spreadsheet added to a date.
    clock = r"\d:\d\d" if says_hour(name) else r"[ T](?!0?0:00)\d\d?:\d\d"
    timed = any(re.search(clock, cell) for cell in table.sample(issued)) or len(with_clock(table, issued)) > 1
    return timed or (says_hour(name) and _beyond_a_day(table, lead))


def _beyond_a_day(table: Table, lead: Lead) -> bool:
    return any(span(cell) > 25 * 3600 for cell in table.sample(lead.column))


def _only_lead_differs(table: Table, time: list[str], lead: Lead) -> bool:
    return len(table.frame[[*time, lead.column]].drop_duplicates()) > 1.05 * len(table.frame[time].drop_duplicates())


def _are_issues(table: Table, time: list[str], lead: Lead, target: bool, options: Options) -> bool:
    """Runs are further apart than their steps. So a target's lead times are further apart than the targets."""
    head = replace(table, frame=table.frame.iloc[:20_000])
    rows = pd.DataFrame(
        {"wall": parse_stamps(head, time, options, Log()).wall, "lead": lead_seconds(head, lead, Log())}
    )
    rows = rows.dropna().drop_duplicates().sort_values(["wall", "lead"])
    stamps, leads = _spacing(rows["wall"].diff().to_numpy()), _spacing(rows.groupby("wall")["lead"].diff().to_numpy())
    if rows["wall"].nunique() == 1:
        return not target
    if (stamps == leads or rows["lead"].nunique() == 1) and not target:
        raise DataError(
            f"{table.name} has lead times in {quote(lead.column)}. If {quote(time[0])} is the issue time, give "
            f"{option('issued', time[0])}; if it is the target time, time={quote(time[0])}. "
            f"With either, give {option('lead', lead.column)}."
        )
    return stamps > leads


def _spacing(steps: Floats) -> float:
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf


def unnamed_issue(table: Table, time: list[str], options: Options, log: Log) -> str | None:
    """Return a column that behaves like an issue time, where ignoring it would give a wrong forecast."""
    if column := _revised(table, time):
        log.add("info", 1, f"Rows for one time differ by {quote(column)}, so that was taken for their issue time.")
        return column
    taken = [*time, *map(table.find, options.where)]
    for column in table.columns:
        if column in taken or not _may_be_issue(table, column) or (runs := _runs(table, time, column, options)) is None:
            continue
        late, keyword = (runs["first"] < 0).mean(), option("issued", column)
        text = f"{quote(column)} in {table.name} behaves like the time at which each forecast was issued"
        named, needed = suggests(column, "forecast"), options.deadline is not None or options.as_of is not None
        overlap = (runs["first"] + runs.index <= (runs["last"] + runs.index).shift() - 7200).mean() > 0.25
        if (
            says_issued(column)
            or (named and (needed or overlap))
            or (late < 0.5 and (needed or (late and not overlap)))
        ):
            log.add("info", 1, f"{text}, and was taken for it. To ignore it, give {option('issued', 'none')}.")
            return column
        if overlap:
            raise DataError(f"{text}, and the issues overlap. If it is that, give {keyword}.")
        doubt = ", and most were issued after the first time that they cover" * bool(late)
        log.add("warning" if late else "info", 1, f"{text}{doubt}. It was not used; to use it, give {keyword}.")
    return None


def _may_be_issue(table: Table, column: str) -> bool:
    """Say cheaply whether a column holds times, each on many rows."""
    held, head = kinds(table)[column], table.frame[column].iloc[:2000]
    if held not in ("stamp", "date", "number") or (says_target(column) or says_end(column)):
        return False
    if held == "number" and not (floats(head.iloc[:50]) > 25_569).any():
        return False
    return says_issued(column) or (held == "number") < head.nunique() <= len(head) / 3


def _runs(table: Table, time: list[str], column: str, options: Options) -> pd.DataFrame | None:
    """Return the `first` and `last` lead time for each time in a column; None if those are no lead times."""
    aside = Log()
    try:
        target = parse_stamps(table, time, options, aside)
        own = parse_stamps(table, [column], replace(options, dayfirst=aside.settled.get("dayfirst")), aside, "start")
    except DataError:
        return None
    ahead = target.wall - own.wall - np.nan_to_num(target.offset - own.offset)
    runs = pd.Series(ahead).groupby(own.wall).agg(first="min", last="max").dropna()
    # The file may begin part way through its first day, or month.
    first, last = runs.iloc[min(1, len(runs) - 1) :].median()
    if not (last > 0 and abs(first) < 16 * DAY_SECONDS):
        return None
    timed = (runs.index % DAY_SECONDS > 0).any()
    if says_issued(column) or (timed and suggests(column, "forecast")):
        return runs
    # The start of a row's own day is no issue time. A date alone may be that of another zone.
    apart = abs(first) > (2 if timed else 14) * 3600 and last < 17 * DAY_SECONDS
    return runs if apart and (len(runs) > 1 or (timed and 0 < first < 2 * DAY_SECONDS)) else None


def _revised(table: Table, time: list[str]) -> str | None:
    """Return a column such as "last updated" if it alone tells apart different rows for one time."""
    updated = [column for column in of_kind(table, time, "stamp", "date") if says_updated(column)]
    if not updated:
        return None
    coded = [c for c in table.columns if re.search(r"\b(id|unit|site|farm|no|nr|code|area|zone|region)\b", words(c))]
    slot = list(dict.fromkeys([*time, *of_kind(table, [], "text"), *(c for c in coded if c not in updated)]))
    rows = table.frame.drop_duplicates([column for column in table.columns if column not in updated])
    if (again := rows.duplicated(slot).mean()) < 0.05:
        return None
    return next((column for column in updated if rows.duplicated([*slot, column]).mean() < again / 10), None)
