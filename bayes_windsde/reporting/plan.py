"""A backtest's warm-up and refits, chosen to suit the length of a history."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY
from bayes_windsde.data.grids import length_of
from bayes_windsde.data.known import usual_notice
from bayes_windsde.data.segments import Segments

LONGEST_WARMUP = 90 * DAY
_YOUNGEST = 28 * DAY
_FEWEST_TO_LEARN = (2, 8)
"""Segments. The second is for a model that cannot be fitted to so few as the first."""

TOO_SHORT = (
    "The history is too short for a report. It needs two measured days to learn from and one to test, and "
    "gives a verdict from 15 days on. Give months of history if you can."
)


class Plan(NamedTuple):
    """The keywords of `backtest` that say when the model is fitted."""

    warmup: pd.Timedelta
    refit: pd.Timedelta


class _Stretch(NamedTuple):
    """A history's warm-up, the part of that from its first measurement on, and its whole length."""

    warmup: pd.Timedelta
    measured: pd.Timedelta
    span: pd.Timedelta


def _stretch(data: Segments, notice: pd.Timedelta | None, fewest: int) -> _Stretch | None:
    """Segments are counted, and not the calendar, so that gaps do not eat the warm-up."""
    assert data.start is not None
    starts = data.start[np.isfinite(data.observed + data.forecast).any(axis=1)]
    apart = length_of(data) if data.deadline is None else min(length_of(data), DAY)
    later = starts[max(min(len(starts) // 3, LONGEST_WARMUP // apart), fewest) :]
    if later.empty or (later := later[later - starts[0] >= apart + usual_notice(data, notice)]).empty:
        return None
    return _Stretch(later[0] - data.start[0], later[0] - starts[0], starts[-1] - data.start[0])


def plans(histories: Sequence[Segments], notice: pd.Timedelta | None = None) -> list[Plan]:
    """Learn from the first third of the measured segments, or from 90 days of them. Empty if too few are left.

    Of several sites' warm-ups, the longest is taken that leaves the youngest half of its history to be tested on.
    A site of a few weeks has no say beside much older ones, which would otherwise learn from a few days.
    """
    found = []
    for fewest in _FEWEST_TO_LEARN:
        if each := [own for data in histories if (own := _stretch(data, notice, fewest))]:
            least = min(_YOUNGEST, max(own.span for own in each) / 2)
            each = [own for own in each if own.span >= least]
            youngest = min(own.span for own in each)
            chosen = max((own for own in each if own.warmup <= youngest / 2), default=min(each))
            # What is known grows by at most a third between refits, unless a young site would multiply them.
            learned = min(max(chosen.measured, max(own.measured for own in each) / 2), LONGEST_WARMUP)
            found.append(Plan(chosen.warmup, max((learned / 3).round("D"), DAY)))
    return list(dict.fromkeys(found))
