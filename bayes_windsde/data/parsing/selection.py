"""A table with its time columns known and its rows selected."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from bayes_windsde._types import Mask
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.table import Table, lacking
from bayes_windsde.data.options import Options
from bayes_windsde.data.parsing import columns
from bayes_windsde.data.parsing.day_rows import spread_days
from bayes_windsde.data.parsing.issue_times import FILENAME
from bayes_windsde.data.parsing.leads import Lead, named_lead
from bayes_windsde.data.parsing.run_columns import Timing, by_lead, find_issued, has_time, unnamed_issue
from bayes_windsde.data.parsing.stamps import parse_stamps
from bayes_windsde.data.parsing.stated_zones import stated_zone
from bayes_windsde.data.parsing.time_columns import completed, find_time
from bayes_windsde.data.text import counted, listing, option, quote
from bayes_windsde.errors import DataError


@dataclass
class Selection:
    """Rows of a table, with its time columns and the column that serves each role.

    A role may be a sum of columns, each with its own selection and `term`. `edge` is "start" or "end" if the
    user said which the stamps mark. `issued` is a column, or "filename". Where a `lead` counts on from the issue time,
    `time` has the columns of both. `zone` is the one that the file's title states.
    """

    table: Table
    time: list[str]
    issued: str | None = None
    roles: dict[str, str] = field(default_factory=dict)
    selected: list[str] = field(default_factory=list)
    site: str | None = None
    term: int = 0
    edge: str | None = None
    lead: Lead | None = None
    zone: dt.tzinfo | None = None
    solar: bool = False

    def values(self) -> list[str]:
        taken = [*self.time, self.issued or "", self.lead.column if self.lead else "", self.site or "", *self.selected]
        found = columns.value_columns(self.table, taken)
        solar = self.solar and any(columns.fleet([column]) >= {"solar"} for column in found)
        return [column for column in found if columns.fits_fleet(column, {"solar"})] if solar else found


def prepare(
    tables: list[Table], options: Options, predicting: bool, log: Log, by: str | int | None = None
) -> list[Selection]:
    """Find each table's time columns, and keep the rows that `where` selects. `by` names the column of sites."""
    tables = [spread_days(table, log) for table in tables]
    if len(options.time) == 1 and all(table.find(options.time[0], loosely=False) is None for table in tables):
        options.time = [*options.time[0].split(",")] if isinstance(options.time[0], str) else options.time
    if len(options.time) > 5:
        raise DataError(f"{option('time')} takes one column, a date and a time of day, or year to minute.")
    issued = [] if predicting or options.issued is None or _word(options) else [options.issued]
    led = [table for table in tables if options.lead is not None and named_lead(table, options.lead)]
    if options.lead is not None and not led and not predicting:
        raise lacking(tables, options.lead, "lead")
    # Beside runs with lead times, `time` is for the file of measurements, which may not be there.
    time = options.time if len(led) < len(tables) else []
    asked: dict[str, Sequence[object]] = {"time": time, "issued": issued, "where": list(options.where)}
    for keyword, names in asked.items():
        for name in names:
            if all(table.find(name) is None for table in tables):
                raise lacking(tables, name, keyword)
    if word := _word(options):
        log.settled["issued"] = word
    parts, failures = [], {}
    # Words of a name must not find another file's "update time" where one file has the very column.
    loosely = not all(any(table.find(name, loosely=False) for table in tables) for name in options.time)
    for table in tables:
        try:
            part = _selected(_timed(table, options, loosely, None if by is None else table.find(by)), options, log)
        except DataError as error:
            if not table.section:
                raise
            failures[table.name] = error
        else:
            parts.append(_with_revisions(part, options, log))
    if not parts:
        raise next(iter(failures.values()))
    log.add("info", len(failures), f"Tables without the times or rows wanted were not read: {listing(failures)}.")
    _follow_titles(parts, options, log)
    for part in parts:
        if not part.lead or part.lead.back:
            log.taken.append(f"{' and '.join(map(quote, part.time))} for the time")
        if part.lead:
            log.taken.append(f"{quote(part.lead.column)} for the lead time")
        log.taken += [f"{quote(part.issued)} for the issue time"] * (part.issued is not None)
    return parts


def _word(options: Options) -> str | None:
    """Return `issued` if it is one of its two words, and no column."""
    if options.issued is None:
        return None
    return {"none": "none", "false": "none", FILENAME: FILENAME}.get(str(options.issued).lower())


