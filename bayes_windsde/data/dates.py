"""Calendar dates in any usual spelling. The order of day and month is decided from all of them."""

import datetime as dt
import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from bayes_windsde.data.reading import Log
from bayes_windsde.data.text import option, quote, words
from bayes_windsde.errors import DataError

# English, German, French, Spanish, Portuguese, Italian, Dutch and Nordic; a name may be cut short.
_NAMES = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre desember",
)
_MONTHS = {
    name[:size]: month
    for month, names in enumerate(_NAMES, 1)
    for name in names.split()
    for size in range(3, len(name) + 1)
}
_EPOCH = dt.date(1970, 1, 1).toordinal()
CLOCK = r"[0-9]{1,2}[:h][0-9]{2}"
# Times of day with no colon: "T13", " 13", "T1300", " 13.00", " 1 PM".
RESPELLINGS = (
    (r"([0-9]T[0-9]{2})(Z|[+-]|$)", r"\1:00\2"),
    (r"([0-9]T[0-9]{2})([0-9]{2})(?:00)?", r"\1:\2"),
    (r"^([0-9]+[-./][0-9]+[-./][0-9]+ [0-9]{1,2})( ?[AaPp][Mm]|)$", r"\1:00\2"),
    (r"^([0-9]+[-./][0-9]+[-./][0-9]+ [0-9]{1,2})\.([0-9]{2})(?:\.00)?$", r"\1:\2"),
)


def _day(text: str, order: str) -> float:
    """Return days since 1970, or NaN. `order` counts only where the text itself does not tell."""
    if len(text) > 60:
        return np.nan
    tokens = re.findall(r"[0-9]+|[a-z]+", words(text))
    numbers = [token for token in tokens if token.isdigit()]
    months = [_MONTHS[token] for token in tokens if token in _MONTHS]
    sizes = [len(number) for number in numbers]
    if months and len(numbers) == 2:
        year, day = numbers if sizes[0] == 4 else numbers[::-1]
        month = str(months[-1])
    elif months and sizes == [4]:
        year, month, day = numbers[0], str(months[-1]), "1"
    elif sizes == [8]:
        year, month, day = numbers[0][:4], numbers[0][4:6], numbers[0][6:]
    elif len(numbers) == 3:
        fields = dict(zip("ymd" if sizes[0] == 4 else order, numbers, strict=True))
        year, month, day = fields["y"], fields["m"], fields["d"]
    elif re.fullmatch(r"\d{4}[-/]\d\d|\d\d/\d{4}", text.strip()):
        month, year, day = *sorted(numbers, key=len), "1"
    else:
        return np.nan
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return np.nan
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return dt.date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return np.nan


def looks_dated(cell: str) -> bool:
    cell = cell.strip()
    for pattern, plain in RESPELLINGS:
        cell = re.sub(pattern, plain, cell)
    date = re.split(rf"{CLOCK}| - ", cell[:80], maxsplit=1)[0]
    if len(re.findall(r"[^\W\d_]{3,}", date)) > 2 or re.match(r"\W*[^\W\d]+\W*:", date):
        return False
    return any(not np.isnan(_day(date, order)) for order in ("dmy", "mdy", "ymd"))


def parse_dates(texts: list[str], dayfirst: bool | None, place: Callable[[int], str], log: Log) -> NDArray[np.float64]:
    """Return days since 1970 for the distinct dates of a column, NaN for what is no date."""
    days = {order: np.array([_day(text, order) for text in texts], float) for order in ("dmy", "mdy", "ymd")}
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
