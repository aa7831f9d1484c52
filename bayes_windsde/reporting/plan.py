"""A backtest's warm-up and refits, chosen to suit the length of a history."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.evaluation.joining import length_of
from bayes_windsde.predict.request import NOTICE

LONGEST_WARMUP = 90 * DAY
_FEWEST_TO_LEARN = 2


class Plan(NamedTuple):
    """The keywords of `backtest` that say what is known when."""

    warmup: pd.Timedelta
    refit: pd.Timedelta
    notice: pd.Timedelta


def planned(histories: Iterable[Segments]) -> Plan | None:
    """Learn from the first third of the measured segments, or from 90 days of them. None if too few are left.

    Segments are counted, and not the calendar, so that gaps do not eat the warm-up. Of several histories,
    the one that is ready last decides.
    """
    notice, firsts, ready, spans = pd.Timedelta(NOTICE), [], [], []
    for data in histories:
        assert data.start is not None
        starts, length = data.start[np.isfinite(data.observed + data.forecast).any(axis=1)], length_of(data)
        count = max(min(len(starts) // 3, LONGEST_WARMUP // length), _FEWEST_TO_LEARN)
        if starts.empty or (later := starts[count:][starts[count:] - starts[0] >= length + notice]).empty:
            return None
        firsts.append(data.start[0])
        ready.append(later[0])
        spans.append(min(later[0] - starts[0], LONGEST_WARMUP))
    # What is known grows by at most a third between refits.
    return Plan(max(ready) - max(firsts), max((min(spans) / 3).round("D"), DAY), notice)


def required(plan: Plan | None) -> Plan:
    if plan is None:
        raise DataError(
            "The history is too short for a report. It needs two measured days to learn from and one to test, and "
            "gives a verdict from 15 days on. Give months of history if you can."
        )
    return plan
