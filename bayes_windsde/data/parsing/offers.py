"""The question to ask where no one column serves a role, with a column that would be a right answer."""

import re

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.data.files.table import Table, all_columns
from bayes_windsde.data.parsing import columns
from bayes_windsde.data.parsing.clocks import floats
from bayes_windsde.data.parsing.selection import Selection
from bayes_windsde.data.text import listing, option, quote, words
from bayes_windsde.errors import DataError

TURBINE = r"turbin|\b(wtg|wec|wea|wt|aerogenerador|eolienne) ?\d*\b"
_NO_FORECAST = r"profile|factor|availab|possible|potential|set ?point|limit|reactive|\b(lat|lon|code|status|count)\b"


def which_column(wholes: list[Selection], role: str, found: list[tuple[Table, str]]) -> DataError:
    """`found` has the columns whose names fit the role."""
    every, names = all_columns([whole.table for whole in wholes]), [name for _, name in found]
    offers = names or [column for whole in wholes for column in _forecasts(whole, wholes)]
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
    wanted = columns.fleet([c for other in wholes for c in columns.named_like(other.values(), "observed")])
    measured = [floats(table.frame[column].iloc[:2000]) for column in values if columns.suggests(column, "observed")]
    medians = [
        c for c, held in columns.kinds(table).items() if held == "number" and re.search(r"\b[pq] ?50\b", words(c))
    ]
    return medians + [
        column
        for column in values
        if not any(columns.suggests(column, role) for role in ("observed", "capacity"))
        and not (columns.says_band(column) or re.search(_NO_FORECAST, words(column)))
        and columns.fits_fleet(column, wanted)
        and not columns.is_constant(table, column)
        and not any(_proportional(floats(table.frame[column].iloc[:2000]), other) for other in measured)
    ]


def _proportional(values: Floats, measured: Floats) -> bool:
    both = (values > 0) & (measured > 0)
    ratio = values[both] / measured[both]
    return bool(both.sum() > 5 and np.median(abs(ratio / np.median(ratio) - 1)) < 0.002)
