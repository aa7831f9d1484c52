"""Selected rows become one series in elapsed time: repeats are settled and several series are summed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats
from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly import zones
from bayes_windsde.data.assembly.codes import without_codes
from bayes_windsde.data.assembly.intervals import starts
from bayes_windsde.data.assembly.remedies import for_clash, unchosen
from bayes_windsde.data.assembly.scale import MARGIN
from bayes_windsde.data.assembly.steps import steadied
from bayes_windsde.data.files.cells import looks_numeric
from bayes_windsde.data.files.table import Table, all_columns
from bayes_windsde.data.options import DAY_SECONDS, Options
from bayes_windsde.data.parsing.clocks import Stamps, first_pass
from bayes_windsde.data.parsing.columns import kinds
from bayes_windsde.data.parsing.records import Records
from bayes_windsde.data.parsing.selection import Selection
from bayes_windsde.data.text import ASK_ZONE, counted, listing, option, quote
from bayes_windsde.errors import DataError


@dataclass(frozen=True)
class Series:
    """Columns `time`, `issued` (0 if unknown), `offset` and one for each role; no stamp twice in an issue.

    `time` is the start of each interval. `edge` is what the stamps were taken for, "start" or "end", and is
    empty where they name whole intervals.
    """

    frame: pd.DataFrame
    units: dict[str, str]
    part: Selection
    edge: str


def extract(records: Records, options: Options, predicting: bool, log: Log) -> Series:
    part, table, stamps, frame = records.part, records.part.table, records.stamps, records.values.copy(deep=False)
    options = replace(options, tz=part.zone or options.tz)
    amounts = frame.drop(columns="exclude", errors="ignore")
    filled = amounts.notna().any(axis=1).to_numpy() | amounts.columns.empty
    frame["issued"] = 0 if records.issued is None else first_pass(records.issued, options.tz).astype(np.int64)
    frame["offset"] = stamps.offset
    frame["time"] = stamps.wall - np.nan_to_num(stamps.offset)
    if (
        len(part.time) == 1
        and part.lead is None
        and options.length <= DAY_SECONDS
        and not (stamps.wall % DAY_SECONDS).any()
        and len(frame) > 3 * len(np.unique(stamps.wall))
    ):
        raise DataError(
            f"{table.name}: {quote(part.time[0])} has no time of day, and no other column was recognised as one. "
            f"Give both as {option('time')}. {all_columns([table])}"
        )
    keys = _series_keys(table, part, frame)
    frame["series"] = table.frame.groupby(keys, dropna=False).ngroup().to_numpy() if keys else 0
    without_codes(frame, table, part.roles, options.capacity, log)
    overlap = records.issued is not None and _issues_overlap(frame)
    if not overlap and "forecast" not in frame:
        frame["issued"] = 0
    apart = frame["series"].to_numpy() + overlap * frame["issued"].to_numpy() * (frame["series"].max() + 1)
    frame["time"], unsure = zones.instants(stamps, apart, filled, table, options.tz, predicting, log)
    del apart
    if "observed" in frame:
        frame.loc[unsure, "observed"] = np.nan  # it might be known only an hour later
    frame = frame.dropna(subset="time").astype({"time": np.int64})
    frame = _without_repeats(frame, table, stamps, part, options, log)
    if keys:
        if not overlap:
            # A sum is known once its last part is.
            frame["issued"] = frame.groupby("time")["issued"].transform("max")
        frame = _summed(frame, table, keys, part, log)
    steady = steadied(frame["time"].to_numpy(), log)
    begin = starts(steady, frame["issued"].to_numpy(), stamps.length) if stamps.ends else steady
    if begin is None:
        raise DataError(
            f"{table.name} has one time only, so the start of the interval that it ends is unknown. Give more rows."
        )
    return Series(
        frame.assign(time=begin), records.units, part, "" if stamps.whole else "end" if stamps.ends else "start"
    )


def _issues_overlap(frame: pd.DataFrame) -> bool:
    """Say whether a series has a time in several issues, other than in the hour that the clocks repeat."""
    again = frame.duplicated(["series", "time"]) if frame["series"].any() else frame["time"].duplicated()
    return bool(again.any()) and not zones.like_clock_change(frame["time"][again].unique())


def _in_order(frame: pd.DataFrame) -> bool:
    """Say whether the rows rise by issue and then by time. That rules out repeats, and needs no large table."""
    issued, time = frame["issued"].to_numpy(), frame["time"].to_numpy()
    return bool(((issued[1:] > issued[:-1]) | ((issued[1:] == issued[:-1]) & (time[1:] > time[:-1]))).all())


def _series_keys(table: Table, part: Selection, frame: pd.DataFrame) -> list[str]:
    """Return the label columns that tell apart the series of a long table."""
    keys = [column for column in part.selected if table.frame[column].nunique() > 1]
    # Where nearly every row has an issue time of its own, that would hide the labels that tell series apart.
    runs = frame["issued"].nunique() < len(frame) / 2
    if (runs and _in_order(frame)) or frame["time"].duplicated().mean() < 0.01:
        return keys

    def slots(columns: list[str]) -> pd.Series:
        labels = [table.frame[column].to_numpy() for column in columns]
        return frame.groupby([issued, frame["time"], *labels], dropna=False, sort=False).size()

    issued = frame["issued"] * runs
    dated = [column for column, held in kinds(table).items() if held in ("stamp", "date", "clock")]
    taken = {*part.time, part.issued, part.lead and part.lead.column, *part.roles.values(), *dated}
    sizes = slots(keys)
    most = 2 * slots([]).max()
    spare = [c for c in table.columns if c not in taken and 1 < table.frame[c].nunique(dropna=False) <= most]
    while spare and (sizes > 1).mean() > 0.05:
        if zones.like_clock_change(sizes[sizes > 1].index.get_level_values(1).to_numpy()):
            break
        tried = {column: slots([*keys, column]) for column in spare}
        useful = [column for column in spare if len(tried[column]) > 1.02 * len(sizes)]
        if not useful:
            break
        # Names before numbers: a capacity also tells series apart, but is no label to choose by.
        best = max(useful, key=lambda c: (not all(map(looks_numeric, table.sample(c))), len(tried[c])))
        keys.append(best)
        spare.remove(best)
        sizes = tried[best]
    if keys and not part.selected:
        raise unchosen(table, keys, spare)
    return keys


def _without_repeats(
    frame: pd.DataFrame, table: Table, stamps: Stamps, part: Selection, options: Options, log: Log
) -> pd.DataFrame:
    """Merge the rows that share a stamp and agree. Rows that disagree are for the user to settle."""
    if _in_order(frame) or frame["time"].is_unique:
        return frame
    slot, roles = ["series", "issued", "time"], list(part.roles)
    repeats = frame[frame.duplicated(slot, keep=False)]
    if repeats.empty:
        return frame
    same = repeats.groupby(slot)[roles]
    clash = repeats[(same.transform("max") > same.transform("min")).any(axis=1)]
    if len(clash):
        first, *_, second = clash.index[(clash[slot] == clash[slot].iloc[0]).all(axis=1)]
        if not _autumn(stamps.wall[clash.index], stamps.offset[clash.index]):
            remedy = for_clash(part, first, second)
        elif options.tz is None:
            remedy = f"That happens when the clocks go back. {ASK_ZONE}"
        else:
            remedy = f"The clocks do not go back then in {options.tz}. Check {option('tz')}, or remove one."
        raise DataError(
            f"{table.place(first)} and {table.place(second)} give different values for "
            f"{zones.written(stamps.wall[first])}. {remedy}{table.sheet_hint}"
        )
    extra = repeats.index[repeats.duplicated(slot)]
    frame.loc[repeats.index, roles] = same.transform("max")
    text = f"{counted(len(extra), 'row')} that repeat another row's time and values"
    if options.tz is None and _autumn(stamps.wall[extra], stamps.offset[extra]):
        log.add("warning", 1, f"An hour is repeated, as when the clocks go back. {ASK_ZONE}")
    log.add("dropped", len(extra), f"{text} (first: {table.place(extra[0])}).")
    return frame.drop(extra)


def _autumn(wall: Floats, offset: Floats) -> bool:
    return bool(np.isnan(offset).all() and zones.like_clock_change(wall))


def _summed(frame: pd.DataFrame, table: Table, keys: list[str], part: Selection, log: Log) -> pd.DataFrame:
    count = frame["series"].nunique()
    firsts = frame.drop_duplicates("series").index
    names = sorted(" / ".join(map(str, row)) for row in table.frame[keys].iloc[firsts].to_numpy())
    log.add("info", count, f"The sum of {count} series: {listing(names, 12)}.")
    amounts = [role for role in part.roles if role != "exclude"]
    for role in [r for r in amounts if r != "capacity" and "capacity" in amounts]:
        # A spike in one series can hide in the sum. Many would mean a wrong unit, which the sum shows.
        spike = (frame[role] > (1 + MARGIN) * frame["capacity"]) & (frame["capacity"] > 0)
        if 0 < spike.sum() <= max(3, len(spike) / 100):
            text = f"{counted(spike.sum(), f'{role} value')} far above the capacity of their own series"
            log.add("missing", spike.sum(), f"{text} (first: {table.place(spike.idxmax())}).")
            frame.loc[spike, role] = np.nan
    slots = frame.groupby(["issued", "time"])
    present = slots[amounts].count()
    total = slots[amounts].sum().where(present == count)
    for role in amounts:
        partial = ((present[role] > 0) & (present[role] < count)).sum()
        log.add("missing", partial, f"The {role} sum at {counted(partial, 'time')}, where a series has no value.")
    rest = [column for column in ("offset", "exclude") if column in frame]
    return total.join(slots[rest].max()).reset_index()
