"""The output folder: a fit for each site, the receipts that let a rerun skip it, and the summary."""

import hashlib
import json
import logging
from pathlib import Path

import pandas as pd

from bayes_windsde._files import PathLike, replacing
from bayes_windsde._types import Json
from bayes_windsde.data.text import as_text, printable
from bayes_windsde.errors import StorageError
from bayes_windsde.fleet.job import Failed, Fitted, Job, Outcome
from bayes_windsde.processes.catalogue import ALWAYS_SHOWN

_log = logging.getLogger(__name__)
_FIRST = {"status": "str", "file": "str"}
_LAST = {"r_hat": "float64", "ess": "float64", "divergences": "Int64", "warnings": "str", "error": "str"}
_TEXTS = ("file", "warnings", "error")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class Results:
    """A receipt holds a fit's fingerprint and checksum, so a damaged file is found without being parsed."""

    def __init__(self, out: PathLike, names: list[str]) -> None:
        self._folder, self._names = Path(out).expanduser(), names
        self._rows: dict[str, dict[str, Json]] = {}
        self._unwritten = True
        self.summary = self._folder / "summary.csv"
        try:
            (self._folder / ".receipts").mkdir(parents=True, exist_ok=True)
            foreign = self.summary.is_file() and b"divergences" not in self.summary.read_bytes().partition(b"\n")[0]
        except OSError as error:
            raise StorageError(
                f"Cannot write to {out}: {error.strerror}. Give another folder as out (--out)."
            ) from None
        if foreign:
            raise StorageError(
                f"{self.summary} is not a fleet's summary, and would be replaced. Choose another folder."
            )
        self.write_summary()

    def _paths(self, name: str) -> tuple[Path, Path, Path]:
        """The fit, its place when it is set aside, and its receipt."""
        folder = self._folder
        return folder / f"{name}.nc", folder / f"{name}.nc.stale", folder / ".receipts" / f"{name}.json"

    def reuse(self, name: str, fingerprint: str) -> bool:
        """Count the site as skipped if a whole fit of just this input is there, or was set aside."""
        file, stale, receipt = self._paths(name)
        try:
            saved = json.loads(receipt.read_bytes())
            found = file if file.exists() else stale
            if saved["fingerprint"] != fingerprint or saved["sha256"] != _digest(found.read_bytes()):
                return False
            row = {**saved["row"], "status": "skipped", "file": str(file)}
            if found == stale:
                stale.replace(file)
        except (OSError, ValueError, KeyError, TypeError):
            return False
        self._add(name, row)
        return True

    def record(self, job: Job, outcome: Outcome) -> None:
        if isinstance(outcome, Failed):
            return self.fail(job.name, outcome)
        try:
            self._save(job, outcome)
        except OSError as error:
            self.fail(job.name, Failed(str(error)))

    def _save(self, job: Job, fitted: Fitted) -> None:
        file, stale, receipt = self._paths(job.name)
        # The receipt goes first, so that a fit under its final name is never made twice.
        with replacing(receipt) as draft:
            saved = {"fingerprint": job.fingerprint, "sha256": _digest(fitted.content), "row": fitted.row}
            draft.write_text(json.dumps(saved))
        with replacing(file, stale) as draft:
            draft.write_bytes(fitted.content)
        stale.unlink(missing_ok=True)
        self._add(job.name, fitted.row | {"status": "fitted", "file": str(file)})

    def fail(self, name: str, failed: Failed) -> None:
        """An earlier fit is set aside: it must not pass for current, but the fault may be a passing one."""
        (file, stale, _), error = self._paths(name), failed.error
        try:
            if file.is_file():
                file.replace(stale)
        except OSError as problem:
            error += f" The earlier {file.name} is out of date and cannot be moved ({problem.strerror}). Delete it."
        self._add(name, {"status": "failed", "error": error})

    def _add(self, name: str, row: dict[str, Json]) -> None:
        self._rows[name], self._unwritten = dict.fromkeys(_TEXTS, "") | row, True
        progress = f"[{len(self._rows)}/{len(self._names)}] {name}: {row['status']}"
        if row["status"] == "failed":
            _log.warning("%s. %s", progress, printable(row["error"]))
            return
        _log.info("%s.", progress)
        if row["status"] == "fitted":
            for line in str(row["warnings"]).splitlines():
                _log.info("    %s", printable(line))

    def table(self) -> pd.DataFrame:
        names = pd.Index([name for name in self._names if name in self._rows], name="name", dtype="str")
        rows = [self._rows[name] for name in names]
        means = [*ALWAYS_SHOWN, *(key for row in rows for key in row if key not in _FIRST | _LAST)]
        columns = _FIRST | dict.fromkeys(means, "float64") | _LAST
        return pd.DataFrame(rows, names, list(columns)).astype(columns)

    def write_summary(self) -> None:
        """List the sites that this run has settled. Files go by name alone, so that the folder can be moved."""
        if not self._unwritten:
            return
        table = self.table()
        table["file"] = [Path(file).name for file in table["file"]]
        for column in _TEXTS:
            table[column] = table[column].map(as_text)
        with replacing(self.summary) as draft:
            table.to_csv(draft)
        self._unwritten = False
