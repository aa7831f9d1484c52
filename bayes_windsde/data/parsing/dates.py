"""Calendar dates in any usual spelling. The order of day and month is decided from all of them."""

import re
from collections.abc import Callable

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.data.account import Log
from bayes_windsde.data.files.cells import day_number
from bayes_windsde.data.text import option, quote
from bayes_windsde.errors import DataError


def parse_dates(texts: list[str], dayfirst: bool | None, place: Callable[[int], str], log: Log) -> Floats:
    """Return days since 1970 for the distinct dates of a column, NaN for what is no date."""
    if all(re.match(r"\d{4}-\d\d-\d\d", text) for text in texts):
        return np.array([day_number(text, "ymd") for text in texts], float)
    days = {order: np.array([day_number(text, order) for text in texts], float) for order in ("dmy", "mdy", "ymd")}
    if np.array_equal(days["dmy"], days["mdy"], equal_nan=True) and np.isnan(days["ymd"]).all():
        return days["dmy"]
    if dayfirst is not None:
        return days["dmy" if dayfirst else "mdy"]
    valid = {order: np.unique(found[~np.isnan(found)]) for order, found in days.items()}
    count = {order: np.count_nonzero(~np.isnan(found)) for order, found in days.items()}
    fitting = [order for order in days if count[order] == max(count.values())]
    if "ymd" in fitting and all(np.ptp(valid["ymd"]) < np.ptp(valid[o]) for o in fitting if o != "ymd"):
        return days["ymd"]
    fitting = [order for order in fitting if order != "ymd"]
    if len(fitting) == 2:
        differing = np.flatnonzero(np.nan_to_num(days["dmy"]) != np.nan_to_num(days["mdy"]))
        if not len(differing):
            return days["dmy"]
        example = texts[differing[0]].strip()
        unbroken = [o for o in fitting if len(valid[o]) > 2 and np.ptp(valid[o]) == len(valid[o]) - 1]
        if re.search(r"\d\. ?\d+\. ?\d", example):
            fitting = ["dmy"]  # no country writes the month first with points
        elif len(unbroken) == 1:
            fitting = unbroken
            text = (
                f"Dates such as {quote(example)} were read {'day' if fitting == ['dmy'] else 'month'} first, "
                f"since only that makes the days follow one another. Settle it with {option('dayfirst')}."
            )
            log.add("warning", len(differing), text)
        else:
            raise DataError(
                f"{place(differing[0])}: {quote(example)} may have the day or the month first, and no other "
                f"date tells. Give {option('dayfirst', True)} or dayfirst=False."
            )
    log.settled["dayfirst"] = fitting == ["dmy"]
    return days[fitting[0]]
