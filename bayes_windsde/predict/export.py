"""Writes scenarios to a file, holding one segment in memory at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import h5netcdf
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import xarray as xr

from bayes_windsde._files import PathLike, replacing, writable
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import StorageError
from bayes_windsde.predict import tables

if TYPE_CHECKING:
    from bayes_windsde.predict.scenarios import Scenarios


def format_of(path: PathLike) -> str:
    writable(path)
    if (suffix := Path(path).suffix.lower()) not in (".csv", ".parquet", ".nc"):
        raise StorageError(f"Cannot tell the format for {path}. End the name in .csv, .parquet or .nc.")
    return suffix


def write_paths(path: PathLike, data: Segments, days: Iterator[Floats], count: int, seed: int) -> None:
    suffix = format_of(path)
    scaled = (day * scale[:, None] for day, scale in zip(days, tables.scale(data), strict=True))
    with replacing(path) as draft:
        if suffix == ".nc":
            _netcdf(draft, data, scaled, count, seed)
        elif suffix == ".csv":
            with draft.open("w", newline="") as file:
                for i, frame in enumerate(_frames(data, scaled, count)):
                    frame.to_csv(file, header=i == 0, index=False, float_format="%.7g")
        else:
            parts = (pa.Table.from_pandas(frame, preserve_index=False) for frame in _frames(data, scaled, count))
            first = next(parts)
            with pq.ParquetWriter(draft, first.schema) as writer:
                writer.write_table(first)
                for part in parts:
                    writer.write_table(part)


def daily_table(scenarios: "Scenarios", ramp: float | None) -> pd.DataFrame:
    """A row to a segment: the hours covered, the energy's quantiles, and the chance of a ramp within an hour."""
    energy, start = scenarios.energy(), scenarios.data.start
    columns = {"hours": energy["hours"].values}
    columns |= {f"energy_q{q}": np.percentile(energy.values, q, axis=1) for q in (1, 10, 50, 90, 99)}
    if ramp is not None:
        columns["ramp_probability"] = scenarios.ramp_probability(ramp).values
    return pd.DataFrame(columns, index=start).rename_axis("segment" if start is None else "start")


def _frames(data: Segments, days: Iterator[Floats], count: int) -> Iterator[pd.DataFrame]:
    """A row to a time stamp and a column to a path."""
    stamps, points, names = tables.stamps(data), data.forecast.shape[1], [f"path_{k}" for k in range(count)]
    for i, (day, keep) in enumerate(zip(days, tables.wanted(data), strict=True)):
        labels = pd.DataFrame({"time": stamps[i * points : (i + 1) * points][keep], "segment": i})
        yield pd.concat([labels, pd.DataFrame(day[keep], columns=names)], axis=1)


def _netcdf(draft: Path, data: Segments, days: Iterator[Floats], count: int, seed: int) -> None:
    coords = tables.coordinates(data) | {"path": np.arange(count)}
    forecast = (("segment", "time"), data.forecast * tables.scale(data))
    xr.Dataset({"forecast": forecast}, coords, {"random_seed": str(seed)}).to_netcdf(draft, engine="h5netcdf")
    with h5netcdf.File(draft, "a") as file:
        power = file.create_variable("power", ("segment", "time", "path"), float)
        power.attrs["units"] = tables.unit(data)
        for i, day in enumerate(days):
            power[i] = day