def _timed(table: Table, options: Options, loosely: bool, site: str | None) -> Selection:
    time = [column for name in options.time if (column := table.find(name, loosely))]
    if len(time) < len(options.time):
        time = []  # they are another file's
    issued = None if options.issued is None or _word(options) else table.find(options.issued)
    if _word(options) == FILENAME:
        issued = FILENAME
        if issued in table.columns and columns.kinds(table)[FILENAME] == "text":
            table = replace(table, frame=table.frame.rename(columns={FILENAME: "file name"}))
    # A word of the measurements' time column may find the runs' issue time.
    exact = [column for column in time if column != issued and any(table.find(n, False) for n in options.time)]
    if (timing := by_lead(table, exact, issued, options)) is None:
        if options.issued is None:
            issued = find_issued(table, time)
        elif options.lead is not None and issued and issued != FILENAME and not has_time(table, [issued]):
            issued = None  # the runs' issue time and the measurements' time have one heading
        taken = [issued or "", site or "", *filter(None, map(table.find, options.where))]
        if len(time) == 1:
            time = completed(table, time[0], taken)
        timing = Timing(time or find_time(table, taken[:2]), issued, None)
    return Selection(table, timing.time, timing.issued, site=site, lead=timing.lead, solar=options.solar is True)


def _follow_titles(parts: list[Selection], options: Options, log: Log) -> None:
    """Give each table the zone in its title. Without `tz`, that zone is the clock of the days too."""
    if not any(part.table.title.zones for part in parts):
        return
    local = [part for part in parts if not _has_offsets(part, options)]
    for part in local:
        part.zone = stated_zone(part.table, options.tz, log)
    if options.tz is not None or not (zones := {part.zone for part in local if part.zone}):
        return
    if len(zones) > 1:
        raise DataError(
            f"The files state the zones {listing(sorted(map(str, zones)))}, and each is read in its own. "
            f"Say on which clock the days start, as in {option('tz', min(map(str, zones)))}."
        )
    (options.tz,) = zones
    others = [part.table.name for part in local if not part.zone]
    text = f"No zone is stated in {listing(others)}, so it was taken for {options.tz} too"
    log.add("warning", len(others), f"{text}. If it is another, give it as {option('tz')}.")


def _has_offsets(part: Selection, options: Options) -> bool:
    head = replace(part.table, frame=part.table.frame.iloc[:200])
    with suppress(DataError):  # the whole column may settle what its first rows do not
        return not np.isnan(parse_stamps(head, part.time[:1], options, Log()).offset).all()
    return False


def _with_revisions(part: Selection, options: Options, log: Log) -> Selection:
    """Find issue times that no name gives away. Each day then takes the last issue before it."""
    if part.issued is None and options.issued is None and part.lead is None:
        part.issued = unnamed_issue(part.table, part.time, options, log)
        found = part.issued is not None
    else:
        found = part.issued == FILENAME and _files_overlap(part)
    if found and options.day_start is None:
        options.day_start = 0
    return part


def _files_overlap(part: Selection) -> bool:
    rows = slice(np.searchsorted(part.table.file, 200))
    times = part.table.frame[part.time].set_axis(range(len(part.time)), axis=1).assign(file=part.table.file).iloc[rows]
    return bool(times.drop_duplicates().drop(columns="file").duplicated().mean() > 0.05)


def _label(value: object) -> str:
    return re.sub(r"^(-?\d+)\.0$", r"\1", " ".join(str(value).casefold().split()))


def matching(table: Table, column: str, labels: Sequence[object]) -> Mask:
    cells, wanted = table.frame[column], set(map(_label, labels))
    return cells.isin([cell for cell in cells.unique() if _label(cell) in wanted]).to_numpy()


def exactly(part: Selection, where: Mapping[str, Sequence[object]], log: Log) -> Selection:
    """Where "a" was asked for and the rows have both "a" and "A", keep the first only.

    This waits for the roles, since the forecast's rows may spell a name otherwise than the measurements' do.
    """
    table = part.table
    for name, labels in where.items():
        if (column := table.find(name)) is None:
            continue
        cells = table.frame[column]
        written = {cell: str(cell).strip() for cell in cells.dropna().unique()}
        asked = {str(label).strip() for label in labels}
        met = set(map(_label, asked & set(written.values())))
        if others := [cell for cell, text in written.items() if text not in asked and _label(text) in met]:
            table = table.rows(~cells.isin(others).to_numpy())
            text = f"Rows with {listing(map(quote, others))} in {quote(column)} were taken for another series"
            log.add("info", len(others), f"{text}. To add them, list each spelling in {option('where')}.")
    return replace(part, table=table)


def _selected(part: Selection, options: Options, log: Log) -> Selection:
    before = len(part.table.frame)
    for name, labels in options.where.items():
        if (column := part.table.find(name)) is None:
            continue
        present = [str(cell).strip() for cell in part.table.frame[column].dropna().unique()]
        known = set(map(_label, present))
        for label in labels or [""]:
            if _label(label) not in known or not labels:
                raise DataError(
                    f"{part.table.name}: no selected row has {quote(label)} in the column {quote(column)}. "
                    f"For {option('where')} choose from {listing(map(quote, present), 20)}."
                )
        part.table = part.table.rows(matching(part.table, column, labels))
        if not part.lead or column != part.lead.column:
            part.selected.append(column)
        log.settled.setdefault("where", {})[column] = [str(label) for label in labels]
    if others := before - len(part.table.frame):
        log.add("info", others, f"The selection keeps {len(part.table.frame):,} of {counted(before, 'row')}.")
    return part
