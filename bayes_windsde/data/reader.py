"""`read`: files as operators publish them become `Segments`."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from bayes_windsde.data.account import Log
from bayes_windsde.data.files.formats import load
from bayes_windsde.data.files.sources import Source, source_files
from bayes_windsde.data.options import checked
from bayes_windsde.data.pipeline import assemble, completed
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError

__all__ = ["read", "read_to_predict", "source_files"]


def read(
    source: Source,
    *,
    observed: str | int | Sequence[str | int] | None = None,
    forecast: str | int | Sequence[str | int] | None = None,
    time: str | int | Sequence[str | int] | None = None,
    stamps: str | Mapping[str, str] | None = None,
    issued: str | int | None = None,
    lead: str | int | None = None,
    capacity: float
    | str
    | Sequence[str]
    | Path
    | pd.Series
    | Mapping[str, float | str]
    | Mapping[dt.date, float | str]
    | None = None,
    tz: str | dt.tzinfo | None = None,
    day_start: str | int | dt.time | None = None,
    length: str | dt.timedelta | None = None,
    where: Mapping[str, object] | str | Sequence[str] | None = None,
    exclude: str | dt.date | Iterable[str | dt.date] | None = None,
    unit: str | None = None,
    dayfirst: bool | str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    deadline: str | int | dt.time | None = None,
    as_of: str | dt.datetime | None = None,
    available: str | Path | pd.Series | pd.DataFrame | None = None,
    forecast_derated: bool | None = None,
    curtailed: str | int | None = None,
    solar: bool | None = None,
    other_forecasts: str | Sequence[str] | None = None,
    weather: str | Sequence[str] | None = None,
    direction: str | Sequence[str] | None = None,
    provider_quantiles: Mapping[float, str] | None = None,
) -> Segments:
    """Read measured and forecast power from files, and cut them into segments of equal length.

    Columns, formats and the step are found where that is unambiguous; otherwise the error names the
    option that settles it. Print the result to see what was understood and what was changed.

    Parameters
    ----------
    source
        A path, a glob or a list of them: CSV, Excel, HTML, Parquet or JSON, plain or in zip or gzip.
    observed, forecast
        Columns, by name or by position from 0. Where one column holds both, "SERIES:COLUMN" picks rows
        by a label in them or by their file's name. A list of columns, or "A + B", is their sum.
        Without measurements, `observed` is all NaN.
    time
        The column of time stamps; or those of the date and the time of day; or of year to minute.
    stamps
        "start" or "end": which end of its interval a stamp marks, where the file does not say or says it wrongly.
        For one series only, "observed=end". The result is always stamped by interval starts.
    issued
        The column that says when each run of the forecast was issued.
        "filename" takes that time from each file's name, and "none" ignores such a column.
    lead
        The column of lead times, where the rows have an issue time and no target time.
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
        The unit of values whose file names none. Otherwise it corrects the heading of the measurements.
    dayfirst
        Whether 01/02/2024 is in February, where the file does not tell.
    decimal
        The decimal mark, "." or ",", where the numbers do not tell.
    encoding
        The code page, such as "cp1251", if the one detected is wrong.
    sheet
        A workbook's sheet, by name or position. By default every sheet that holds a table.
    deadline
        The local time of day at which bands are due, such as "10:00". There is then one segment a day, from the
        next midnight (or `day_start`). It holds the newest run issued by its deadline, with gaps filled from
        older ones. With a `length` over a day, segments overlap.
    as_of
        Read only what was known at this moment. With a `deadline`, the last segment is that morning's.
    available
        The power in service, in the unit of the capacity: a column, or a file or table of dated values or of
        outages (start, end, power). With a column of issue times, each counts from its announcement on.
    forecast_derated
        True if the forecast already allows for `available`. By default it is for the whole plant.
    curtailed
        The column that flags measurements which are only a lower bound on what the wind would have given.
    solar
        True for solar power: the sun's ceiling is learned from the data, and night is zero.
    other_forecasts, weather, direction
        Columns of further inputs: other providers' power; forecast weather, in any unit; the wind's direction
        in degrees. They may be in their own files of `source`, at their own steps.
    provider_quantiles
        {level: column}: the provider's own quantiles, to be scored beside ours.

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


def read_to_predict(source: Source, **keywords: object) -> Segments:
    """Read as `read` does, but lose no time that has a forecast.

    A 25th hour and a partial day become short segments, padded at the end with NaN. Measurements are
    optional, even where `observed` names a column, and so are further inputs. Excluded days are kept, with
    their measurements marked as curtailed.
    """
    return _from_source(source, keywords, predicting=True)


def _from_source(source: Source, keywords: Mapping[str, object], predicting: bool) -> Segments:
    if isinstance(source, pd.DataFrame):
        raise DataError("read takes files. For a data frame, use Segments.from_frame with the same keywords.")
    options, log = checked(keywords), Log()
    return completed(Segments(**assemble(load(source, options, log), options, predicting, log)))
