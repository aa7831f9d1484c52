"""Checks of the arguments that several folders take."""

import re
import secrets
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_windsde.errors import ModelError, WindSDEWarning

DAY = pd.Timedelta(days=1)
HOUR = pd.Timedelta(hours=1)

type Duration = str | timedelta | np.timedelta64
type Seed = int | np.random.Generator | None


def warn(messages: Iterable[str]) -> None:
    """Raise each message as a warning at the user's own line."""
    for message in messages:
        warnings.warn(message, WindSDEWarning, skip_file_prefixes=(str(Path(__file__).parent),))


def length_of_time(value: object) -> pd.Timedelta:
    """NaT for anything without a unit: pandas would read a bare number as nanoseconds."""
    with suppress(ValueError, OverflowError):
        if isinstance(value, str) and re.search("[a-zA-Z:]", value):
            # pandas wants "D" and "h".
            return pd.Timedelta(re.sub(r"(?<=[\d ])[dH]$", lambda unit: unit[0].swapcase(), value.strip()))
        if isinstance(value, timedelta | np.timedelta64 | pd.offsets.Tick):
            return pd.Timedelta(value)
    return pd.NaT


def duration(value: object, name: str) -> pd.Timedelta:
    """A length of time that is not negative."""
    length = length_of_time(value)
    if pd.isna(length) or length < pd.Timedelta(0):
        raise ModelError(f'{name} must be a length of time with its unit, such as "2h" or "30min", not {value!r}.')
    return length


def spell(length: pd.Timedelta) -> str:
    """A length of time as one would type it: "2h", "90min"."""
    seconds = length.total_seconds()
    return next((f"{seconds / n:.0f}{u}" for n, u in ((3600, "h"), (60, "min")) if seconds % n == 0), f"{seconds:g}s")


def count(value: object, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ModelError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def chain_sizes(draws: object, tune: object, chains: object) -> dict[str, int]:
    return {"draws": count(draws, "draws", 10), "tune": count(tune, "tune", 10), "chains": count(chains, "chains")}


def seed(value: Seed) -> int:
    """A seed that can be written down, drawn afresh if none is given."""
    if isinstance(value, np.random.Generator):
        return int(value.integers(2**31))
    return secrets.randbits(31) if value is None else count(value, "random_seed", 0)


def probabilities(values: ArrayLike, name: str) -> list[float]:
    """One or more distinct numbers strictly between 0 and 1."""
    try:
        numbers = [float(value) for value in np.atleast_1d(values)]
    except (TypeError, ValueError):
        numbers = []
    if not numbers or not all(0 < number < 1 for number in numbers):
        raise ModelError(f"{name} must lie between 0 and 1, such as [0.5, 0.9] for 50% and 90%, not {values!r}.")
    return list(dict.fromkeys(numbers))
