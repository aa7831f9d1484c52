"""One entry of a manifest: its checked settings, its data, and what identifies the two."""

import difflib
import hashlib
import inspect
import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, is_dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from bayes_windsde._checks import count
from bayes_windsde._version import __version__
from bayes_windsde.data.grids import grids
from bayes_windsde.data.options import checked
from bayes_windsde.data.reader import read, source_files
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import quote
from bayes_windsde.errors import DataError, ModelError, WindSDEWarning
from bayes_windsde.fleet.order import ORDER_KEYS, SCHEDULE_KEYS, Order, schedule_of
from bayes_windsde.fleet.paths import anchored_column, anchored_source
from bayes_windsde.inference.model import BaseModel
from bayes_windsde.processes.catalogue import SETTINGS, chosen

_READING = tuple(inspect.signature(read).parameters)[1:]
_MAY_BE_FILES = ("capacity", "available", "curtailed")
_SAMPLING = {"draws": 1000, "tune": 500, "chains": 4, "target_accept": None, "random_seed": None}
_LEAST = {"draws": 10, "tune": 10, "chains": 1, "random_seed": 0}
KEYS = ("source", *_READING, "split", "model", "calibrated", *SETTINGS, *_SAMPLING, *ORDER_KEYS, *SCHEDULE_KEYS)
_MEANT = {"seed": "random_seed", "file": "source", "files": "source", "path": "source", "data": "source"}


def check_keys(table: object, known: tuple[str, ...] = KEYS) -> None:
    if not isinstance(table, Mapping):
        raise DataError(f"Expected a table, not {type(table).__name__}. Give keys and values, as in {known[0]} = ...")
    for key in table:
        if key not in known:
            close = [_MEANT[key]] if _MEANT.get(key) in known else difflib.get_close_matches(str(key), known, 1)
            hint = f" Did you mean {close[0]}?" if close else ""
            raise DataError(f"There is no key {quote(key)}.{hint} The keys are {', '.join(known)}.")


@dataclass(frozen=True)
class Site:
    name: str
    source: Segments | list[str]
    reading: dict[str, Any]
    split: bool
    model: BaseModel
    sampling: dict[str, Any]
    order: Order
    refit: pd.Timedelta
    meter_delay: pd.Timedelta

    @classmethod
    def of(cls, name: str, own: Any, defaults: Mapping[str, Any], folder: Path) -> Self:
        """Check all that can be checked without the data. Relative paths start from `folder`."""
        own = {"source": own} if isinstance(own, Segments) else own
        check_keys(own)
        given = {key: value for key, value in {**defaults, **own}.items() if value is not None}
        source = given.get("source")
        if isinstance(source, Segments):
            if spare := [key for key in _READING if own.get(key) is not None]:
                raise DataError(f"{spare[0]} is for reading files, but the source is Segments. Leave it out.")
            reading = {}
        else:
            source = anchored_source(source, folder)
            reading = {key: given[key] for key in _READING if key in given}
            if isinstance(levels := reading.get("provider_quantiles"), Mapping) and isinstance(
                levels.get("0"), Mapping
            ):
                # TOML reads the key 0.1 as the key 1 of a table 0.
                reading["provider_quantiles"] = {f"0.{digits}": column for digits, column in levels["0"].items()}
            checked(reading)
            if isinstance(reading.get("forecast"), list | tuple):
                raise DataError("A site takes one forecast. Give each provider a site of its own.")
            for key in _MAY_BE_FILES:
                if isinstance(reading.get(key), str | os.PathLike):
                    reading[key] = anchored_column(os.fspath(reading[key]), folder)
        settings = {key: given[key] for key in SETTINGS if key in given}
        settings["priors"] = _priors(defaults.get("priors")) | _priors(own.get("priors"))
        # `model` and `calibrated` make one choice, so either of a site's replaces both defaults.
        choice = own if own.get("model") is not None or own.get("calibrated") else given
        model = chosen(choice.get("model"), _flag(choice, "calibrated"), settings)
        sampling, order = _sampling(given), Order.of(own, given, folder)
        return cls(name, source, reading, _flag(given, "split"), model, sampling, order, *schedule_of(given))

    def data(self, summary: Path) -> Segments:
        if isinstance(self.source, Segments):
            return self.source
        if summary.resolve() in {path.resolve() for path in source_files(self.source)}:
            raise DataError(f"The source matches {summary}, which this run writes. Choose another out (--out).")
        with warnings.catch_warnings(action="ignore", category=WindSDEWarning):  # the site's row says it all
            return read(self.source, **self.reading)

    def fingerprint(self, data: Segments) -> str:
        """A hash of what a fit is made from. It takes the data as read, so it covers every file that shaped them."""
        about = {
            "version": __version__,
            "model": self.model.to_dict(),
            "sampling": self.sampling,
            "split": self.split,
            "grid": [data.forecast.shape, data.step.total_seconds(), data.unit],
            "start": None if data.start is None else [str(data.start.tz), *map(str, data.start)],
            "reading": data.reading.to_dict(),
            "deadline": None if data.deadline is None else list(map(str, data.deadline)),
            "grids": [*map(str, grids(data)), data.forecast_derated],
        }
        digest = hashlib.sha256(json.dumps(about, sort_keys=True, default=str).encode())
        for values in grids(data).values():
            digest.update(values.tobytes())
        return digest.hexdigest()

    def settings(self) -> dict[str, Any]:
        """What a fit is made with, apart from data. Files go by name alone, so that their folder can be moved."""
        reading = {key: value for key, value in self.reading.items() if key != "as_of"}
        for key in reading.keys() & _MAY_BE_FILES:
            value = reading[key]
            reading[key] = (
                Path(value).name if isinstance(value, str) else value if isinstance(value, Real) else "by time"
            )
        return {"reading": reading, "model": self.model.to_dict(), "sampling": self.sampling}


def _flag(given: Mapping[str, object], key: str) -> bool:
    if not isinstance(value := False if given.get(key) is None else given[key], bool | np.bool_):
        raise ModelError(f"{key} must be true or false, not {value!r}.")
    return bool(value)


def _priors(given: object) -> dict[str, Any]:
    if is_dataclass(given) and not isinstance(given, type):
        return asdict(given)
    if not isinstance(given, Mapping | None):
        raise DataError(
            f'Expected a table of priors, not {type(given).__name__}. Give one as priors.NAME = "Gamma(4, 2)".'
        )
    return dict(given or {})


def _sampling(given: Mapping[str, Any]) -> dict[str, Any]:
    settings = {key: value for key, default in _SAMPLING.items() if (value := given.get(key, default)) is not None}
    if (accept := settings.get("target_accept")) is not None:
        if not (isinstance(accept, Real) and 0 < float(accept) < 1):
            raise ModelError(f"target_accept must lie between 0 and 1, such as 0.95, not {accept!r}.")
        settings["target_accept"] = float(accept)
    return settings | {key: count(settings[key], key, least) for key, least in _LEAST.items() if key in settings}
