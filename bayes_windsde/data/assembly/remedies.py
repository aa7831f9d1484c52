"""What to offer where rows give several values for one time."""

import re

import numpy as np

from bayes_windsde.data.files.table import Table
from bayes_windsde.data.parsing.columns import kinds, says_band, says_centre
from bayes_windsde.data.parsing.issue_times import FILENAME, time_in_name
from bayes_windsde.data.parsing.offers import TURBINE
from bayes_windsde.data.parsing.roles import bare_name
from bayes_windsde.data.parsing.selection import Selection
from bayes_windsde.data.text import listing, option, quote, words
from bayes_windsde.errors import DataError


def unchosen(table: Table, keys: list[str], spare: list[str]) -> DataError:
    """`keys` are the columns that tell the series apart."""
    labels = {column: [str(v).strip() for v in table.frame[column].dropna().unique()] for column in keys + spare}
    labels = {c: values for c, values in labels.items() if c in keys or not re.search(r"\d", "".join(values))}
    choices = "; ".join(f"{quote(column)}: {listing(map(quote, values), 15)}" for column, values in labels.items())
    column, values = keys[0], labels[keys[0]]
    chosen = values if re.search(TURBINE, words(f"{column} {values[0]}")) else [_central(column, values)]
    example = quote(chosen[0]) if len(chosen) == 1 else f"[{', '.join(map(quote, chosen))}]"
    flags = " ".join(f"--where {quote(f'{column}={value}')}" for value in chosen)
    return DataError(
        f"{table.name} has several series at each time. "
        f"Choose with where={{{quote(column)}: {example}}} ({flags}); the series chosen are summed. "
        f"To keep them apart, use read_sites (--by). The choices are {choices}."
    )


def _central(column: str, labels: list[str]) -> str:
    """Among quantiles, return the median or the nearest to it. Otherwise the first label that is no band's edge."""
    numbers = [re.search(r"\d+([.,]\d+)?", label) for label in labels]
    levels = re.search(r"quantil|percentil|prob|level|\b(q|p|tau|poe)\b", words(column))
    if all(numbers) and (levels or all(re.fullmatch(r"(?i)[pq]\d\d|0[.,]\d+|\d+ ?%", label) for label in labels)):
        values = np.array([float(number[0].replace(",", ".")) for number in numbers if number])
        return labels[abs(values - (0.5 if values.max() <= 1 else 50)).argmin()]
    return min(labels, key=lambda label: (not says_centre(label), says_band(label)))


def for_clash(part: Selection, first: int, second: int) -> str:
    """Offer the option that would tell two rows apart, if there is one."""
    remedy = _apart(part, first, second)
    return f"{remedy} Otherwise remove one." if remedy else "Nothing else tells them apart, so remove one."


def _apart(part: Selection, first: int, second: int) -> str:
    table, held = part.table, kinds(part.table)
    files = [table.files[i] for i in table.file[[first, second]]]
    differing = [
        column
        for column in table.columns
        if column not in part.roles.values() and table.frame[column].iloc[[first, second]].nunique() > 1
    ]
    if dated := [column for column in differing if held[column] in ("stamp", "date")]:
        return f"If they are two issues of the forecast, give {option('issued', dated[0])}."
    if len({match[0] for name in files if (match := time_in_name(name))}) == 2 and part.issued != FILENAME:
        return f"If the files' names say when they were issued, give {option('issued', FILENAME)}."
    if labels := [column for column in differing if held[column] == "text"]:
        choice = f"{labels[0]}={str(table.frame[labels[0]].iloc[first]).strip()}"
        return f"If they are different series, choose one, as in {option('where', choice)}."
    if _undated(files[0]) == _undated(files[1]):
        return ""
    series = dict.fromkeys(map(_undated, table.files))
    sums = [
        option(role, " + ".join(f"{name}:{column}" for name in series))
        for role, column in part.roles.items()
        if role != "exclude"
    ]
    return f"If the files are parts of one farm, such as its turbines, give their sum: {' and '.join(sums)}."


def _undated(file: str) -> str:
    """Return a pattern that matches a file, and those of the same series for other months."""
    name = re.sub(r'(?<!\d)(19|20)\d\d([-_.]?\d\d){0,2}(?!\d)|"', "*", bare_name(file))
    return re.sub(r"[\[\]:+]", "?", name)
