"""Writes scenarios to a file, holding one segment in memory at a time."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import h5netcdf
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import xarray as xr

from bayes_windsde._files import PathLike, replacing, writable
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import as_text
from bayes_windsde.errors import StorageError
from bayes_windsde.evaluation.quantiles import quantiles
from bayes_windsde.predict import tables
from bayes_windsde.predict.ensemble import Ensemble
from bayes_windsde.predict.summing import calendar, common_unit

if TYPE_CHECKING:
    from bayes_windsde.predict.scenarios import Scenarios


def format_of(path: PathLike) -> str:
    writable(path)
    if (suffix := Path(path).suffix.lower()) not in (".csv", ".parquet", ".nc"):
        raise StorageError(f"Cannot tell the format for {path}. End the name in .csv, .parquet or .nc.")
    return suffix


def write_paths(path: PathLike, ensemble: Ensemble) -> None:
    suffix = format_of(path)
    with replacing(path) as draft:
        if suffix == ".nc":
            _netcdf(draft, ensemble)
        else:
            _write_frames(draft, suffix, _frames(ensemble))


def write_sites(path: PathLike, sites: Mapping[str, Ensemble]) -> None:
    suffix = format_of(path)
    with replacing(path) as draft:
        if suffix == ".nc":
            _netcdf_of_sites(draft, sites)
        else:
            _write_frames(draft, suffix, _frames_of_sites(sites, suffix))


def daily_table(scenarios: "Scenarios", ramp: float | None) -> pd.DataFrame:
    """A row to a segment: the hours covered, the energy's quantiles, and the chance of a ramp within an hour."""
    energy, start = scenarios.energy(), scenarios.data.start
    columns = {"hours": energy["hours"].values}
    named = tables.quantile_columns([0.01, 0.1, 0.5, 0.9, 0.99])
    values = quantiles(energy.values, list(named.values()), scenarios.ensemble.weights)
    columns |= {f"energy_{name}": own for name, own in zip(named, values, strict=True)}
    if ramp is not None:
        columns["ramp_probability"] = scenarios.ramp_probability(ramp).values
    return pd.DataFrame(columns, index=start).rename_axis("segment" if start is None else "start")


def to_csv(table: pd.DataFrame, file: Path | TextIO, **options: Any) -> None:
    """With every time in full. Left to itself, pandas writes bare dates for a run of rows that are all midnights."""
    table = table.astype({name: object for name, kind in table.dtypes.items() if kind.kind in "mM"})
    if table.index.dtype.kind in "mM":
        table = table.set_axis(table.index.astype(object))
    table.to_csv(file, float_format="%.7g", **options)


def _write_frames(draft: Path, suffix: str, frames: Iterator[pd.DataFrame]) -> None:
    if suffix == ".csv":
        with draft.open("w", newline="", encoding="utf-8") as file:
            for i, frame in enumerate(frames):
                to_csv(frame, file, header=i == 0, index=False)
    else:
        parts = (pa.Table.from_pandas(frame, preserve_index=False) for frame in frames)
        first = next(parts)
        with pq.ParquetWriter(draft, first.schema) as writer:
            writer.write_table(first)
            for part in parts:
                writer.write_table(part.cast(first.schema))


def _frames(ensemble: Ensemble, rows: Iterable[int] | None = None) -> Iterator[pd.DataFrame]:
    """For each segment, a row to a time stamp and a column to a path. Weighted paths have a column of weight too."""
    data, names = ensemble.data, tables.path_names(ensemble.count)
    weights = None if ensemble.weights is None else names.str.replace("path", "weight")
    stamps, wanted, points = tables.stamps(data), tables.wanted(data), data.forecast.shape[1]
    for i in range(len(data)) if rows is None else rows:
        labels = pd.DataFrame({"time": stamps[i * points : (i + 1) * points][wanted[i]], "segment": i})
        parts = [labels, pd.DataFrame(ensemble.power(i)[wanted[i]], columns=names)]
        if weights is not None:
            parts.append(pd.DataFrame(np.tile(ensemble.probabilities(), (len(labels), 1)), columns=weights))
        yield pd.concat(parts, axis=1)


def _frames_of_sites(sites: Mapping[str, Ensemble], suffix: str) -> Iterator[pd.DataFrame]:
    days = calendar({name: site.data for name, site in sites.items()})
    each = {name: _frames(sites[name], rows[rows >= 0].tolist()) for name, rows in zip(sites, days.rows.T, strict=True)}
    for _, name, _ in days.visits(sites):
        frame = next(each[name])
        frame.insert(1, "site", as_text(name) if suffix == ".csv" else name)
        yield frame


def _begin_netcdf(draft: Path, labels: xr.Dataset, ensemble: Ensemble) -> None:
    labels = labels.assign_coords(path=np.arange(ensemble.count), weight=("path", ensemble.probabilities()))
    labels.assign_attrs(random_seed=str(ensemble.seed)).to_netcdf(draft, engine="h5netcdf")


def _netcdf(draft: Path, ensemble: Ensemble) -> None:
    data = ensemble.data
    forecast = (("segment", "time"), data.forecast * tables.scale(data))
    _begin_netcdf(draft, xr.Dataset({"forecast": forecast}, tables.coordinates(data)), ensemble)
    with h5netcdf.File(draft, "a") as file:
        power = file.create_variable("power", ("segment", "time", "path"), float)
        power.attrs["units"] = tables.unit(data)
        for i in range(len(data)):
            power[i] = ensemble.power(i)


def _netcdf_of_sites(draft: Path, sites: Mapping[str, Ensemble]) -> None:
    """Segments are those of any site, and NaN at a site that lacks them."""
    data, first = {name: site.data for name, site in sites.items()}, next(iter(sites.values()))
    days, places = calendar(data), {name: k for k, name in enumerate(sites)}
    common_unit(data)
    forecast = np.full((len(sites), len(days.rows), first.data.forecast.shape[1]), np.nan)
    for k, (own, rows) in enumerate(zip(data.values(), days.rows.T, strict=True)):
        forecast[k, rows >= 0] = (own.forecast * tables.scale(own))[rows[rows >= 0]]
    grid = Segments(forecast[0], forecast[0], first.data.step, days.start)
    coords = tables.coordinates(grid) | {"site": np.array(list(sites), object)}
    _begin_netcdf(draft, xr.Dataset({"forecast": (("site", "segment", "time"), forecast)}, coords), first)
    with h5netcdf.File(draft, "a") as file:
        power = file.create_variable("power", ("site", "segment", "time", "path"), float, fillvalue=np.nan)
        power.attrs["units"] = tables.unit(first.data)
        for i, name, row in days.visits(sites):
            power[places[name], i] = sites[name].power(row)
