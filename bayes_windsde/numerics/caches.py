"""Somewhere to write for Numba, PyTensor and Matplotlib, when the installation and the home are read-only.

They choose their folders as they are imported, and the first two fail without one. So the package calls
`provide_caches` before anything else, and this file imports only the standard library.
"""

import atexit
import os
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

from bayes_windsde.errors import WindSDEWarning


def _writable(folder: Path) -> bool:
    """Whether the folder can be written to, or made."""
    existing = next((path for path in (folder, *folder.parents) if os.access(path, os.F_OK)), None)
    return existing is not None and existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)


def _expanded(path: str) -> Path:
    try:
        return Path(path).expanduser()
    except RuntimeError:  # a user without a home, as is common in containers
        return Path(os.devnull, "home")


def _in_home(default: str, variable: str = "") -> Path:
    return _expanded(os.environ.get(variable) or f"~/{default}")


def _numba_has_folder() -> bool:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    usual = _in_home("Library/Caches") if sys.platform == "darwin" else _in_home(".cache", "XDG_CACHE_HOME")
    if _writable(usual / "numba") or (chosen and _writable(Path(chosen))):
        return True
    # Numba also writes beside the source: ours, and that of the installed libraries that use it.
    numba = find_spec("numba")
    sources = [__file__, *([numba.origin] if numba and numba.origin else [])]
    return all(_writable(Path(source).parent / "__pycache__") for source in sources)


def _pytensor_has_folder() -> bool:
    if "pytensor" in sys.modules or _writable(_in_home(".pytensor")):
        return True
    # A folder that the user chose stands. If it is of no use, PyTensor's own error names it.
    files = map(_expanded, os.environ.get("PYTENSORRC", "~/.pytensorrc").split(os.pathsep))
    settings = [file.read_text(errors="replace") for file in files if os.access(file, os.R_OK) and file.is_file()]
    return any("base_compiledir" in text for text in (os.environ.get("PYTENSOR_FLAGS", ""), *settings))


def _matplotlib_has_folder() -> bool:
    usual = (
        _in_home(".matplotlib") if sys.platform == "darwin" else _in_home(".config", "XDG_CONFIG_HOME") / "matplotlib"
    )
    return "MPLCONFIGDIR" in os.environ or _writable(usual)


def _remove(folder: str, owner: int) -> None:
    import shutil

    if os.getpid() == owner:  # a forked child must leave its parent's folder alone
        shutil.rmtree(folder, ignore_errors=True)


def provide_caches() -> None:
    """Give a private temporary folder to each library that has none. Child processes inherit it."""
    numba, pytensor = _numba_has_folder(), _pytensor_has_folder()
    if numba and pytensor:
        return
    import tempfile

    try:
        folder = tempfile.mkdtemp(prefix="bayes-windsde-")
    except OSError:
        NOTICE.detail = "Not even a temporary folder can be written to, which fitting needs: set TMPDIR."
        return
    atexit.register(_remove, folder, os.getpid())
    NOTICE.detail = "This run uses a temporary folder."
    if not numba:
        os.environ["NUMBA_CACHE_DIR"] = str(Path(folder, "numba"))
        if "numba" in sys.modules:
            sys.modules["numba"].config.reload_config()
    if not pytensor:
        flags = [os.environ.get("PYTENSOR_FLAGS"), f"base_compiledir='{Path(folder, 'pytensor')}'"]
        os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, flags))
    if not _matplotlib_has_folder():
        # It would find a folder by itself, but with several warnings of its own.
        os.environ["MPLCONFIGDIR"] = str(Path(folder, "matplotlib"))


class _Notice:
    """The one warning. It waits until something is compiled, since other work loses nothing."""

    detail: str | None = None
    said = False

    def give(self, detail: str | None = None) -> None:
        detail = detail or self.detail
        if detail and not self.said:
            self.said = True
            warnings.warn(
                f"There is no writable folder in which to keep compiled code, so every run compiles anew. {detail} "
                "To keep the code, set HOME to a writable folder, or set NUMBA_CACHE_DIR=FOLDER and "
                "PYTENSOR_FLAGS=base_compiledir=FOLDER.",
                WindSDEWarning,
                stacklevel=4,
            )


NOTICE = _Notice()
