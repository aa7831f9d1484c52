"""What a prediction is asked for, checked once for every process."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from bayes_windsde import _checks
from bayes_windsde._checks import Duration, Seed
from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.predict.given import known_points

NOTICE = "12h"
"""A day-ahead market closes at about noon on the day before."""


@dataclass(frozen=True, eq=False)
class Request:
    """The segments to simulate, and what may be known of them.

    Attributes
    ----------
    known
        For each segment, the point whose measurement it continues from, or -1.
    history, notice
        Measurements of `history` and `data` may be used until `notice` before a segment's day begins.
    """

    data: Segments
    paths: int
    seed: int
    known: Integers
    history: Segments | None
    notice: pd.Timedelta

    @property
    def sources(self) -> list[Segments]:
        """Where earlier measurements may be found."""
        return [self.data] if self.history is None else [self.history, self.data]


type DayMaker = Callable[[int, np.random.SeedSequence], Floats]
"""Makes one segment's (points, paths). Rows up to the measurement that it continues from may hold anything."""


class PathSource(Protocol):
    @property
    def train(self) -> Segments:
        """The data that it learned from."""

    def maker(self, request: Request) -> DayMaker: ...


def checked_segments(data: object) -> Segments:
    if not isinstance(data, Segments):
        hints: dict[type, str] = {
            tuple: "Take one of the pair (train, test).",
            dict: "Take one site, or use Portfolio.",
        }
        hint = hints.get(type(data), "Use read or Segments.from_frame.")
        raise DataError(f"Expected Segments, not {type(data).__name__}. {hint}")
    if not len(data):
        raise DataError("No segment is selected. Check the slice or mask.")
    return data


def _checked_history(history: Segments, data: Segments) -> Segments:
    history = checked_segments(history)
    if history.start is None or data.start is None:
        raise DataError(
            "history needs time stamps, on itself and on the days to predict, to tell what was known when. "
            "Make both with read or Segments.from_frame."
        )
    if (history.start.tz is None) != (data.start.tz is None):
        raise DataError("Only one of history and the days to predict has a time zone. Read both with the same tz.")
    return history


def requested(
    data: Segments,
    paths: int,
    random_seed: Seed,
    given: Duration | None,
    history: Segments | None,
    notice: Duration,
    site: str | None = None,
) -> Request:
    """`site` is the name in a portfolio."""
    data = checked_segments(data)
    if np.isnan(data.forecast).all():
        raise DataError("There is no forecast to predict from. Check the forecast column and the days selected.")
    return Request(
        data,
        _checks.count(paths, "paths"),
        _checks.seed(random_seed),
        known_points(data, given, site),
        None if history is None else _checked_history(history, data),
        _checks.duration(notice, "notice"),
    )
