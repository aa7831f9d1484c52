"""Power becomes a fraction of capacity. What lies outside [0, 1] is clipped, removed or refused."""

from collections.abc import Callable

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.data.account import Log
from bayes_windsde.data.text import counted, option
from bayes_windsde.errors import DataError

# Idle turbines draw power and meters overshoot, but not by a tenth of the capacity.
MARGIN = 0.1


def fractions(values: Floats, capacity: Floats | None, what: str, when: Callable[[np.intp], str], log: Log) -> Floats:
    """Return values over capacity, in [0, 1] or NaN. `when` gives the time of a position."""
    share = values if capacity is None else values / capacity
    known = np.count_nonzero(~np.isnan(share))
    high, low = share > 1 + MARGIN, share < -MARGIN
    code = share[high].min(initial=np.inf) > 2 and len(np.unique(values[high])) == 1 and high.sum() < known / 2
    if (high.sum() > max(3, known / 100) or high.sum() > known / 2) and not code:
        peak = np.nanargmax(share)
        if capacity is None:
            raise DataError(
                f"{log.source}: the {what}s reach {values[peak]:,.6g} at {when(peak)}, "
                "so they are not fractions "
                f"of capacity. Give the installed capacity, in the same unit, with {option('capacity')}."
            )
        raise DataError(
            f"{log.source}: {high.sum():,} of {counted(known, what)} are over {1 + MARGIN:.0%} "
            "of the capacity, "
            f"such as {values[peak]:,.6g} against {capacity[peak]:,.6g} at {when(peak)}. "
            f"Check {option('capacity')}, its unit and the columns."
        )
    if low.sum() > known / 2:
        raise DataError(f"{log.source}: most {what}s are far below zero. Check the column, or turn its sign.")
    if (spike := high | low).any():
        first = spike.argmax()
        text = f"{counted(spike.sum(), what)} more than {MARGIN:.0%} of capacity outside the possible range"
        log.add("missing", spike.sum(), f"{text} (first: {values[first]:,.6g} at {when(first)}).")
    share = np.where(spike, np.nan, share)
    below, above = (share < 0).sum(), (share > 1).sum()
    log.add("clipped", below, f"{counted(below, what)} slightly below zero, set to zero.")
    log.add("clipped", above, f"{counted(above, what)} slightly above capacity, set to capacity.")
    if above > known / 20:
        log.add("warning", above, f"{above / known:.0%} of the {what}s exceed the capacity. Is it too low?")
    return np.clip(share, 0, 1)


def check_scale(observed: Floats, forecast: Floats, has_capacity: bool, days: float, log: Log) -> None:
    """Refuse a capacity or a column in the wrong unit, and point out a doubtful one."""
    peak = max(np.nanmax(observed, initial=0), np.nanmax(forecast, initial=0))
    if has_capacity and 0 < peak < (0.002 if days < 7 else 0.02):
        raise DataError(
            f"{log.source}: the power never exceeds {100 * peak:.2g}% of the capacity. "
            f"Give {option('capacity')} "
            "in the unit of the values; if they are fractions already, leave it out or give 1."
        )
    if has_capacity and peak < (0.02 if days < 14 else 0.3):
        log.add("warning", 1, f"The power never exceeds {peak:.1%} of the capacity. Check {option('capacity')}.")
    both = ~np.isnan(observed + forecast)
    if both.sum() < 12 or not (measured := observed[both].mean()) or not (expected := forecast[both].mean()):
        return
    ratio = max(measured / expected, expected / measured)
    text = f"forecast averages {expected / measured:.3g} times the measurements"
    if ratio > 50 and max(measured, expected) > 0.02:
        raise DataError(f"{log.source}: the {text}. Check the two columns, and give both in one unit.")
    if ratio > 1.5 and days >= 2:
        log.add("warning", 1, f"The {text}. Check that both columns are for the same fleet, in the same unit.")
