"""Writing files so that an interruption leaves the earlier one whole."""

import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bayes_windsde.errors import StorageError, WindSDEError

type PathLike = str | os.PathLike[str]


def writable(path: PathLike) -> Path:
    """Check where a file is to go, before the long work that makes it."""
    target = Path(path).expanduser().resolve()
    if target.is_dir():
        raise StorageError(f"Cannot write {path}: it is a folder. Give the name of a file.")
    if target.exists() and not target.is_file():
        raise StorageError(f"Cannot write {path}: it is not an ordinary file. Give the name of a file.")
    if not target.parent.is_dir():
        raise StorageError(f"Cannot write {path}: its folder does not exist. Create the folder first.")
    return target


def _inherit(draft: Path, earlier: os.stat_result) -> None:
    """Create the draft, so that nobody may ever open it who could not open the earlier file."""
    draft.touch(0o600, exist_ok=False)
    # Only root may give a file away, and only a group's members may give it to the group.
    for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(draft, owner, group)
    _set_mode(draft, earlier.st_mode | 0o600)


def _set_mode(file: Path, mode: int) -> None:
    with suppress(PermissionError):  # FAT and some network shares have no modes
        file.chmod(stat.S_IMODE(mode))


@contextmanager
def replacing(path: PathLike, set_aside: Path | None = None) -> Iterator[Path]:
    """Yield a temporary name beside `path`, which takes its place if the block ends well.

    It keeps the mode and the owners of the earlier file, which is at `path` or else was moved to `set_aside`.
    """
    target = writable(path)
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.part{target.suffix}")
    try:
        earlier = next((file.stat() for file in (target, set_aside) if file and file.is_file()), None)
        if earlier:
            _inherit(draft, earlier)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if earlier:
            _set_mode(draft, earlier.st_mode)
        draft.replace(target)
    except WindSDEError:
        raise
    except OSError as error:
        reason = error.strerror or error
        raise StorageError(f"Cannot write {path}: {reason}. Any earlier file is unchanged.") from error
    finally:
        draft.unlink(missing_ok=True)
