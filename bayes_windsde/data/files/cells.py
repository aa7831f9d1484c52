"""What one cell looks like: a number, a date or text. Finding the header needs that much."""

import datetime as dt
import re
import unicodedata
from functools import lru_cache

import numpy as np

from bayes_windsde.data.text import words

_LOOKS = re.compile(
    r"[-+\u2212(]? ?(\d{1,3}([ .,'\u2019]\d{3})+|\d*)([.,]\d*)?(e[-+]?\d+)?[-)]?( ?([kmg]?wh?|%))?", re.I
)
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
CLOCK = r"[0-9]{1,2}[ABab]?[:h][0-9]{2}"
# Times of day with no colon: "T13", " 13", "T1300", " 13.00", " 1 PM", " 02*", " 13-14", " HE13".
_DATE = "[0-9]+[-./][0-9A-Za-z]+[-./][0-9]+"
RESPELLINGS = (
    ("([0-9]) ?[~\u301c\u2014] ?([0-9])", r"\1 - \2"),
    (r"([0-9]) [Kk]l\.? ", r"\1 "),
    (r"([0-9]T[0-9]{2})(Z|[+-]|$)", r"\1:00\2"),
    (r"([0-9]T[0-9]{2})([0-9]{2})(?:00)?", r"\1:\2"),
    (rf"^({_DATE} [0-9]{{1,2}})( ?[AaPp]\.?[Mm]\.?(?: [A-Z]+)?|[*XABab]|)$", r"\1:00\2"),
    (f"^({_DATE} [0-9]{{1,2}})([ABab]?) ?[-\u2013] ?([0-9]{{1,2}})[ABab]?$", r"\1\2:00 - \3:00"),
    (rf"^({_DATE}) HE ?([0-9]{{1,2}})([*XAB]?)$", r"\1 \2:00\3 HE"),
    (rf"^({_DATE} [0-9]{{1,2}})\.([0-9]{{2}})(?:\.00)?$", r"\1:\2"),
)


def day_number(text: str, order: str) -> float:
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


def respelled(stamp: str) -> str:
    for pattern, plain in RESPELLINGS:
        stamp = re.sub(pattern, plain, stamp)
    return stamp


def plain_time(cell: str) -> str:
    """Return a time of day with a dash for any sign of a range, and "h" for any word after the hour.

    Examples
    --------
    >>> plain_time("6:00~6:30"), plain_time("0600-0630"), plain_time("6 Uhr bis 7 Uhr"), plain_time("02:00 (DST)")
    ('6:00 - 6:30', '06:00 - 06:30', '6h - 7h', '02:00*')
    """
    text = " ".join(unicodedata.normalize("NFKC", cell).split())
    text = re.sub(r"(?<=\d) ?(Uhr|[\u6642\u65f6\uc2dc])", "" if ":" in text else "h", text)
    text = re.sub(r"(?<=[\dh])( ?[~\u301c\u2014] ?| (to|bis|[a\xe0]) )(?=\d)", " - ", text)
    text = re.sub(r"^([0-2]\d)([0-5][05]) ?- ?([0-2]\d)([0-5][05])$", r"\1:\2 - \3:\4", text)
    return re.sub(r"(?<=\d) ?\(?DST\)?$", "*", text)


@lru_cache(maxsize=1024)
def looks_dated(cell: str) -> bool:
    date = re.split(rf"{CLOCK}| - ", respelled(cell.strip())[:80], maxsplit=1)[0]
    if len(re.findall(r"[^\W\d_]{3,}", date)) > 2 or re.match(r"\W*[^\W\d]+\W*:", date):
        return False
    return any(not np.isnan(day_number(date, order)) for order in ("dmy", "mdy", "ymd"))


def looks_numeric(cell: str) -> bool:
    text = unicodedata.normalize("NFKC", cell).strip()
    return len(text) < 40 and bool(re.search(r"\d", text) and _LOOKS.fullmatch(text))


def kind(cell: str) -> str:
    if not cell.strip():
        return ""
    # The digits after the date decide nothing, and a column has few dates.
    if match := re.match(r"(\d+[-./]\d+[-./]\d+)[ T]\d\d:\d\d", cell):
        return "date" if looks_dated(match[1]) else "text"
    return "number" if looks_numeric(cell) else "date" if looks_dated(cell) else "text"
