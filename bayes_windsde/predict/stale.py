"""Whether the newest run, or the newest measurement, is older than a site's own history says it should be."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY, HOUR
from bayes_windsde.data import known
from bayes_windsde.data.grids import instants, lead_days, nanoseconds
from bayes_windsde.data.segments import Segments

METER_DELAY = DAY
"""A meter that reports once a day is never this far behind."""

_SLACK = 2 * HOUR
"""A clock change moves a deadline by one hour against runs that keep to UTC."""
_MORNINGS = 60


def _stamp(value: int, data: Segments) -> str:
    assert data.start is not None
    return f"{pd.Timestamp(value, tz='UTC').tz_convert(data.start.tz):%Y-%m-%d %H:%M}"


def _hours(nanos: float) -> str:
    return f"{nanos / HOUR.value:,.0f} hours" if nanos < 4 * DAY.value else f"{nanos / DAY.value:,.0f} days"


class _Run(NamedTuple):
    """In nanoseconds: how much of the first day and of all days has a forecast, and the run's age at the deadline."""

    first_day: float
    reach: float
    age: float


def _runs(data: Segments) -> dict[int, _Run]:
    """By deadline. The age is that of the run which most of the first day comes from."""
    has, due = ~np.isnan(data.forecast), nanoseconds(known.deadlines(data))
    first, age = has & (lead_days(data) == 1), np.full(len(data), np.nan)
    if data.issued is not None:
        ages = np.sort(np.where(first, due[:, None] - data.issued.view(np.int64), np.nan))
        age = ages[np.arange(len(data)), np.maximum(first.sum(axis=1) - 1, 0) // 2]
    deadlines, opening, morning = np.unique(due, return_index=True, return_inverse=True)
    covered = (np.bincount(morning, mask.sum(axis=1)) * data.step.value for mask in (first, has))
    return dict(zip(deadlines.tolist(), map(_Run, *covered, age[opening]), strict=True))


def _beside_usual(morning: Segments, history: Segments) -> tuple[int, _Run, _Run]:
    """A morning's deadline, its run, and the usual one, whose age three in four do not exceed."""
    due, now = _runs(morning).popitem()
    past = [run for other, run in _runs(history).items() if run.first_day and other != due][-_MORNINGS:] or [now]
    first_day, reach, age = map(pd.Series, np.array(past).T)
    return due, now, _Run(first_day.median(), reach.median(), age.quantile(0.75))


def too_short(morning: Segments, history: Segments) -> bool:
    """Whether the forecast covers under half as much of the first day as it usually does."""
    _, now, usual = _beside_usual(morning, history)
    return not now.first_day or now.first_day < usual.first_day / 2


def all_zero(morning: Segments, history: Segments) -> list[str]:
    """A run of nothing but zeros, at a site that has never had one, is more likely a broken export than a calm."""
    assert morning.start is not None and history.start is not None
    earlier = history.forecast[history.start < morning.start[0]]
    earlier = earlier[(~np.isnan(earlier)).mean(axis=1) > 0.5]
    if (morning.forecast > 0).any() or not len(earlier) or not (earlier > 0).any(axis=1).all():
        return []
    return [f"The forecast for {morning.start[0]:%Y-%m-%d} is zero throughout, as never before. Check that run."]


def stale_forecast(morning: Segments, history: Segments, slack: pd.Timedelta = _SLACK) -> str | None:
    """What is wrong with the run of one morning's segments, beside the site's earlier mornings."""
    assert morning.start is not None
    due, now, usual = _beside_usual(morning, history)
    day, remedy, findings = f"{morning.start[0]:%Y-%m-%d}", "Check the forecast feed.", []
    if not now.first_day and morning.deadline is not None:
        return f"No forecast that was known at {_stamp(due, morning)} covers {day}. {remedy}"
    if now.age > usual.age + slack.value:
        findings.append(
            f"The run for {day} was issued at {_stamp(due - int(now.age), morning)}, "
            f"{_hours(now.age - usual.age)} earlier than usual."
        )
    # Without a deadline, a file's last day may simply end early.
    if morning.deadline is not None and now.reach < usual.reach - _SLACK.value:
        findings.append(f"The forecast from {day} on lacks {_hours(usual.reach - now.reach)}, which get no bands.")
    return " ".join([*findings, remedy]) if findings else None


def _last_measured(*sources: Segments) -> int | None:
    return max((int(at.max()) for s in sources if (at := instants(s)[~np.isnan(s.observed)]).size), default=None)


def stale_measurements(morning: Segments, history: Segments, delay: pd.Timedelta = METER_DELAY) -> str | None:
    """Whether the last measurement was more than `delay` old at that morning's deadline."""
    last, due = _last_measured(history), known.deadlines(morning)[-1].value
    cost = "so the bands cannot follow the latest errors, and an outage would go unseen. Check the meter's feed."
    if last is None:
        return f"There is no measurement, {cost}"
    if due - last > delay.value + history.step.value:
        return f"The last measurement is of {_stamp(last, morning)}, {_hours(due - last)} before the deadline, {cost}"
    return None


def stale_inputs(data: Segments, history: Segments | None) -> list[str]:
    """The warnings of a prediction. Days that are measured already, or have no measured past, get none.

    Segments hold no clock, so the present is the newest run or measurement, and the first morning after it is judged.
    So is the last, more leniently: its deadline may be up to a day away.
    """
    sources = [one for one in (history, data) if one is not None and one.start is not None]
    if data.start is None or (last := _last_measured(*sources)) is None:
        return []
    due, measured = nanoseconds(known.deadlines(data)), max(sources, key=lambda one: _last_measured(one) or -np.inf)
    issues = [one.issued[~np.isnat(one.issued)].view(np.int64) for one in sources if one.issued is not None]
    present = max([last, *(int(own.max()) for own in issues if own.size)])
    if not (ahead := ~known.measured_by(nanoseconds(data.start), present + 1)).any():
        # A day that has begun is judged if some of it is still to be measured.
        ahead = (due == due.max()) & ((instants(data) > last + data.step.value) & ~np.isnan(data.forecast)).any(axis=1)
    if not ahead.any():
        return []
    history, undated = max(sources, key=len), data.deadline is None
    # Without a deadline, earlier days hold runs that came up to a day later than this one can have.
    trials = [(due[ahead].min(), _SLACK + DAY if undated else _SLACK, METER_DELAY)]
    if not undated:
        trials.append((due.max(), _SLACK + DAY, METER_DELAY + DAY))
    old_run = old_meter = None
    for deadline, slack, delay in trials:
        morning = data[due == deadline]
        old_run = (data.issued is not None and stale_forecast(morning, history, slack)) or old_run
        old_meter = stale_measurements(morning, measured, delay) or old_meter
    return [text for text in (old_run, old_meter) if text]


def already_measured(data: Segments) -> list[str]:
    """The warning for a file's last segments, if they are over: its forecast has then fallen behind its meter."""
    has = ~np.isnan(data.forecast)
    if data.start is None or not has.any() or (last := _last_measured(data)) is None:
        return []
    if last < (end := int(instants(data)[has].max())):
        return []
    return [
        f"The forecast ends at {_stamp(end, data)}, which is measured already, so these bands are for the past. "
        "If you want tomorrow's, check the forecast feed."
    ]
