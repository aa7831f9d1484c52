"""One role's values from all the files: each time once, sums taken, and late forecasts left out."""

import numpy as np
import pandas as pd

from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly.timeline import Series
from bayes_windsde.data.assembly.zones import Clock
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.parsing.units import factor
from bayes_windsde.data.text import counted
from bayes_windsde.errors import DataError


def gather(series: list[Series], role: str, clock: Clock, log: Log) -> tuple[pd.DataFrame, str]:
    """Return a role's rows, sorted, and their unit. They have `time` and `value`, and a forecast's `issued` too."""
    holders = [one for one in series if role in one.frame]
    if not holders:
        return pd.DataFrame({"time": np.zeros(0, np.int64), "value": np.zeros(0)}), ""
    terms = [
        _term([one for one in holders if one.part.term == term], role, clock, log)
        for term in sorted({one.part.term for one in holders})
    ]
    if len(terms) == 1:
        return terms[0]
    unit = next((own for _, own in terms if own), "")
    slot = [column for column in terms[0][0].columns if column != "value"]
    columns = [rows.set_index(slot)["value"] * term_factor(own, unit, role) for rows, own in terms]
    total = pd.concat(columns, axis=1).sort_index().sum(axis=1, skipna=False).rename("value")
    partial = total.isna().sum()
    log.add("missing", partial, f"The {role} sum at {counted(partial, 'time')}, where a column has no value.")
    return total.dropna().reset_index(), unit


def term_factor(unit: str, into: str, role: str) -> float:
    """Return what brings one column of a sum to the unit of another."""
    if unit and into and unit.lstrip("kMG") != into.lstrip("kMG"):
        raise DataError(f"The columns of the {role} sum are in {into} and {unit}. Convert them to one unit.")
    return factor(unit, 3600, into, 3600)


def _term(holders: list[Series], role: str, clock: Clock, log: Log) -> tuple[pd.DataFrame, str]:
    if len(units := {one.units[role] for one in holders} - {""}) > 1:
        raise DataError(f"The files give {role} in {' and '.join(sorted(units))}. Convert them to one unit.")
    slot = ["issued", "time"] if role == "forecast" else ["time", "issued"]
    frames = [one.frame[[*slot, role]].dropna().rename(columns={role: "value"}) for one in holders]
    rows = pd.concat(frames, ignore_index=True)
    if not ((np.diff(rows["time"]) > 0).all() and rows[slot[0]].is_monotonic_increasing):
        rows = rows.iloc[np.lexsort([rows[column].to_numpy() for column in reversed(slot)])]
        again = (rows[slot].diff() == 0).all(axis=1)
        differs = rows["value"].diff().abs() > 1e-9 * rows["value"].abs()
        if (again & differs).any():
            raise DataError(
                f"{' and '.join(one.part.table.name for one in holders)}: the {role} column has different values "
                f"for {clock.show(rows['time'][again & differs].iloc[0])}. "
                f"Keep one of them.{holders[0].part.table.sheet_hint}"
            )
        rows = rows[~again]
        if role == "observed":
            revised = (differs[~again] & rows["time"].duplicated()).sum()
            log.add("dropped", revised, f"{counted(revised, 'measurement')} that a later issue corrects.")
            rows = rows.drop_duplicates("time", keep="last")
    return rows if role == "forecast" else rows.drop(columns="issued"), "".join(units)


def ahead_of_issue(rows: pd.DataFrame, options: Options, log: Log) -> pd.DataFrame:
    """Keep what each issue says of the future. Issues too short to fill a segment are joined instead."""
    if not rows["issued"].any() or options.deadline is not None:
        return rows
    past = rows["time"] < rows["issued"]
    if not past.all() and not any(_too_short(some, options.length) for some in (rows, rows[~past])):
        log.add("dropped", past.sum(), f"{counted(past.sum(), 'forecast value')} for times before their issue.")
        return rows[~past].copy()
    # A value issued after its time is used only for want of an earlier one.
    late = rows[past & ~rows["time"].isin(rows["time"][~past])].drop_duplicates("time")
    newest = pd.concat([rows[~past].drop_duplicates("time", keep="last"), late]).sort_values("time")
    text = (
        "The issues of the forecast are too short for a segment, so each time takes its newest value. "
        "The model expects one forecast, made before the segment starts."
    )
    log.add("warning", len(newest), text)
    text = f"{counted(len(late), 'forecast value')} issued after their own time, and kept for want of an earlier one."
    log.add("warning", len(late), text)
    spare = len(rows) - len(newest)
    log.add("dropped", spare, f"{counted(spare, 'forecast value')} for times that another issue serves.")
    return newest.assign(made=newest["issued"], issued=0)


def _too_short(rows: pd.DataFrame, length: int) -> bool:
    times = rows.groupby("issued")["time"]
    return times.ngroups > 1 and (times.max() - times.min()).median() < min(length, DAY_SECONDS) / 2
