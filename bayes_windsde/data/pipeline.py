"""The stages of reading, in their order: tables, then roles, then series in time, then segments."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from bayes_windsde.data.assembly import exclude as exclusion
from bayes_windsde.data.assembly.capacity import is_column
from bayes_windsde.data.assembly.cut import Cut, cut
from bayes_windsde.data.assembly.merge import combine
from bayes_windsde.data.assembly.timeline import extract
from bayes_windsde.data.files.table import Table, from_frame
from bayes_windsde.data.options import DAY_SECONDS, Options, checked
from bayes_windsde.data.parsing.roles import assign
from bayes_windsde.data.parsing.selection import prepare
from bayes_windsde.data.reading import Log, Note
from bayes_windsde.data.text import duration
from bayes_windsde.errors import DataError, WindSDEWarning


def assemble_frame(frame: pd.DataFrame, keywords: Mapping[str, object]) -> Cut:
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"from_frame takes a pandas DataFrame; got {type(frame).__name__}. For a file, use read.")
    log = Log("the data frame")
    return assemble([from_frame(frame, log.source, first_row=0)], checked(keywords), False, log)


def assemble(tables: list[Table], options: Options, predicting: bool, log: Log) -> Cut:
    dates, flag = exclusion.dates_and_column(options.exclude)
    wanted: dict[str, object] = {"forecast": options.forecast, "observed": options.observed}
    if options.capacity is None or is_column(options.capacity, tables):
        wanted["capacity"] = options.capacity
    if flag is not None:
        wanted["exclude"] = flag
    parts = assign(prepare(tables, options, predicting, log), wanted, predicting, log)
    power = combine([extract(part, options, predicting, log) for part in parts], options, log)
    _settle(options, dates, log)
    segments = cut(power, dates, options, predicting, log)
    _warn(segments.reading.notes, log.source)
    return segments


def _settle(options: Options, dates: list[exclusion.Span], log: Log) -> None:
    """Add the keywords that were given to those that were found."""
    flag = [log.settled.pop("exclude")] if "exclude" in log.settled else []
    given = {
        "tz": options.tz and str(options.tz),
        "day_start": None if options.day_start is None else "{:02}:{:02}".format(*divmod(options.day_start // 60, 60)),
        "length": None if options.length == DAY_SECONDS else duration(options.length).replace(" ", ""),
        "exclude": [*flag, *map(exclusion.spelled, dates)] or None,
        **{name: getattr(options, name) for name in ("unit", "dayfirst", "decimal", "encoding", "sheet")},
    }
    log.settled |= {name: value for name, value in given.items() if value is not None}


def _warn(notes: tuple[Note, ...], source: str) -> None:
    changes = [
        re.split(r" \(|: |\. ", note.text, maxsplit=1)[0].rstrip(".")
        + ("" if note.kind == "clipped" else f" ({note.kind})")
        for note in notes
        if note.kind in ("clipped", "dropped", "missing")
    ]
    lines = [note.text for note in notes if note.kind == "warning"]
    if changes:
        lines.append(f"Changed on reading: {'; '.join(changes)}.")
    if lines:
        inside = (str(Path(__file__).parent),)
        warnings.warn(f"{source}: " + "\n".join(lines), WindSDEWarning, skip_file_prefixes=inside)
