"""The output folder: its layout, its lock, and files that appear whole or not at all."""

import json
import logging
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from bayes_windsde._files import PathLike, replacing
from bayes_windsde.errors import StorageError

FORMAT, FORMAT_VERSION = "bayes_windsde.ledger", 1

_log = logging.getLogger(__name__)
_WAIT_SECONDS = 3600


class Folder:
    """Only the holder of the lock writes here."""

    def __init__(self, out: PathLike) -> None:
        self.root = Path(out).expanduser()
        self.ledger, self.bands, self.fits = (self.root / name for name in ("ledger", "bands", "fits"))
        self.page, self.staged = self.root / "status.html", self.root / ".staged"

    def holds(self, files: Iterable[Path]) -> bool:
        """Whether a delivery writes one of these files, which must then not be read as data."""
        places = {(file if file.name == self.page.name else file.parent) for file in files}
        own = [path.resolve() for path in (self.ledger, self.bands, self.fits, self.page)]
        return any(place.resolve().is_relative_to(path) for place in places for path in own)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system frees the lock of a process that dies, so a killed run never blocks the next."""
        lock = FileLock(self.root / ".lock")
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(timeout=0)
            except Timeout:
                _log.info("Another run is delivering to %s. Waiting for it.", self.root)
                lock.acquire(timeout=_WAIT_SECONDS, poll_interval=0.2)
        except Timeout:
            raise StorageError(f"Another run has held {self.root} for an hour. End it, and run again.") from None
        except OSError as error:
            raise StorageError(f"Cannot write to {self.root}: {error.strerror}. Give another out (--out).") from None
        try:
            self._prepare()
            yield
        finally:
            lock.release()

    def _prepare(self) -> None:
        # pandas passes over a name that starts with _ when it reads the folder.
        mark = self.ledger / "_format.json"
        if not mark.exists():
            if self.page.exists() and not self.staged.exists():
                raise StorageError(f"{self.page} is not a delivery's, and would be replaced. Choose another folder.")
            self.put(mark, json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION}).encode())
        try:
            found = int(json.loads(mark.read_bytes())["format_version"])
        except (OSError, ValueError, KeyError, TypeError):
            raise StorageError(f"{mark} does not give the ledger's format. Restore it from a backup.") from None
        if found > FORMAT_VERSION:
            raise StorageError(
                f"{self.ledger} was written by a newer release, in format {found}; this one reads up to "
                f"{FORMAT_VERSION}. Upgrade bayes-windsde."
            )
        for place in (self.root, self.ledger, *self.ledger.glob("*/"), *self.fits.glob("*/")):
            for draft in place.glob(".????????????.part*"):  # of a run that was killed
                draft.unlink()

    def put(self, path: Path, content: bytes) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_file() and path.read_bytes() == content:
                return
        except OSError as error:
            raise StorageError(f"Cannot write {path}: {error.strerror}. Check the folder's permissions.") from None
        with replacing(path) as draft:
            draft.write_bytes(content)

    def stage(self, name: str) -> Path:
        """Where a site's files wait until the ledger has them: whatever others can see is on record."""
        (place := self.staged / name).mkdir(parents=True, exist_ok=True)
        return place

    def release(self, name: str, recorded: set[str]) -> None:
        """Move the staged files of these deliveries into view. Others are left by a run that was killed."""
        if not (place := self.staged / name).is_dir():
            return
        # The bands go last, so that whoever finds them finds their scenarios and bids too.
        for file in sorted(place.iterdir(), key=lambda file: -len(file.name)):
            if file.name.partition(".")[0] in recorded:
                (self.bands / name).mkdir(parents=True, exist_ok=True)
                file.replace(self.bands / name / file.name)
        shutil.rmtree(place)
