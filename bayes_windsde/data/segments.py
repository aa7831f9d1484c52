"""Measured and forecast power, cut into segments of equal length."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayes_windsde.data.reading import Reading
from bayes_windsde.errors import DataError


@dataclass(frozen=True, eq=False, repr=False)
class Segments:
    """Measured and forecast power on segments of equal length, usually days.

    Attributes
    ----------
    observed, forecast
        Read-only (segments, points) arrays, fractions of capacity, NaN where missing.
    step
        The time between two points.
    start
        The time of each segment's first point, or None for bare arrays.
    capacity
        (segments, points) capacity in the input's unit, or None if the input was fractions.
    unit
        The input's unit, such as "MW"; empty for fractions.
    """

    observed: NDArray[np.float64]
    forecast: NDArray[np.float64]
    step: pd.Timedelta
    start: pd.DatetimeIndex | None = None
    capacity: NDArray[np.float64] | None = None
    unit: str = ""
    _reading: Reading = field(default_factory=Reading)

    @classmethod
    def from_arrays(cls, observed: ArrayLike | None, forecast: ArrayLike, step: Any = "10min") -> Self:
        """Wrap two (segments, points) arrays of fractions of capacity."""
        expected = np.array(forecast, dtype=float)
        measured = np.full_like(expected, np.nan) if observed is None else np.array(observed, dtype=float)
        return cls(measured, expected, pd.Timedelta(step))

    def __len__(self) -> int:
        return len(self.forecast)

    def __getitem__(self, which: Any) -> Self:
        """Select segments by position, slice or mask."""
        rows = np.atleast_1d(np.arange(len(self))[which])
        return replace(
            self,
            observed=self.observed[rows],
            forecast=self.forecast[rows],
            start=None if self.start is None else self.start[rows],
            capacity=None if self.capacity is None else self.capacity[rows],
        )

    def split(self) -> tuple[Self, Self]:
        """Return (train, test): alternate segments, the first going to test, as in the paper."""
        if len(self) < 2:
            raise DataError("Splitting needs at least two segments. Give more days of data.")
        return self[1::2], self[0::2]
