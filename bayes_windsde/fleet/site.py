"""One entry of a manifest: its checked settings, its data, and what identifies the two."""

import difflib
import glob
import hashlib
import json
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, is_dataclass
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np

from bayes_windsde._checks import count
from bayes_windsde._version import __version__
from bayes_windsde.data.options import Options, checked
from bayes_windsde.data.reader import read, source_files
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import quote
from bayes_windsde.errors import DataError, ModelError, WindSDEWarning
from bayes_windsde.inference.model import BaseModel
from bayes_windsde.processes.catalogue import SETTINGS, chosen

_READING = tuple(field.name for field in fields(Options))
_SAMPLING = {"draws": 1000, "tune": 500, "chains": 4, "target_accept": None, "random_seed": None}
_LEAST = {"draws": 10, "tune": 10, "chains": 1, "random_seed": 0}
KEYS = ("source", *_READING, "split", "model", "calibrated", *SETTINGS, *_SAMPLING)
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
            source = _paths(source, folder)
            reading = {key: given[key] for key in _READING if key in given}
            checked(reading)
            if isinstance(reading.get("forecast"), list | tuple):
                raise DataError("A site takes one forecast. Give each provider a site of its own.")
            if isinstance(reading.get("capacity"), str | os.PathLike):
                reading["capacity"] = _capacity(os.fspath(reading["capacity"]), folder)
        settings = {key: given[key] for key in SETTINGS if key in given}
        settings["priors"] = _priors(defaults.get("priors")) | _priors(own.get("priors"))
        # `model` and `calibrated` make one choice, so either of a site's replaces both defaults.
        choice = own if own.get("model") is not None or own.get("calibrated") else given
        model = chosen(choice.get("model"), _flag(choice, "calibrated"), settings)
        return cls(name, source, reading, _flag(given, "split"), model, _sampling(given))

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
        }
        digest = hashlib.sha256(json.dumps(about, sort_keys=True, default=str).encode())
        for values in (data.observed, data.forecast, data.capacity):
            if values is not None:
                digest.update(values.tobytes())
        return digest.hexdigest()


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


def _paths(source: object, folder: Path) -> list[str]:
    items: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
    if not items or not all(isinstance(item, str | os.PathLike) for item in items):
        raise DataError('It needs a source: a path, a glob, a list of them or one Segments, as in source = "wind.csv".')
    return [_anchored(os.fspath(item), folder) for item in items]


def _anchored(name: str, folder: Path) -> str:
    if "://" in name or name.startswith("~"):
        return name
    # In a pattern, a bracket in the folder's own name must not count as a wildcard.
    pattern = re.search(r"[*?[]", name) and not os.path.exists(folder / name)  # noqa: PTH110
    return str(Path(glob.escape(str(folder)) if pattern else folder, name))


def _capacity(given: str, folder: Path) -> str:
    """Anchor "FILE" or "FILE:COLUMN", so that no file of the working folder is taken for it. Leave the rest."""
    for file in filter(None, (given, given.rpartition(":")[0])):
        named_like_file = re.search(r"(?i)\.(csv|tsv|txt|xlsx?|ods|json|parquet|zip|gz)$", file)
        if not file.startswith("~") and (named_like_file or os.path.isfile(folder / file)):  # noqa: PTH113
            return str(folder / file) + given.removeprefix(file)
    return given
