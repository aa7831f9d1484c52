"""Results to stdout, and everything else to stderr."""

import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

import pandas as pd

from bayes_windsde._display import significant
from bayes_windsde.cli.options import SampleFlags, in_use
from bayes_windsde.data.text import harmless


def _plain(value: object) -> object:
    """Strict JSON values: a table is an object by row, and NaN is null."""
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("index"))
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value


def show_json(value: object) -> None:
    print(json.dumps(_plain(value), indent=2, default=str))


def show_table(table: pd.DataFrame, as_json: bool) -> None:
    if as_json:
        show_json(table)
    else:
        print(harmless(table.to_string(float_format=significant, na_rep="")))


@contextmanager
def sampling(flags: SampleFlags) -> Iterator[dict[str, Any]]:
    """The keywords of `sample`. PyMC draws its progress bar on stdout, which is for results here."""
    with redirect_stdout(sys.stderr):
        yield {"progressbar": sys.stderr.isatty(), **in_use(flags)}
