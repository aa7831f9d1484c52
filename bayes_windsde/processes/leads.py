"""The lead time: how long before its target time a forecast value was issued."""

import numpy as np

from bayes_windsde._checks import HOUR
from bayes_windsde._types import Floats
from bayes_windsde.data.grids import hours_into_day, instants, lead_days
from bayes_windsde.data.segments import Segments

TYPICAL_HOURS = 36.0

USUAL_GROWTH = 0.25
"""Before the data say more, errors grow as this power of the lead time. So an older run gets wider bands, even
from a fit that never met one."""


def _hours(data: Segments) -> Floats:
    if data.issued is None or data.start is None:
        return np.full(data.forecast.shape, np.nan)
    return np.where(np.isnat(data.issued), np.nan, (instants(data) - data.issued.view(np.int64)) / HOUR.value)


def usual_age(data: Segments) -> float | None:
    """How many hours old a run usually is when its day begins. None unless the runs were chosen by a deadline."""
    ages = (_hours(data) - hours_into_day(data))[lead_days(data) == 1]
    return None if data.deadline is None or np.isnan(ages).all() else float(np.nanmedian(ages))


def log_lead(data: Segments, age: float) -> Floats:
    """log(lead time / `TYPICAL_HOURS`). A value without an issue time is taken to be from a run of the usual `age`."""
    hours = _hours(data)
    return np.log(np.maximum(np.where(np.isnan(hours), age + hours_into_day(data), hours), 1) / TYPICAL_HOURS)
