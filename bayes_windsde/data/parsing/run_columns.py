"""Which columns tell a forecast's runs apart: an issue time, known by its name or its behaviour, or a lead time."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import Options
from bayes_windsde.data.parsing.columns import kinds
from bayes_windsde.data.parsing.issue_times import FILENAME, time_in_name, with_clock
from bayes_windsde.data.parsing.leads import Lead, lead_seconds, named_lead, span
from bayes_windsde.data.parsing.stamps import parse_stamps
from bayes_windsde.data.parsing.time_columns import counts_time, find_date, find_time, of_kind
from bayes_windsde.data.parsing.time_names import says_hour, says_issued, says_lead, says_target, says_updated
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
    if says_issued(column) or not (named or kinds(table)[column] == "text"):
        return False
    cells = table.sample(column)
    if not named and not all(re.match(r"P[T\d]|\d+ days?\b|[TH]?\+\d", cell) for cell in cells):
        return False
    spans = np.array([span(cell) for cell in cells])
    # Whole numbers, or round minutes: a column "hour ahead" may hold power.
    return bool(len(spans) and (abs((spans + 150) % 300 - 150) < 20).mean() > 0.9)


def _runs_on(table: Table, issued: str, lead: Lead) -> bool:
    """Say whether a column such as "hour" counts from the issue time, and is no hour of the issue's date."""
    if issued == FILENAME or not re.fullmatch(r"(hours?|hrs?|h)", words(lead.column)):
        return not re.search(r"\b(he|hb|end|ending|beginning)\b", words(lead.column))
    timed = any(re.search(r"\d:\d\d", cell) for cell in table.sample(issued)) or len(with_clock(table, issued)) > 1
    return timed or max(span(cell) for cell in table.sample(lead.column)) > 25 * 3600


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


def find_revised(table: Table, time: list[str]) -> str | None:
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
