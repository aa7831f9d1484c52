"""A table with its time columns known and its rows selected."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from bayes_windsde._types import Mask
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import Options
from bayes_windsde.data.parsing import columns
from bayes_windsde.data.reading import Log
from bayes_windsde.data.text import counted, listing, option, quote
from bayes_windsde.errors import DataError


@dataclass
class Selection:
    """Rows of a table, with its time columns and the column that serves each role."""

    table: Table
    time: list[str]
    issued: str | None = None
    roles: dict[str, str] = field(default_factory=dict)
    selected: list[str] = field(default_factory=list)
    site: str | None = None

    def values(self) -> list[str]:
        return columns.value_columns(self.table, [*self.time, self.issued or "", self.site or "", *self.selected])


def prepare(
    tables: list[Table], options: Options, predicting: bool, log: Log, by: str | int | None = None
) -> list[Selection]:
    """Find each table's time columns, and keep the rows that `where` selects. `by` names the column of sites."""
    parts = [_timed(table, options, len(tables) > 1, None if by is None else table.find(by)) for table in tables]
    issued = [] if predicting or options.issued is None or _no_issues(options) else [options.issued]
    asked: dict[str, Sequence[object]] = {"time": options.time, "issued": issued, "where": list(options.where)}
    for keyword, names in asked.items():
        for name in names:
            if all(table.find(name) is None for table in tables):
                raise tables[0].lacks(name, keyword)
    if _no_issues(options):
        log.settled["issued"] = "none"
    return [_selected(part, options, log) for part in parts]


def _no_issues(options: Options) -> bool:
    return options.issued is not None and str(options.issued).lower() in ("none", "false")


def _timed(table: Table, options: Options, lenient: bool, site: str | None) -> Selection:
    if len(options.time) > 5:
        raise DataError(f"{option('time')} takes one column, a date and a time of day, or year to minute.")
    names: Sequence[object] = options.time
    if len(names) == 1 and "," in str(names[0]) and table.find(names[0], loosely=False) is None:
        names = options.time = [*str(names[0]).split(",", 4)]
    time = [column for name in names if (column := table.find(name))]
    if len(time) < len(names):
        if not lenient:
            raise table.lacks(next(name for name in names if table.find(name) is None), "time")
        time = []
    issued = columns.find_issued(table, time) if options.issued is None else table.find(options.issued)
    if _no_issues(options):
        return Selection(
            table, time or columns.find_time(table, [columns.find_issued(table, time) or "", site or ""]), site=site
        )
    return Selection(table, time or columns.find_time(table, [issued or "", site or ""]), issued, site=site)


def _label(value: object) -> str:
    return re.sub(r"^(-?\d+)\.0$", r"\1", " ".join(str(value).casefold().split()))


def matching(table: Table, column: str, labels: Sequence[object]) -> Mask:
    cells, wanted = table.frame[column], set(map(_label, labels))
    return cells.isin([cell for cell in cells.unique() if _label(cell) in wanted]).to_numpy()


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
        part.selected.append(column)
        log.settled.setdefault("where", {})[column] = [str(label) for label in labels]
    if others := before - len(part.table.frame):
        log.add("info", others, f"The selection keeps {len(part.table.frame):,} of {counted(before, 'row')}.")
    return part
