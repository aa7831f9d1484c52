"""Writing files so that an interruption leaves the earlier one whole."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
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


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary name beside `path`, which takes its place if the block ends well."""
    target = writable(path)
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.part{target.suffix}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except WindSDEError:
        raise
    except OSError as error:
        reason = error.strerror or error
        raise StorageError(f"Cannot write {path}: {reason}. Any earlier file is unchanged.") from error
    finally:
        draft.unlink(missing_ok=True)
