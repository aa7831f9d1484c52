"""Measured and forecast power, cut into segments of equal length."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bayes_windsde._checks import Duration
from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.account import Reading
from bayes_windsde.data.describe import as_html, as_plain
from bayes_windsde.data.grids import FIELDS, Input, changed
from bayes_windsde.data.options import timedelta
from bayes_windsde.data.pipeline import assemble_frame, completed
from bayes_windsde.errors import DataError

type Selector = int | np.integer | str | dt.date | slice | Sequence[int] | Integers | Mask


class MissingDateError(DataError, KeyError):
    """Also a KeyError, as in pandas."""

    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True, eq=False, repr=False)
class Segments:
    """Measured and forecast power on segments of equal length, usually days.

    `data[i]`, `data[a:b]` and `data[mask]` select segments, and `len(data)` counts them. Dates select by `start`,
    as in pandas: `data["2024-05-01"]`, `data["2024-05"]`, and `data["2024-05-01":"2024-05-07"]` with both ends.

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
    issued
        (segments, points) `datetime64`: when each forecast value was issued, in UTC if the data have a zone.
        None if the files do not say.
    deadline
        When each segment's bands were due, if the data were read with a `deadline`.
    available, sun
        (segments, points) fractions of capacity, as known at the deadline: the part in service, and the most
        that the sun allows. Each is None unless it was asked for. `ceiling` is their product.
    forecast_derated
        Whether the forecast already allows for `available`.
    curtailed
        (segments, points): the measurements that are only a lower bound, or None.
    inputs
        Further (segments, points) series, by the keyword of `read` and their name: `inputs["weather", "speed"]`.
    """

    observed: Floats
    forecast: Floats
    step: pd.Timedelta
    start: pd.DatetimeIndex | None = None
    capacity: Floats | None = None
    unit: str = ""
    reading: Reading = field(default_factory=Reading)
    issued: NDArray[np.datetime64] | None = None
    deadline: pd.DatetimeIndex | None = None
    available: Floats | None = None
    forecast_derated: bool = False
    sun: Floats | None = None
    curtailed: Mask | None = None
    inputs: Mapping[Input, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Fits and cached graphs hold on to these arrays, so nobody may change them afterwards.
        for name, blank in FIELDS.items():
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, _frozen(given, blank.dtype))
        inputs = {Input(*key): _frozen(grid, np.dtype(float)) for key, grid in self.inputs.items()}
        object.__setattr__(self, "inputs", inputs)

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update({"inputs": {}} | state)
        self.__post_init__()

    @property
    def ceiling(self) -> Floats | None:
        """The (segments, points) fraction of capacity that no path exceeds, or None if that is the capacity."""
        if self.available is None or self.sun is None:
            return self.sun if self.available is None else self.available
        return self.available * self.sun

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
    def from_frame(cls, frame: pd.DataFrame | Sequence[pd.DataFrame], **options: object) -> Self:
        """Cut a table, or a list of them, into segments, with the keywords of `read`. A DatetimeIndex may be the time.

        Examples
        --------
        >>> hours = pd.date_range("2024-01-01", periods=49, freq="h")
        >>> frame = pd.DataFrame({"actual": np.linspace(10, 90, 49), "forecast": 50.0}, index=hours)
        >>> Segments.from_frame(frame, capacity=100).observed.shape
        (2, 25)
        """
        return completed(cls(**assemble_frame(frame, options)))

    def __repr__(self) -> str:
        return as_plain(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    def __len__(self) -> int:
        return len(self.forecast)

    def __getitem__(self, which: Selector) -> Self:
        """Select segments by position, date, slice or mask."""
        labels = (which.start, which.stop) if isinstance(which, slice) else np.ravel(np.array(which, object))[:1]
        if any(map(_is_date, labels)):
            which = _dated_rows(self.start, which)
        rows = np.atleast_1d(np.arange(len(self))[which])  # type: ignore[index]
        start, deadline = (None if moments is None else moments[rows] for moments in (self.start, self.deadline))
        return changed(self, lambda _, grid: grid[rows], start=start, deadline=deadline)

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


def _frozen(given: ArrayLike, dtype: np.dtype) -> np.ndarray:
    own = np.array(given, dtype=dtype, order="C")
    own.flags.writeable = False
    return own


def _is_date(value: object) -> bool:
    return isinstance(value, str | dt.date | np.datetime64)


def _dated_rows(start: pd.DatetimeIndex | None, which: object) -> Integers:
    if start is None:
        raise DataError("These segments have no time stamps, so select them by position, as in data[0].")
    rows = pd.Series(np.arange(len(start)), start).sort_index(kind="stable")

    def label(value: object) -> object:
        if isinstance(value, dt.datetime | np.datetime64):
            moment = pd.Timestamp(value)
            return moment if moment.tz or not start.tz else moment.tz_localize(start.tz)
        return value.isoformat() if isinstance(value, dt.date) else value

    try:
        if isinstance(which, slice):
            return rows.loc[label(which.start) : label(which.stop) : which.step].to_numpy()
        found = [rows.loc[label(one) : label(one)].to_numpy() for one in np.atleast_1d(np.array(which, object))]
    except (KeyError, TypeError, ValueError):
        raise DataError(f'Cannot select {which!r}. Give positions, or dates as in data["2024-05-01"].') from None
    if not all(map(len, found)):
        span = f" They start from {start.min():%Y-%m-%d %H:%M} to {start.max():%Y-%m-%d %H:%M}." if len(start) else ""
        raise MissingDateError(f"No segment starts on {which!r}.{span}")
    return np.concatenate(found)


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
