"""Measured and forecast power, cut into segments of equal length."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_windsde._checks import Duration
from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.account import Reading
from bayes_windsde.data.describe import as_html, as_plain
from bayes_windsde.data.options import timedelta
from bayes_windsde.data.pipeline import assemble_frame
from bayes_windsde.errors import DataError


@dataclass(frozen=True, eq=False, repr=False)
class Segments:
    """Measured and forecast power on segments of equal length, usually days.

    `data[i]`, `data[a:b]` and `data[mask]` select segments, and `len(data)` counts them.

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
        The input's unit, such as "MW"; empty for fractions, and where the input names none.
    """

    observed: Floats
    forecast: Floats
    step: pd.Timedelta
    start: pd.DatetimeIndex | None = None
    capacity: Floats | None = None
    unit: str = ""
    reading: Reading = field(default_factory=Reading)

    def __post_init__(self) -> None:
        # Fits and cached graphs hold on to these arrays, so nobody may change them afterwards.
        for name in ("observed", "forecast", "capacity"):
            if (given := getattr(self, name)) is not None:
                own = np.array(given, dtype=float, order="C")
                own.flags.writeable = False
                object.__setattr__(self, name, own)

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    @classmethod
    def from_arrays(cls, observed: ArrayLike | None, forecast: ArrayLike, step: Duration = "10min") -> Self:
        """Wrap two (segments, points) arrays of fractions of capacity, changing no value.

        Parameters
        ----------
        observed, forecast
            Values in [0, 1], NaN where missing. One dimension means one segment.
            `observed` may be None when there is only a forecast.
        step
            The time between two points, with its unit.

        Examples
        --------
        >>> data = Segments.from_arrays([[0.4, 0.5, 0.6]], [[0.5, 0.5, 0.5]], step="1h")
        >>> len(data), data.observed.shape
        (1, (1, 3))
        """
        expected = _fractions(forecast, "forecast")
        measured = np.full_like(expected, np.nan) if observed is None else _fractions(observed, "observed")
        if measured.shape != expected.shape:
            raise DataError(
                f"observed has shape {measured.shape} and forecast has shape {expected.shape}. "
                "Give both on the same (segments, points) grid, with NaN where a value is missing."
            )
        return cls(measured, expected, timedelta(step, "step", "10min"))

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, **options: object) -> Self:
        """Cut a table into segments, with the keywords of `read`. A DatetimeIndex may be the time.

        Examples
        --------
        >>> hours = pd.date_range("2024-01-01", periods=49, freq="h")
        >>> frame = pd.DataFrame({"actual": np.linspace(10, 90, 49), "forecast": 50.0}, index=hours)
        >>> Segments.from_frame(frame, capacity=100).observed.shape
        (2, 25)
        """
        return cls(*assemble_frame(frame, options))

    def __repr__(self) -> str:
        return as_plain(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    def __len__(self) -> int:
        return len(self.forecast)

    def __getitem__(self, which: int | np.integer | slice | Sequence[int] | Integers | Mask) -> Self:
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
        """Return (train, test): alternate segments, the first going to test, as in the paper.

        Examples
        --------
        >>> train, test = Segments.from_arrays(None, np.full((5, 3), 0.5)).split()
        >>> len(train), len(test)
        (2, 3)
        """
        if len(self) < 2:
            raise DataError("Splitting needs at least two segments. Give more days of data.")
        return self[1::2], self[0::2]


def _fractions(given: ArrayLike, name: str) -> Floats:
    try:
        if np.asarray(given).dtype.kind in "cmM":
            raise TypeError
        values = np.atleast_2d(np.ma.asarray(given, dtype=float).filled(np.nan))
    except (TypeError, ValueError):
        raise DataError(f"{name} must hold real numbers in rows of equal length; pad with NaN.") from None
    if values.ndim != 2 or values.shape[0] < 1 or values.shape[1] < 2:
        raise DataError(
            f"{name} has shape {np.shape(given)}. Give a (segments, points) array "
            "with at least one segment and two points."
        )
    if len(outside := np.argwhere((values < 0) | (values > 1))):
        segment, point = outside[0]
        raise DataError(
            f"{name}[{segment}, {point}] is {values[segment, point]:g}, but power must be a fraction of "
            "capacity in [0, 1], or NaN. Divide by the capacity, or use Segments.from_frame with capacity=..."
        )
    return values
