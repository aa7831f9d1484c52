"""Which measurements make a fair test: none from the training days, and the same for every provider."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_windsde._checks import warn
from bayes_windsde.data.account import Note
from bayes_windsde.data.grids import length_of
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import counted
from bayes_windsde.errors import DataError

_TOUCHING = 0.1
"""The share of a segment that may overlap a neighbour, as at a clock change."""


def _spans(data: Segments, wall_clock: bool, measured: bool = False) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    assert data.start is not None
    start, last = (
        data.start.tz_localize(None) if wall_clock else data.start.tz_convert(None),
        data.forecast.shape[1] - 1,
    )
    if measured:
        points = np.where(np.isnan(data.observed), 0, np.arange(last + 1)).max(axis=1)
        return start[points > 0], (start + pd.TimedeltaIndex(points * data.step))[points > 0]
    return start, start + last * data.step


def overlapping(data: Segments, other: Segments, measured: bool = False) -> NDArray[np.bool_]:
    """Which segments overlap one of `other` in time; if `measured`, only up to its last measurement."""
    assert data.start is not None and other.start is not None
    wall_clock = data.start.tz is None or other.start.tz is None
    (start, end), (begun, ended) = _spans(data, wall_clock), _spans(other, wall_clock, measured)
    margin = _TOUCHING * min(length_of(data), length_of(other))
    # The others that overlap are those that begin before this one's end, less those over before its start.
    before_end = np.searchsorted(np.sort(begun), (end - margin).to_numpy())
    return before_end > np.searchsorted(np.sort(ended), (start + margin).to_numpy(), "right")


def seen(data: Segments, train: Segments) -> NDArray[np.bool_]:
    """Which segments overlap the training measurements in time or, without stamps, have the same ones."""
    if data.start is None or train.start is None:
        known = {row.tobytes() for row in train.observed}
        return np.array([row.tobytes() in known for row in data.observed])
    return overlapping(data, train, measured=True)


def unseen(data: Segments, trained_on: Sequence[Segments]) -> Segments:
    fresh = ~np.any([seen(data, train) for train in trained_on], axis=0)
    if not fresh.any():
        raise DataError("Every day in the data was used for fitting. Give other days, or fit with --split.")
    return data[fresh]


def in_common(providers: Mapping[str, Segments]) -> dict[str, Segments]:
    """Each provider's data on the segments that all have, measured only where all have a forecast.

    Data on different grids come back unchanged, for `rank` to refuse.
    """
    shared, starts = dict(providers), [data.start for data in providers.values() if data.start is not None]
    if len({(data.step, data.forecast.shape[1]) for data in shared.values()}) > 1:
        return shared
    if len(starts) == len(shared):
        days = reduce(lambda kept, other: kept[kept.isin(other)], starts)
        if days.empty:
            raise DataError(f"{' and '.join(shared)} have no segment in common. Give the same days for each.")
        shared = {name: data[start.isin(days)] for (name, data), start in zip(shared.items(), starts, strict=True)}
    if len({len(data) for data in shared.values()}) > 1:
        return shared

    lacking = np.array([np.isnan(data.forecast) for data in shared.values()])
    measured = np.any([np.isfinite(data.observed) for data in shared.values()], axis=0)
    uneven = measured & lacking.any(axis=0) & ~lacking.all(axis=0)
    segments = max(len(data) for data in providers.values()) - len(uneven)
    lost = {noun: n for noun, n in {"segment": segments, "point": int(uneven.sum())}.items() if n}
    reason = "left out for every provider, since one has no forecast there."
    notes = [Note("dropped", n, f"{counted(n, noun)} {reason}") for noun, n in lost.items()]
    warn(note.text for note in notes)
    return {
        name: replace(
            data,
            observed=np.where(uneven, np.nan, data.observed),
            reading=replace(data.reading, notes=(*data.reading.notes, *notes)),
        )
        for name, data in shared.items()
    }
