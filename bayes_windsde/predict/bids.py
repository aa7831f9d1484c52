"""The energy to offer in each market period.

A bid b for an energy E costs surplus * max(E - b, 0) + shortfall * max(b - E, 0). Its mean is least where
P(E <= b) = surplus / (surplus + shortfall).
"""

from collections.abc import Iterator
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY, HOUR, Duration, duration, spell, warn
from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.grids import day_starts, length_of, nanoseconds
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import counted
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.evaluation.quantiles import quantiles
from bayes_windsde.predict import tables
from bayes_windsde.predict.energy import Meter
from bayes_windsde.predict.ensemble import Ensemble

type Cost = float | pd.Series


class _Periods(NamedTuple):
    """One day's market periods. `energy` is (periods, paths), and NaN for one that is only partly covered."""

    start: pd.DatetimeIndex
    end: pd.DatetimeIndex
    energy: Floats


def _checked_period(period: Duration, data: Segments) -> pd.Timedelta:
    length, whole = duration(period, "period"), length_of(data)
    if length < data.step or length % data.step:
        raise ModelError(
            f"period={period!r} is not a whole number of the data's steps of {spell(data.step)}. "
            "Give a period that is, or read data with a finer step."
        )
    if whole % length or (length < HOUR and HOUR % length):
        raise ModelError(f'period={period!r} must divide an hour or a segment of {spell(whole)} evenly, as "1h" does.')
    return length


def _checked_cost(cost: Cost, name: str, data: Segments) -> Cost:
    if isinstance(cost, Real) and 0 <= float(cost) < np.inf:
        return float(cost)
    if not (isinstance(cost, pd.Series) and isinstance(cost.index, pd.DatetimeIndex) and cost.dtype.kind in "fiu"):
        shown = f"a {type(cost).__name__}" if np.ndim(cost) else repr(cost)
        raise ModelError(
            f"{name} must be a cost of 0 or more, or a pandas Series of numbers indexed by time, not {shown}."
        )
    if data.start is None:
        raise DataError(f"These data have no time stamps, so {name} must be one number.")
    if (cost.index.tz is None) != (data.start.tz is None):
        raise DataError(f"Only one of {name} and the data has a time zone. Set or remove its zone with tz_localize.")
    if cost.index.has_duplicates:
        raise DataError(
            f"{name} has several costs for {cost.index[cost.index.duplicated()][0]}. Give one for each time."
        )
    return cost.astype(float).sort_index()


def _cost_of(cost: Cost, name: str, periods: _Periods) -> Floats:
    """The mean of a series' values within each period, or else the value whose own interval holds its start."""
    if not isinstance(cost, pd.Series):
        return np.full(len(periods.start), cost)
    times, values = nanoseconds(pd.DatetimeIndex(cost.index)), cost.to_numpy()
    lasts = int(np.median(np.diff(times))) if len(times) > 1 else 0
    lasts += HOUR.value * (lasts >= DAY.value)  # a day may have 25 hours
    found = []
    for start, end in zip(periods.start, periods.end, strict=True):
        first, last = np.searchsorted(times, [start.value, end.value])
        if first == last and first and start.value - times[first - 1] < lasts:
            first -= 1
        own = values[first:last]
        if not len(own) or not np.isfinite(own).all():
            raise DataError(f"{name} has no cost for the period from {start:%Y-%m-%d %H:%M}. Cover every period.")
        if own.mean() < 0:
            raise DataError(
                f"{name} is {own.mean():g} for the period from {start:%Y-%m-%d %H:%M}. No bid is best where an "
                f"imbalance pays. Give expected costs of 0 or more, as with {name}.clip(lower=0)."
            )
        found.append(own.mean())
    return np.array(found)


def _firsts(times: pd.DatetimeIndex, opening: pd.Timestamp, period: pd.Timedelta) -> Integers:
    """The positions at which a period starts. The hour that a clock repeats has its own, unless they are longer."""
    clock = tables.wall(times)
    if period <= HOUR:
        key = nanoseconds(times) - clock % period.value
    else:
        key = np.maximum.accumulate((clock - opening.tz_localize(None).value) // period.value)
    return np.flatnonzero(np.diff(key, prepend=key[0] - 1))


def _days(ensemble: Ensemble, period: pd.Timedelta) -> Iterator[tuple[int, _Periods]]:
    """In time order, each with its first segment. A 25th hour joins its day."""
    data, meter = ensemble.data, Meter(ensemble.data)
    start = pd.to_datetime(np.zeros(len(data), np.int64)) if data.start is None else data.start
    days = np.arange(len(data)) if data.start is None else nanoseconds(day_starts(data))
    points, margin = data.forecast.shape[1], (period + 2 * HOUR) // data.step + 1
    for day in np.unique(days):
        rows = np.flatnonzero(days == day)
        opening = start[0] if data.start is None else day_starts(data[rows[0]])[0]
        places = margin + (start[rows] - opening) // data.step
        steps = np.full((places.max() + points + margin, ensemble.count), np.nan)
        for row, place in zip(rows.tolist(), places, strict=True):
            own = meter.steps(row, ensemble.power(row))
            np.copyto(steps[place : place + points], own, where=~np.isnan(own))
        times = opening + pd.to_timedelta((np.arange(len(steps)) - margin) * data.step.value)
        firsts = _firsts(times, opening, period)
        some = np.flatnonzero(np.logical_or.reduceat(~np.isnan(steps[:, 0]), firsts))
        yield int(rows[0]), _Periods(times[firsts[some]], times[firsts[some + 1]], np.add.reduceat(steps, firsts)[some])


def bids(ensemble: Ensemble, surplus: Cost, shortfall: Cost, period: Duration) -> pd.Series:
    data = ensemble.data
    costs = {name: _checked_cost(cost, name, data) for name, cost in (("surplus", surplus), ("shortfall", shortfall))}
    days = {}
    for row, periods in _days(ensemble, _checked_period(period, data)):
        over, under = (_cost_of(cost, name, periods) for name, cost in costs.items())
        # Where neither costs anything, any bid will do.
        probs = np.divide(over, over + under, out=np.full(len(over), 0.5), where=over + under > 0)
        found = [
            quantiles(own[None], [p], ensemble.weights).item() for own, p in zip(periods.energy, probs, strict=True)
        ]
        days[row] = pd.Series(found, periods.start - pd.Timestamp(0) if data.start is None else periods.start, float)
    if data.start is None:
        offers = pd.concat(days, names=["segment", "time"])
    else:
        offers = pd.concat(days.values()).groupby(level=0).last().rename_axis("time")
        offers.index = pd.DatetimeIndex(offers.index).as_unit(tables.stamps(data[0]).unit)
    if (partial := offers.isna()).any():
        first = "" if data.start is None else f" (first: {offers.index[partial][0]:%Y-%m-%d %H:%M})"
        warn([f"No bid for {counted(partial.sum(), 'period')} that the paths cover only in part{first}."])
    return offers.rename("bid")
