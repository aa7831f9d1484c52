"""Two sets of segments of one site, in one time order."""

from dataclasses import replace

import numpy as np

from bayes_windsde.data.grids import as_fields, blank, day_starts, grids, length_of
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.evaluation.unseen import overlapping, seen


def obstacle(train: Segments, test: Segments) -> str | None:
    """Why the two cannot be put in one time order, if they cannot."""
    if train.start is None or test.start is None:
        return "the data have no time stamps"
    if (train.start.tz is None) != (test.start.tz is None):
        return "only one of the two sets of data has a time zone"
    if (train.step, length_of(train)) != (test.step, length_of(test)):
        return "the two sets of data differ in their step or in the length of a segment"
    if (train.deadline is None, train.sun is None) != (test.deadline is None, test.sun is None):
        return "only one of the two sets of data was read with a deadline, or as solar"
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
    own, spare = grids(data), {key: grid[rows] for key, grid in grids(other).items()}
    gaps = {key: np.isnan(own[key]) & (rows >= 0)[:, None] for key in ("observed", "forecast")}
    for key, follows in (("observed",) * 2, ("curtailed", "observed"), ("forecast",) * 2, ("issued", "forecast")):
        if key in spare:
            own[key] = np.where(gaps[follows], spare[key], own.get(key, blank(key)))
    return replace(data, **as_fields(own))


def joined(first: Segments, second: Segments) -> Segments:
    """Both in time order. Where both have a value, the second's is kept: it may be a later download."""
    # The last hours of a day must not take the place of the whole day.
    whole = second[day_starts(second) == second.start]
    if whole.deadline is not None and first.start is not None:
        older = first[~first.start.isin(whole.start)]  # mornings overlap by design
    else:
        older = first[~overlapping(first, whole)] if len(whole) else first
    second = completed(second, first)
    if not len(older):
        return in_order(second)
    assert older.start is not None and second.start is not None
    both = grids(older), grids(second)
    stacked = {
        key: np.vstack([own.get(key, np.full(own["forecast"].shape, blank(key))) for own in both])
        for key in both[0] | both[1]
    }
    if older.capacity is None or second.capacity is None or older.unit != second.unit:
        stacked.pop("capacity", None)
    reading = second.reading
    if older.reading != reading:
        reading = replace(
            reading,
            source=" and ".join(dict.fromkeys([older.reading.source, reading.source])),
            notes=tuple({note.text: note for note in older.reading.notes + reading.notes}.values()),
            segments=None,
            late=older.reading.late | reading.late,
        )
    start, deadline = (
        None if a is None or b is None else (a if b.tz is None else a.tz_convert(b.tz)).append(b)
        for a, b in ((older.start, second.start), (older.deadline, second.deadline))
    )
    unit = second.unit if "capacity" in stacked else ""
    return in_order(replace(second, **as_fields(stacked), start=start, deadline=deadline, unit=unit, reading=reading))


def follows(test: Segments, train: Segments) -> bool:
    """Whether every test segment starts after the last training segment."""
    if test.start is None or train.start is None:
        return False
    first, last = test.start.min(), train.start.max()
    if (first.tz is None) != (last.tz is None):
        first, last = first.tz_localize(None), last.tz_localize(None)
    return bool(first > last and not seen(test, train).any())
