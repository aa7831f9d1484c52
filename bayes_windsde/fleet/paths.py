"""A manifest's paths start from its own folder."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayes_windsde.errors import DataError


def anchored_source(source: object, folder: Path) -> list[str]:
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


def anchored_column(given: str, folder: Path) -> str:
    """Anchor "FILE" or "FILE:COLUMN", so that no file of the working folder is taken for it. Leave the rest."""
    for file in filter(None, (given, given.rpartition(":")[0])):
        named_like_file = re.search(r"(?i)\.(csv|tsv|txt|xlsx?|ods|json|parquet|zip|gz)$", file)
        if not file.startswith("~") and (named_like_file or os.path.isfile(folder / file)):  # noqa: PTH113
            return str(folder / file) + given.removeprefix(file)
    return given
