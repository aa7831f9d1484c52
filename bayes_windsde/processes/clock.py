"""The time of day, for terms that follow it."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments


def _time_of_day(start: pd.DatetimeIndex) -> Floats:
    wall = start.tz_localize(None)
    return np.asarray((wall - wall.normalize()) / DAY)


class Clock(NamedTuple):
    """The training days' zone, and the time of day at which they started, or None if they had no time stamps."""

    zone: str | None
    opening: float | None

    @classmethod
    def of(cls, data: Segments) -> Self:
        if data.start is None:
            return cls(None, None)
        zone = None if data.start.tz is None else str(data.start.tz)
        return cls(zone, float(pd.Series(_time_of_day(data.start)).mode()[0]))

    def starts(self, data: Segments) -> Floats:
        """When each segment starts on this clock, in days since midnight."""
        if data.start is None or self.opening is None:
            return np.full(len(data), self.opening or 0.0)
        return _time_of_day(data.start.tz_convert(self.zone) if self.zone and data.start.tz else data.start)
