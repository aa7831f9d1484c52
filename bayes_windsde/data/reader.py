"""`read`: files as operators publish them become `Segments`."""

import datetime as dt
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_windsde.data import exclude as exclusion
from bayes_windsde.data.capacity import is_column
from bayes_windsde.data.cut import cut
from bayes_windsde.data.formats import load
from bayes_windsde.data.options import DAY, Options, checked
from bayes_windsde.data.parts import prepare
from bayes_windsde.data.power import combine
from bayes_windsde.data.reading import Log, Note
from bayes_windsde.data.roles import assign
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.series import extract
from bayes_windsde.data.sources import Source, source_files
from bayes_windsde.data.table import Table, from_frame
from bayes_windsde.data.text import duration
from bayes_windsde.errors import DataError, WindSDEWarning

__all__ = ["read", "read_frame", "read_to_predict", "source_files"]


def read(
    source: Source,
    *,
    observed: str | int | None = None,
    forecast: str | int | None = None,
    time: str | int | Sequence[str | int] | None = None,
    issued: str | int | None = None,
    capacity: float | str | Path | pd.Series | Mapping[Any, Any] | None = None,
    tz: str | dt.tzinfo | None = None,
    day_start: str | int | dt.time | None = None,
    length: str | dt.timedelta | None = None,
    where: Mapping[str, Any] | str | Sequence[str] | None = None,
    exclude: str | dt.date | Iterable[str | dt.date] | None = None,
    unit: str | None = None,
    dayfirst: bool | str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Segments:
    """Read measured and forecast power from files, and cut them into segments of equal length.

    Columns, formats and the step are found where that is unambiguous; otherwise the error names the
    option that settles it. Print the result to see what was understood and what was changed.

    Parameters
    ----------
    source
        A path, a glob or a list of them: CSV, Excel, Parquet or JSON, plain or in zip or gzip.
    observed, forecast
        Columns, by name or by position from 0. Where one column holds both, "SERIES:COLUMN" picks rows
        by a label in them or by their file's name. Without measurements, `observed` is all NaN.
    time
        The column of time stamps; or those of the date and the time of day; or of year to minute.
    issued
        The column that says when each forecast was made. Each segment then takes one issue.
        "none" ignores such a column.
    capacity
        A number in the unit of the values or with its own ("5.5 GW"), a column's name, a series by date,
        or a file with one ("FILE" or "FILE:COLUMN"). Fractions need none.
    tz
        The zone of stamps that state no offset, and the clock on which days start.
    day_start
        The time of day at which segments start. By default midnight, or each issue's first time.
    length
        The length of a segment, by default "24h". It has length / step + 1 points.
    where
        {column: value or list of values}: the rows to keep. The series among them are summed.
    exclude
        Segments to leave out: dates, ranges ("2020-04-10..2020-04-12") or a flag column.
    unit
        The unit of the values, where the header names none or a wrong one.
    dayfirst, decimal, encoding, sheet
        Needed only where the file does not tell: the order in 01/02/2024, the decimal mark,
        the code page, the sheet of a workbook.

    Raises
    ------
    DataError
        If the input is damaged, ambiguous or too large.

    Warns
    -----
    WindSDEWarning
        Once, if anything was clipped or dropped, or the model is a poor match.

    Examples
    --------
    >>> import tempfile
    >>> rows = [f"31.01.2024 {hour:02}:00;{40 + hour},5;50" for hour in range(25)]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "wind.csv")
    ...     _ = path.write_text("\\n".join(["Time;Actual (MW);Forecast (MW)", *rows]))
    ...     data = read(path, capacity=100)
    >>> data.observed.shape, float(data.observed[0, 0]), data.unit
    ((1, 25), 0.405, 'MW')
    """
    keywords = dict(locals())
    return _from_source(keywords.pop("source"), keywords, predicting=False)


def read_to_predict(source: Source, **keywords: Any) -> Segments:
    """Read as `read` does, but lose no time that has a forecast.

    A 25th hour and a partial day become short segments, padded at the end with NaN. Measurements are
    optional, even where `observed` names a column, and `exclude` is ignored.
    """
    return _from_source(source, keywords | {"exclude": None}, predicting=True)


def read_frame(frame: pd.DataFrame, keywords: Mapping[str, Any]) -> Segments:
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"from_frame takes a pandas DataFrame; got {type(frame).__name__}. For a file, use read.")
    log = Log("the data frame")
    return _segments([from_frame(frame, log.source, first_row=0)], checked(keywords), False, log)


def _from_source(source: Source, keywords: Mapping[str, Any], predicting: bool) -> Segments:
    if isinstance(source, pd.DataFrame):
        raise DataError("read takes files. For a data frame, use Segments.from_frame with the same keywords.")
    options, log = checked(keywords), Log()
    return _segments(load(source, options, log), options, predicting, log)


def _segments(tables: list[Table], options: Options, predicting: bool, log: Log) -> Segments:
    dates, flag = exclusion.dates_and_column(options.exclude)
    wanted = {"forecast": options.forecast, "observed": options.observed}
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
        "length": None if options.length == DAY else duration(options.length).replace(" ", ""),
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
