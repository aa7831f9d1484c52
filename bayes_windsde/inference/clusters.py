"""What is left out together, and what standard errors take as independent: a segment, or a day where they overlap."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from bayes_windsde._checks import DAY
from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.grids import instants
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference.protocol import AnyProcess


def overlaps(process: AnyProcess) -> bool:
    return bool((process.weights != 1).any())


def _days(data: Segments) -> Integers:
    """Each point's day since 1970, by the local clock from the segments' usual hour. A closing point ends its day."""
    assert data.start is not None
    at, zone = instants(data), data.start.tz
    if zone:
        wall = pd.to_datetime(at.ravel(), unit="ns", utc=True).tz_convert(zone).tz_localize(None)
        at = wall.as_unit("ns").asi8.reshape(at.shape)
    opening = pd.Series(at[:, 0] % DAY.value).mode()[0]
    return np.maximum.accumulate((at - opening - (np.arange(at.shape[1]) > 0)) // DAY.value, axis=1)


@dataclass(frozen=True)
class Clusters:
    """A cluster's log-likelihood is a weighted sum of the segments' log-likelihoods, whole or cut short.

    A segment's second day is the difference between its first two days and its first. So a process need not give
    its densities point by point, which is much slower.

    Attributes
    ----------
    processes
        The process with each segment cut after its first day, after its second, and so on; or the process alone.
    matrix
        From their segments, one process after another, to the clusters.
    coords
        By name, the clusters' labels, of which the first is their dimension. `segment` is the newest that holds one.
    """

    processes: list[AnyProcess]
    matrix: csr_array
    coords: dict[str, Any]

    @classmethod
    def of(cls, process: AnyProcess) -> Self:
        data, rows = process.data, np.flatnonzero(process.informative)
        if not overlaps(process):
            return cls(
                [process],
                csr_array((np.ones(len(rows)), (range(len(rows)), rows)), (len(rows), len(data))),
                {"segment": rows},
            )
        days = _days(data)
        into = days - days[:, :1]
        cut = [
            replace(process, data=replace(data, observed=np.where(into <= k, data.observed, np.nan)))
            for k in range(into.max())
        ]
        at = np.nonzero(process.used[rows])
        segment, k = np.unique([rows[at[0]], into[rows][:, process.points][at]], axis=1)
        dates, cluster = np.unique(days[segment, 0] + k, return_inverse=True)
        weight, place, later = process.weights[segment], k * len(data) + segment, k > 0
        entries = np.append(cluster, cluster[later]), np.append(place, place[later] - len(data))
        matrix = csr_array((np.append(weight, -weight[later]), entries), (len(dates), (len(cut) + 1) * len(data)))
        newest = np.zeros(len(dates), np.int64)
        np.maximum.at(newest, cluster, segment)
        coords = {"day": dates.astype("datetime64[D]").astype("datetime64[ns]"), "segment": ("day", newest)}
        return cls([*cut, process], matrix, coords)

    @property
    def dim(self) -> str:
        return next(iter(self.coords))

    def __len__(self) -> int:
        return int(self.matrix.shape[0])

    def summed(self, by_segment: Callable[[AnyProcess], Floats]) -> Floats:
        """By cluster, from a function that gives a process's log-likelihoods or their gradients by segment."""
        return np.asarray(self.matrix @ np.concatenate([by_segment(process) for process in self.processes]))


@dataclass(frozen=True)
class Measurements:
    """The transitions, with those that end at one time taken as one where segments overlap.

    `labels` gives the (segments, transitions) measurement, or -1. `first` gives each one's segment and transition.
    """

    labels: Integers
    first: tuple[Integers, Integers]

    @classmethod
    def of(cls, process: AnyProcess) -> Self:
        counted = process.used & process.informative[:, None]
        keys = instants(process.data)[:, process.points][counted] if overlaps(process) else np.flatnonzero(counted)
        labels, (segments, transitions) = np.full(counted.shape, -1), np.nonzero(counted)
        _, first, labels[counted] = np.unique(keys, return_index=True, return_inverse=True)
        return cls(labels, (segments[first], transitions[first]))

    def __len__(self) -> int:
        return len(self.first[0])

    def summing(self, process: AnyProcess, chosen: slice) -> tuple[AnyProcess, Callable[[Floats], Floats]]:
        """The part of the process that holds some of them, and a function from its `pointwise` to theirs."""
        inside = (self.labels >= chosen.start) & (self.labels < chosen.stop)
        rows = np.flatnonzero(inside.any(axis=1))
        which, weights = self.labels[inside] - chosen.start, process.weights[np.nonzero(inside)[0]]
        held = inside[rows]
        return process.part(rows), lambda pointwise: np.bincount(which, weights * pointwise[held])
