"""A warning where measurements and forecast agree clearly better with one of them moved in time."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly.merge import Power
from bayes_windsde.data.options import DAY_SECONDS, spelled_stamps
from bayes_windsde.data.text import duration, option

_HOUR = 3600
_MOST_POINTS = 100_000


def better_lag(observed: Floats, forecast: Floats, step: int) -> tuple[int, float] | None:
    """Return the steps by which the measurements run late, and the share of squared error left without that.

    Errors last for hours, so a small shift shows best in the changes over an hour, and a large one in the levels.
    Real forecasts have timing errors too, so the gain must be large as well as steady.
    """
    every = -(-observed.size // _MOST_POINTS)
    observed, forecast, hour = observed[::every], forecast[::every], max(1, _HOUR // step)
    near = {1, 2, *(k * 900 // step for k in range(1, 9)), 3 * hour}
    weeks = np.count_nonzero(~np.isnan(observed + forecast)) * step / (7 * DAY_SECONDS)
    changes = observed[:, hour:] - observed[:, :-hour], forecast[:, hour:] - forecast[:, :-hour]
    # The share that may be left: on a long series, and on a short one, where chance does more.
    tries = (
        ((observed, forecast), near | {k * hour for k in range(1, 15)}, (0.75, 0.25)),
        ((observed, forecast), near, (0.75, 0.4)),
        (changes, near, (0.75, 0.6)),
    )
    gain = cache(lambda of_changes, lag: _gain(*(changes if of_changes else (observed, forecast)), lag, 4 * hour))
    for pair, sizes, (long, short) in tries:
        lags = [lag for size in sorted(sizes) if 0 < size < 0.6 * pair[0].shape[1] for lag in (size, -size)]
        gains = {lag: gain(pair is changes, lag) for lag in lags}
        if not gains:
            continue
        left, sureness = gains[lag := min(gains, key=lambda k: gains[k][0])]
        # One step can gain only a little, and is the likeliest mistake. But a farm's forecast may run a step early
        # for months on end, so the gain asked for falls slowly with the length.
        if abs(lag) == 1:
            long, short = 1 - np.clip(0.55 / max(weeks, 1) ** 0.5, 0.07, 0.2), 0.8
        halved = abs(lag) == 1 and left <= 0.55 and sureness >= 2
        if halved or (sureness >= 3 and left <= (short if weeks < 4 else long)):
            return lag, left
    return None


def _gain(observed: Floats, forecast: Floats, lag: int, block: int) -> tuple[float, float]:
    """Return the error's variance at a lag over that without, and the t statistic of the gain over blocks of points."""
    now, then = (slice(lag, None), slice(-lag)) if lag > 0 else (slice(lag), slice(-lag, None))
    plain, moved = observed[:, now] - forecast[:, now], observed[:, now] - forecast[:, then]
    both = ~np.isnan(plain + moved)
    if (count := both.sum() // block) < 5:
        return 1.0, 0.0
    plain, moved = ((errors - errors.mean()) ** 2 for errors in (plain[both], moved[both]))
    gain = (plain - moved)[: count * block].reshape(count, block).sum(axis=1)
    if plain.mean() < 1e-12:
        return 1.0, 0.0
    return moved.mean() / plain.mean(), gain.mean() / max(gain.std(ddof=1), 1e-15) * count**0.5


def check_alignment(
    observed: Floats, forecast: Floats, step: int, power: Power, stamps: Mapping[str, str], log: Log
) -> None:
    if (found := better_lag(observed, forecast, step)) is None:
        return
    lag, left = found
    late, early = ("observed", "forecast") if lag > 0 else ("forecast", "observed")
    own = {"observed": power.observed_step, "forecast": power.forecast.step}
    # Stamps that end their intervals but were taken for starts make a series late; the reverse makes it early.
    cures = [
        (role, cure)
        for role, taken, cure in ((late, "start", "end"), (early, "end", "start"))
        if power.edges.get(role) == taken and own[role] == abs(lag) * step
    ]
    remedy = "Check that both are stamped on the same clock, and by the same end of their intervals."
    if cures:
        role, cure = cures[-1]
        keyword = option("stamps", spelled_stamps({**stamps, role: cure}))
        remedy = f"If the {role} stamps {cure} their intervals, give {keyword}."
    text = (
        f"The measurements agree with the forecast clearly better when moved {duration(abs(lag) * step)} "
        f"{'earlier' if lag > 0 else 'later'}, which takes {1 - left:.0%} off the squared error. Nothing was moved."
    )
    log.add("warning", 1, f"{text} {remedy}")
