"""Which columns may serve a role, and the question to ask where no one of them plainly does."""

import re

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.table import Table, all_columns
from bayes_windsde.data.parsing import columns
from bayes_windsde.data.parsing.clocks import floats
from bayes_windsde.data.parsing.selection import Selection
from bayes_windsde.data.text import listing, option, quote, words
from bayes_windsde.errors import DataError

TURBINE = r"turbin|\b(wtg|wec|wea|wt|aerogenerador|eolienne) ?\d*\b"
_NO_FORECAST = r"profile|factor|availab|possible|potential|set ?point|limit|reactive|\b(lat|lon|code|status|count)\b"


def candidates(
    wholes: list[Selection], used: list[Selection], role: str, log: Log
) -> list[tuple[Selection, list[str]]]:
    """Return the columns that may serve a role: not taken, of the same fleet as those that are, and no band's edge."""
    wanted = columns.fleet([column for part in used for column in part.roles.values()])
    others = [column for part in wholes for column in part.values() if column not in part.roles.values()]
    # A capacity belongs with the output of its own fleet, where that was not chosen.
    rivals = columns.fleet([column for column in others if not columns.suggests(column, "capacity")]) - wanted
    if role == "capacity" and not wanted:
        wanted = rivals & {"wind"}
    free = []
    for part in wholes:
        names = [column for column in part.values() if column not in part.roles.values()]
        kept = [
            c
            for c in names
            if columns.fits_fleet(c, wanted)
            and not (columns.fleet([c]) & rivals - {"wind"} if role == "capacity" else columns.says_band(c))
        ]
        passed = [quote(column) for column in names if column not in kept and columns.suggests(column, role)]
        if passed and not columns.named_like(kept, role):
            log.taken.append(f"not {listing(passed)} for {role} (another fleet's, or the edge of a band)")
            text = f"{listing(passed)} reads like another fleet's, or the edge of a band, and was not taken for {role}"
            log.add("warning" if role == "observed" else "info", 1, f"{text}. To take it, give {option(role)}.")
        free.append((part, kept))
    return free


def which_column(wholes: list[Selection], role: str, found: list[tuple[Table, str]]) -> DataError:
    """`found` has the columns whose names fit the role."""
    every, names = all_columns([whole.table for whole in wholes]), [name for _, name in found]
    offers = names + [column for whole in wholes if role == "forecast" for column in _forecasts(whole, wholes)]
    if not offers:
        return DataError(
            f"{wholes[0].table.name} seems to hold no forecast, and the bands are made around one. Add the file of "
            f"forecasts to the source, or name the column with {option(role)}. {every}"
        )
    example = min(offers, key=lambda name: not columns.says_centre(name))
    if len(names) > 1 and _are_turbines(names):
        example = " + ".join(names)
    what = f"could be {listing(map(quote, names))}" if found else "was not recognised"
    table = found[0][0] if found else next(whole.table for whole in wholes if example in whole.table.columns)
    return DataError(f"{table.name}: the {role} column {what}. Name it with {option(role, example)}. {every}")


def _are_turbines(names: list[str]) -> bool:
    alike = len({re.sub(r"\d+", "", name) for name in names}) == 1
    return alike and bool(re.search(rf"{TURBINE}|\bt ?\d+\b", words(names[0])))


def _forecasts(whole: Selection, wholes: list[Selection]) -> list[str]:
    """Return the columns that may be a forecast: they vary, and are not the measurements in another unit."""
    table, values = whole.table, whole.values()
    observed = columns.named_like([c for other in wholes for c in other.values()], "observed")
    measured = [floats(table.frame[column].iloc[:2000]) for column in values if column in observed]
    medians = [
        c for c, held in columns.kinds(table).items() if held == "number" and re.search(r"\b[pq] ?50\b", words(c))
    ]
    return medians + [
        column
        for column in values
        if not (columns.suggests(column, "capacity") or (column in observed and not columns.says_centre(column)))
        and not (columns.says_band(column) or re.search(_NO_FORECAST, words(column)))
        and columns.fits_fleet(column, columns.fleet(observed))
        and not columns.is_constant(table, column)
        and not any(_proportional(floats(table.frame[column].iloc[:2000]), other) for other in measured)
    ]


def _proportional(values: Floats, measured: Floats) -> bool:
    both = (values > 0) & (measured > 0)
    ratio = values[both] / measured[both]
    return bool(both.sum() > 5 and np.median(abs(ratio / np.median(ratio) - 1)) < 0.002)
