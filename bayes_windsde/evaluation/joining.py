"""Two sets of segments of one site, in one time order."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.evaluation.unseen import seen


def length_of(data: Segments) -> pd.Timedelta:
    return (data.forecast.shape[1] - 1) * data.step


def openings(data: Segments) -> pd.DatetimeIndex:
    """When each segment's day began. That is before its start for a 25th hour, or a file's partial first day."""
    assert data.start is not None
    return data.start - pd.TimedeltaIndex([data.reading.lateness(start) for start in data.start])


def obstacle(train: Segments, test: Segments) -> str | None:
    """Why the two cannot be put in one time order, if they cannot."""
    if train.start is None or test.start is None:
        return "the data have no time stamps"
    if (train.start.tz is None) != (test.start.tz is None):
        return "only one of the two sets of data has a time zone"
    if (train.step, length_of(train)) != (test.step, length_of(test)):
        return "the two sets of data differ in their step or in the length of a segment"
    return None


def in_order(data: Segments) -> Segments:
    if data.start is None:
        raise DataError("Data without time stamps cannot be put in time order. Give test days to judge a fit by.")
    return data[data.start.argsort()]


def completed(data: Segments, other: Segments) -> Segments:
    """`data`, with its gaps filled from the segments of `other` that start at the same time."""
    assert data.start is not None and other.start is not None
    places = {start: row for row, start in enumerate(other.start)}
    rows = np.array([places.get(start, -1) for start in data.start])
    observed, forecast = (
        np.where(np.isnan(own) & (rows >= 0)[:, None], spare[rows], own)
        for own, spare in ((data.observed, other.observed), (data.forecast, other.forecast))
    )
    return replace(data, observed=observed, forecast=forecast)


def joined(first: Segments, second: Segments) -> Segments:
    """Both in time order. Where both have a value, the second's is kept: it may be a later download."""
    # The last hours of a day must not take the place of the whole day.
    whole = second[openings(second) == second.start]
    older, second = first[~seen(first, whole)] if len(whole) else first, completed(second, first)
    if not len(older):
        return in_order(second)
    assert older.start is not None and second.start is not None
    start = older.start if second.start.tz is None else older.start.tz_convert(second.start.tz)
    capacity = None
    if older.capacity is not None and second.capacity is not None and older.unit == second.unit:
        capacity = np.vstack([older.capacity, second.capacity])
    reading = second.reading
    if older.reading != reading:
        reading = replace(
            reading,
            source=" and ".join(dict.fromkeys([older.reading.source, reading.source])),
            notes=tuple({note.text: note for note in older.reading.notes + reading.notes}.values()),
            segments=None,
            late=older.reading.late | reading.late,
        )
    values = np.vstack([older.observed, second.observed]), np.vstack([older.forecast, second.forecast])
    unit = "" if capacity is None else second.unit
    return in_order(Segments(*values, second.step, start.append(second.start), capacity, unit, reading))


def follows(test: Segments, train: Segments) -> bool:
    """Whether every test segment starts after the last training segment."""
    if test.start is None or train.start is None:
        return False
    first, last = test.start.min(), train.start.max()
    if (first.tz is None) != (last.tz is None):
        first, last = first.tz_localize(None), last.tz_localize(None)
    return bool(first > last and not seen(test, train).any())
