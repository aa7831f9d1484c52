"""Energy per interval becomes power where the interval changes part way."""

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly.intervals import lengths_by_issue
from bayes_windsde.data.assembly.zones import Clock
from bayes_windsde.data.text import duration, option
from bayes_windsde.errors import DataError


def interval_lengths(rows: pd.DataFrame) -> Integers | None:
    time = rows["time"].to_numpy()
    return lengths_by_issue(time, rows["issued"].to_numpy() if "issued" in rows else np.zeros_like(time))


def as_power(
    series: dict[str, pd.DataFrame], units: dict[str, str], clock: Clock, source: str, log: Log
) -> dict[str, str]:
    """Divide the series that are energy by their intervals, if any of those changes. Return the new units."""
    energy = {role: rows for role, rows in series.items() if units[role].endswith("Wh") and len(rows)}
    found = {role: interval_lengths(rows) for role, rows in energy.items()}
    if not any(own is not None and np.ptp(own) for own in found.values()):
        return {}
    for role, rows in energy.items():
        if (own := found[role]) is None:
            raise DataError(f"{source}: the interval changes, and the {role} column has one value only. Give more.")
        amounts, unit = rows["value"].to_numpy(), units[role]
        rows["value"] = amounts * 3600 / own
        if not len(moves := np.flatnonzero(np.diff(own)) + 1):
            continue
        at = moves[0]
        change = f"from {duration(own[at - 1])} to {duration(own[at])} at {clock.show(rows['time'].iloc[at])}"
        log.add(
            "info", len(moves), f"The interval of the {role} energy changes {change}, so it is given in {unit[:-1]}."
        )
        if _runs_on(amounts[:at], amounts[at:], own[at - 1] / own[at]):
            text = f"The {role} values keep their level where the interval changes {change}, as power would"
            log.add("warning", 1, f"{text}. If they are mean power, give {option('unit', unit[:-1])}.")
    return {role: units[role][:-1] for role in energy}


def _runs_on(before: Floats, after: Floats, ratio: float) -> bool:
    """Say whether the amounts go on as they were, where energy would change by `ratio`."""
    left, right = before[-2:].mean(), after[:2].mean()
    return bool(min(left, right) > 0.1 * before.mean() > 0 and abs(np.log(left / right)) < abs(np.log(ratio)) / 3)
