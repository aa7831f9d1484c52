"""Joins sites by real time: which of their points fall together, also when their days start at different hours."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_windsde._checks import spell
from bayes_windsde._types import Integers
from bayes_windsde.data.grids import day_starts, length_of, nanoseconds
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import option, quote
from bayes_windsde.errors import DataError

_APART = 0.9
"""Starts that are this share of a day apart belong to different days, as they do at a clock change."""


def staggered(sites: Mapping[str, Segments]) -> bool:
    """Whether some sites begin the same day at different times. Stamps that never coincide are refused."""
    if any(data.start is None for data in sites.values()):
        return False
    first = next(iter(sites.values()))
    days = {name: np.unique(nanoseconds(day_starts(data))) for name, data in sites.items()}
    spacing = min([length_of(first).value, *(np.median(np.diff(own)) for own in days.values() if len(own) > 1)])
    every = np.unique(np.concatenate(list(days.values())))
    has, gaps = np.array([np.isin(every, own) for own in days.values()]), np.diff(every)
    close = (gaps < _APART * spacing) & ~(has[:, :-1] & has[:, 1:]).any(axis=0)
    if len(odd := np.flatnonzero(close & (gaps % first.step.value > 0))):
        one, other = (quote(list(sites)[has[:, odd[0] + k].argmax()]) for k in range(2))
        raise DataError(
            f"The days of {one} and {other} start {spell(pd.Timedelta(gaps[odd[0]]))} apart, so their time stamps, "
            f"in steps of {spell(first.step)}, never fall together. Bring the files to common stamps, and read them "
            f"with one {option('tz', 'UTC')} and one day_start."
        )
    return bool(close.any())


@dataclass(frozen=True, eq=False)
class Lineup:
    """The segments of a total, and where each site has their points.

    Attributes
    ----------
    rows
        (segments, sites): the site's segment that starts nearest to the total's.
    places
        If the days are staggered, for each site the (segments, points) positions in its flattened grids, or -1.
        Otherwise the total's points are those of `rows`.
    """

    start: pd.DatetimeIndex | None
    rows: Integers
    places: list[Integers] | None = None

    def taken(self, site: int, grid: np.ndarray, absent: float | np.generic | None = None) -> np.ndarray:
        """A site's grid at the total's points. Where it has none: `absent`, or else its nearest segment's value."""
        own = grid[self.rows[:, site]]
        if self.places is None:
            return own
        return np.where(self.places[site] >= 0, grid.ravel()[self.places[site]], own if absent is None else absent)

    def pieces(self, i: int, site: int) -> Iterator[tuple[int, Integers | slice, Integers | slice]]:
        """For the total's segment i: a segment of the site, some of its points, and which of the total's they are."""
        if self.places is None:
            yield int(self.rows[i, site]), slice(None), slice(None)
            return
        rows, points = np.divmod(self.places[site][i], self.places[site].shape[1])
        for row in np.unique(rows[rows >= 0]).tolist():
            yield row, points[rows == row], np.flatnonzero(rows == row)


def _places(data: Segments, starts: Integers) -> tuple[Integers, Integers]:
    """Of the segments that hold a time, the one that starts nearest speaks, if it has a forecast there."""
    assert data.start is not None
    own, points = nanoseconds(data.start), data.forecast.shape[1]
    nearest, places = np.zeros(len(starts), np.int64), np.full((len(starts), points), -1)
    for i, start in enumerate(starts):
        shifts, between = np.divmod(own - start, data.step.value)
        near = np.flatnonzero((np.abs(shifts) < points) & (between == 0))
        for row in near[np.lexsort((shifts[near], np.abs(shifts[near])))][::-1]:
            at = np.arange(max(shifts[row], 0), points + min(shifts[row], 0))
            speaks = at[(places[i, at] < 0) | ~np.isnan(data.forecast[row, at - shifts[row]])]
            nearest[i], places[i, speaks] = row, row * points + speaks - shifts[row]
    return nearest, places


def on_first_sites_days(sites: Mapping[str, Segments]) -> Lineup:
    """For staggered sites: those of the first one's segments in which all share more than an instant."""
    first, *others = sites.values()
    assert first.start is not None
    own = np.arange(len(first)), np.arange(first.forecast.size).reshape(first.forecast.shape)
    rows, places = zip(own, *(_places(data, nanoseconds(first.start)) for data in others), strict=True)
    kept = np.all([at >= 0 for at in places], axis=0).sum(axis=1) > 1
    return Lineup(first.start[kept], np.column_stack(rows)[kept], [at[kept] for at in places])
