"""The power in service: a column, dated values or a list of outages, each perhaps with the time it was announced."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data import known
from bayes_windsde.data.options import DAY_SECONDS

NEVER = 1 << 40


class InService(NamedTuple):
    """(segments, points): the power, NaN where all of it is in service, and where the source does not reach."""

    power: Floats
    uncovered: Mask


@dataclass(frozen=True)
class Dated:
    """Values sorted by time and then by issue. Each holds until the next; in a regular series, for a `step`.

    They are the power in service, or that which is `lost`.
    """

    time: Integers
    issued: Integers
    value: Floats
    step: int | None
    lost: bool
    unit: str

    def at(self, time: Integers, deadlines: Integers, capacity: Floats) -> InService:
        power, uncovered = np.full(time.shape, np.nan), np.ones(time.shape, bool)
        for i, (own, deadline) in enumerate(zip(time, deadlines, strict=True)):
            first, last = np.searchsorted(self.time, own[[0, -1]], "right")
            back = 64
            while back < first and not known.issued_by(self.issued[first - back : first], deadline).any():
                back *= 8
            rows = (low := max(first - back, 0)) + np.flatnonzero(known.issued_by(self.issued[low:last], deadline))
            at = np.searchsorted(self.time[rows], own, "right") - 1
            rows = rows[at[at >= 0]]
            power[i, at >= 0] = self.value[rows]
            uncovered[i, at >= 0] = own[at >= 0] - self.time[rows] >= (self.step or NEVER)
        # Before its first notice, a list of announcements has nothing to say.
        return InService(
            capacity - power if self.lost else power, uncovered & (self.step is not None or not self.issued.any())
        )


@dataclass(frozen=True)
class Outages:
    """Rows of `start`, `end`, `issued`, `value` and `outage`, by issue. A later row for an outage replaces it."""

    rows: pd.DataFrame
    lost: bool
    unit: str

    @property
    def value(self) -> Floats:
        return self.rows["value"].to_numpy(float)

    def at(self, time: Integers, deadlines: Integers, capacity: Floats) -> InService:
        start, end, issued, value, outage = (
            self.rows[c].to_numpy() for c in ("start", "end", "issued", "value", "outage")
        )
        revised = self.rows.groupby("outage")["issued"].transform(_next_issue).to_numpy() if len(outage) else issued
        step, power = time[0, 1] - time[0, 0], np.full(time.shape, np.nan)
        for i, (own, deadline) in enumerate(zip(time, deadlines, strict=True)):
            valid = known.issued_by(issued, deadline) & ~known.issued_by(revised, deadline)
            if not (near := valid & (start < own[-1] + step) & (end > own[0])).any():
                continue
            # An outage that takes part of an interval takes that part of its energy.
            part = np.minimum(end[near, None], own + step) - np.maximum(start[near, None], own)
            lost = np.clip(part / step, 0, 1) * (value[near, None] if self.lost else capacity[i] - value[near, None])
            deepest = np.maximum.reduce(lost, where=part > 0, initial=-np.inf)
            left = np.maximum(capacity[i] - lost.sum(axis=0), 0) if self.lost else capacity[i] - deepest
            power[i] = np.where((part > 0).any(axis=0), left, np.nan)
        return InService(power, np.zeros(time.shape, bool))


def _next_issue(issued: pd.Series) -> Integers:
    distinct = np.unique(issued)
    return np.r_[distinct, NEVER][np.searchsorted(distinct, issued, "right")]


type Availability = Dated | Outages


def dated(rows: pd.DataFrame, lost: bool, unit: str, regular: bool) -> Dated:
    """From `time`, `issued` and `value`."""
    rows = rows.dropna().sort_values(["time", "issued"], kind="stable")
    spacing = np.diff(rows["time"].unique())
    step = int(np.median(spacing)) if len(spacing) else None
    regular |= len(spacing) >= 10 and (spacing == step).mean() > 0.8 and np.median(spacing) < DAY_SECONDS
    time, issued = (rows[column].to_numpy(np.int64) for column in ("time", "issued"))
    return Dated(time, issued, rows["value"].to_numpy(float), step if regular else None, lost, unit)
