"""One fit, as it travels to a worker and back. A worker needs none of the caller's files."""

import logging
import tempfile
import threading
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayes_windsde._types import Json
from bayes_windsde._version import __version__
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import WindSDEError, WindSDEWarning
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.model import BaseModel

_log = logging.getLogger(__name__)
# PyTensor's settings and the warning filters belong to the process, so a worker's threads take turns.
_ONE_AT_A_TIME = threading.Lock()
_REPORTED = ("warning", "clipped", "dropped", "missing")


@dataclass(frozen=True)
class Job:
    name: str
    fingerprint: str
    data: Segments
    model: BaseModel
    sampling: dict[str, Any]
    version: str
    summarised: bool = True


@dataclass(frozen=True)
class Fitted:
    """The bytes of the saved fit, and its cells in the summary."""

    content: bytes
    row: dict[str, Json]


@dataclass(frozen=True)
class Failed:
    error: str


type Outcome = Fitted | Failed


def failure(error: BaseException) -> Failed:
    if isinstance(error, WindSDEError):
        return Failed(str(error))
    _log.debug("A site failed unexpectedly.", exc_info=error)
    return Failed(f"{type(error).__name__}: {error}. Fit this site alone to see where that arises.")


def run(job: Job, cores: int) -> Outcome:
    """Errors come back as text, since an exception may not survive pickling."""
    if job.version != __version__:
        return Failed(f"A worker has bayes-windsde {__version__}. Install {job.version} there, as on the client.")
    try:
        with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore", category=WindSDEWarning):
            fit = job.model.sample(job.data, progressbar=False, cores=cores, **job.sampling)
            with tempfile.TemporaryDirectory() as folder:
                fit.save(file := Path(folder, "fit.nc"))
                return Fitted(file.read_bytes(), _row(fit) if job.summarised else {})
    except Exception as error:
        return failure(error)


def _row(fit: Fit) -> dict[str, Json]:
    """A check that fails leaves its cells empty and says so. It is no reason to lose the fit."""
    from bayes_windsde.inference.diagnostics import overview

    row: dict[str, Json] = {}
    lines: list[str] = []
    for what, fill in (
        ("summary", lambda: row.update(overview(fit.idata))),
        ("diagnostics", lambda: lines.extend(fit.diagnostics())),
    ):
        try:
            fill()
        except Exception as error:
            lines.append(f"The fit is saved, but its {what} could not be made. {failure(error).error}")
    lines += [note.text for note in fit.data.reading.notes if note.kind in _REPORTED]
    return row | {"warnings": "\n".join(lines)}
