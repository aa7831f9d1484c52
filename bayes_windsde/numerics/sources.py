"""The key under which compiled code is kept: a hash of its source, as that was when the package was imported."""

import hashlib
import inspect
import secrets
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

_NUMERICS = Path(__file__).resolve().parent
_PACKAGE = _NUMERICS.parent


def _hashes(paths: Iterable[Path]) -> dict[Path, bytes]:
    found = {}
    for path in sorted(paths):
        with suppress(OSError):  # an upgrade may take a file away at any moment
            found[path] = hashlib.sha256(path.read_bytes()).digest()
    return found


_AT_IMPORT = _hashes(_PACKAGE.rglob("*.py"))


def source_digest(function: Callable[..., object]) -> str:
    """A hash of the source that a kernel may depend on: this folder, and the one that `function` belongs to.

    Numba's own cache watches only the file of the outermost function. If the files have changed since the import,
    the running code may be old, new or some of each, and it gets a key that no other process will ask for.
    """
    folder = Path(inspect.getfile(inspect.unwrap(function))).resolve().parent
    if folder.is_relative_to(_PACKAGE):
        # The whole of package/<layer>/<folder>, however deep in it the function lies.
        # The files beside it count too: several processes share them.
        home = _PACKAGE.joinpath(*folder.relative_to(_PACKAGE).parts[:2])
        own = [*home.rglob("*.py"), *(home.parent.glob("*.py") if home.parent != _PACKAGE else [])]
    else:
        own = list(folder.glob("*.py"))
    now = _hashes([*_NUMERICS.glob("*.py"), *own])
    if any(_AT_IMPORT.get(path) != found for path, found in now.items() if path.is_relative_to(_PACKAGE)):
        return secrets.token_hex(8)
    return hashlib.sha256(b"".join(now.values())).hexdigest()[:16]
