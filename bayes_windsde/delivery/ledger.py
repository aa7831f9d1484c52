"""The record of what was delivered: a Parquet file for each site and month, with a row for each time.

A morning is on record once its month's file has been replaced, which is one step. Only `SCORES` change afterwards.
"""

import datetime as dt
from collections.abc import Mapping
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from bayes_windsde.delivery.folder import Folder
from bayes_windsde.errors import StorageError
from bayes_windsde.predict.tables import quantile_columns

QUANTILES = quantile_columns([0.005, *(k / 20 for k in range(1, 20)), 0.995])
SCORES = ("observed", "inside_90", "pinball")

_TIME, _TEXT = pa.timestamp("us", "UTC"), pa.string()
SCHEMA = pa.schema(
    {
        "site": _TEXT,
        "morning": _TEXT,
        "revision": pa.int64(),
        **dict.fromkeys(("as_of", "deadline"), _TIME),
        **dict.fromkeys(("status", "alerts", "messages", "warnings", "file", "fit", "settings"), _TEXT),
        **dict.fromkeys(("version", "zone", "unit", "header", "line"), _TEXT),
        **dict.fromkeys(("time", "issued"), _TIME),
        **dict.fromkeys(("lead_day", "capacity", "forecast", *QUANTILES, *SCORES), pa.float64()),
    }
)
_MONTHS = 3
"""A morning opens only so many of a site's files, so that its time does not grow with the ledger's age."""


def in_utc[T: (pd.Timestamp, pd.DatetimeIndex)](times: T) -> T:
    """Times without a zone stand in the ledger as they were written, with an empty `zone`."""
    return times.tz_localize("UTC") if times.tz is None else times.tz_convert("UTC")


def scored(rows: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """`SCORES` for rows with `time`, `capacity` and `QUANTILES`, from `observed` and `judged` by time."""
    found = measured.reindex(rows["time"])
    observed, judged = found["observed"].to_numpy(), found["judged"].eq(True).to_numpy()
    errors = observed[:, None] - rows[list(QUANTILES)[1:-1]].to_numpy()
    probs, rounding = np.array(list(QUANTILES.values())[1:-1]), 1e-9 * rows["capacity"].to_numpy()
    inside = (errors[:, 0] >= -rounding) & (errors[:, -1] <= rounding)
    pinball = np.maximum(probs * errors, (probs - 1) * errors).mean(axis=1)
    values = [observed, np.where(judged, inside, np.nan), np.where(judged, pinball, np.nan)]
    return pd.DataFrame(dict(zip(SCORES, values, strict=True)), rows.index)


class Ledger:
    """One site's latest months, up to a morning. `damaged` tells of earlier months that could not be opened."""

    def __init__(self, folder: Folder, name: str, morning: dt.date) -> None:
        self._folder, self._name, self.morning = folder, name, morning.isoformat()
        self._months: dict[str, pd.DataFrame] = {}
        self._changed: set[str] = set()
        self.damaged: list[str] = []
        self._month = self.morning[:7]
        months = sorted((path.name for path in folder.ledger.glob("????-??")), reverse=True)
        for month in islice((m for m in months if m <= self._month and self._path(m).exists()), _MONTHS):
            try:
                self._months[month] = self._read(month)
            except StorageError as error:
                if month == self._month:  # it alone can tell whether this morning is delivered already
                    raise
                self.damaged.append(str(error))
        self._release()

    def _path(self, month: str) -> Path:
        # pandas would pass over the file of a site whose name starts with _.
        return self._folder.ledger / month / f"site-{self._name}.parquet"

    def _read(self, month: str) -> pd.DataFrame:
        try:
            with pq.ParquetFile(self._path(month), page_checksum_verification=True) as file:
                return file.read(use_threads=False).select(SCHEMA.names).to_pandas(use_threads=False)
        except (OSError, KeyError, pa.ArrowException) as error:
            raise StorageError(
                f"The ledger's {self._path(month)} is damaged ({error}). Restore it from a backup, or move it out of "
                "the folder to go on without that month."
            ) from None

    def _release(self) -> None:
        files = {file for rows in self._months.values() for file in rows["file"].unique()}
        self._folder.release(self._name, {Path(file).stem for file in files if file})

    def today(self) -> pd.DataFrame | None:
        """The rows of this morning's latest delivery, if it has one."""
        if (rows := self._months.get(self._month)) is None:
            return None
        own = rows[(rows["morning"] == self.morning) & (rows["revision"] > 0)]
        return own[own["revision"] == own["revision"].max()] if len(own) else None

    def standing(self) -> pd.DataFrame:
        """For each time, the band that was delivered last before this morning."""
        columns = ["morning", "revision", "time", "capacity", "q5", "q50", "q95", *SCORES]
        parts = [rows[columns] for rows in self._months.values()]
        rows = pd.concat(parts) if parts else SCHEMA.empty_table().select(columns).to_pandas()
        rows = rows[(rows["morning"] < self.morning) & (rows["revision"] > 0)]
        return rows.sort_values(["time", "morning", "revision"]).drop_duplicates("time", keep="last")

    def score(self, measured: pd.DataFrame) -> None:
        """A measurement that is absent now leaves its earlier score as it is."""
        for month, rows in self._months.items():
            scores, before = scored(rows, measured).to_numpy(), rows[list(SCORES)].to_numpy()
            after = np.where(np.isnan(scores[:, :1]), before, scores)
            if not np.array_equal(after, before, equal_nan=True):
                rows[list(SCORES)] = after
                self._changed.add(month)

    def add(self, columns: Mapping[str, object], count: int = 1) -> pd.DataFrame:
        """Revision 0 is a failure, of which a morning keeps the last."""
        given = {"site": self._name, "morning": self.morning, **columns}
        arrays = []
        for field in SCHEMA:
            value = given.get(field.name, "" if field.type == _TEXT else None)
            arrays.append(pa.array(value if np.ndim(value) else [value] * count, field.type, from_pandas=True))  # type: ignore[arg-type]
        rows = pa.Table.from_arrays(arrays, schema=SCHEMA).to_pandas(use_threads=False)
        earlier = self._months.get(self._month, rows[:0])
        kept = earlier[(earlier["morning"] != self.morning) | (earlier["revision"] != given["revision"])]
        self._months[self._month] = pd.concat([kept, rows], ignore_index=True)
        self._changed.add(self._month)
        return rows

    def commit(self) -> None:
        for month in sorted(self._changed):
            table = pa.Table.from_pandas(self._months[month], SCHEMA, preserve_index=False, nthreads=1)
            sink = pa.BufferOutputStream()
            pq.write_table(table.replace_schema_metadata(), sink, write_page_checksum=True)
            self._folder.put(self._path(month), sink.getvalue().to_pybytes())
        self._changed.clear()
        self._release()
