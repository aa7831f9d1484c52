"""What a table's columns are, from their names and their cells."""

import re
from collections import Counter
from weakref import WeakKeyDictionary

import numpy as np

from bayes_windsde.data.files.cells import CLOCK, kind, plain_time, respelled
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.parsing.clocks import PERIOD_LABEL, floats
from bayes_windsde.data.parsing.time_names import says_lead, says_period
from bayes_windsde.data.text import words

# Patterns over `words(name)`. For each role, the earlier pattern is the surer sign.
_SIGNS = {
    "forecast": [r"forecast|\bfc(a?st)?\b|progno|previs|\bprev\b|predic|pronost|voorspel|verwacht|\bday ?ahead"],
    "observed": [
        r"observ|\bobs\b|actual|measur|meter(ed|ing)|\breal(is|iz|e?\b)|\bist(wert)?\b|hochrechn|gemessen"
        r"|messwert|mesur|medid|gemeten|outturn",
        r"generat|produ[ck]|output|power|erzeug|einspeis|\bgen\b",
    ],
    "capacity": [r"capacit(y|e|eit|a)\b(?! factor)|capacidad|kapazit|install|nameplate"],
}
_OTHER_QUANTITY = (
    r"\b(load(?! factor)|demand|price|speed|direction|temp|temperature|error|[pq] ?\d\d|flag|id|unnamed)\b"
    r"|confidence|quantile|curtail|consum|consomm|\btype$|^(year|month|week|day|hour|period)$"
)
_SIDE = r"(low(er|est)?|lo|high(er|est)?|hi|upper|min(imum)?|max(imum)?|lb|ub|untere?|obere?|inf(erior)?|sup(erior)?)"
_BAND = (
    rf"\b{_SIDE}( ?(bound|band|limit|edge|grenze|ci|pi|\d+|%))*( [kmg]?wh?)?$"
    rf"|\b{_SIDE} (bound|band|limit|forecast|power)"
    r"|\b(std|sd|stdev|stddev|sigma|spread|uncertainty)\b"
    r"|\b([pq] ?0 (?!5\b)\d+|p ?[1-9]|(?!50)\d\d?(th)? (%|percentile|pct))( |$)"
)
_CENTRE = r"\b(median|mean|mid|expected|central|best|point|[pq]? ?50(th)?|q? ?0 50*)\b|ahead"
# Each group has kinds of fleet that exclude one another.
_FLEETS = (
    {
        "wind": r"wind|eoli|\bvind",
        "solar": r"solar|\bpv\b|photovolt|\b[km]wp\b",
        "hydro": "hydro",
        "other": r"batter|storage|thermal|nuclear",
    },
    {"onshore": "onshore", "offshore": "offshore"},
)
_TIME_OF_DAY = (
    rf"(?i)(he ?)?{CLOCK}|(he|hour|h)[ _]?\d\d?$|(hour ?|h)?\d\d?[ab]? ?q[1-4]$|\d\d? ?(h$|[ap]m\b)"
    r"|\d\d?([.,]\d\d)?h?\s*[-\u2013]\s*\d\d?([.,]\d\d)?h?$"
)
_WORD = r"(?i:day[ _-]?ahead)|[A-Z]?[a-z\xdf-\xff]+|[^\W\d_a-z]+(?![a-z])"
_KINDS: WeakKeyDictionary[Table, dict[str, str]] = WeakKeyDictionary()
_JOINTS = " _-.:/|,"


def kinds(table: Table) -> dict[str, str]:
    """Say for each column whether it mostly holds a stamp, date, clock, number or text; "" if nothing."""
    if table not in _KINDS:
        _KINDS[table] = _kinds(table)
    return _KINDS[table]


def _kinds(table: Table) -> dict[str, str]:
    found = {}
    for column in table.columns:
        if table.frame[column].dtype.kind == "f":
            found[column] = "number" if table.frame[column].notna().any() else ""
            continue
        sample = table.sample(column)
        tally = Counter("clock" if re.match(_TIME_OF_DAY, plain_time(cell)) else kind(cell) for cell in sample)
        if tally["number"] and not any(re.search(r"\d", cell) for cell in sample if kind(cell) == "text"):
            del tally["text"]  # marks for "missing" may outnumber the numbers
        found[column] = tally.most_common(1)[0][0] if tally else ""
        # "Q1" or "P10" alone may name a series, but not so many of them under such a heading.
        if found[column] == "text" and says_period(column) and len(set(filter(PERIOD_LABEL.fullmatch, sample))) > 12:
            found[column] = "clock"
        if found[column] == "date":
            clocks = {match[0] for cell in sample if (match := re.search(CLOCK, respelled(cell)))}
            found[column] = "stamp" if len(clocks) > 1 else "date"
    return found


def value_columns(table: Table, taken: list[str]) -> list[str]:
    """Return the columns that may hold power: numbers, or nothing yet, but no count of rows or periods."""
    return [
        column
        for column, held in kinds(table).items()
        if column not in taken
        and not other_quantity(column)
        and (held == "number" or (held in ("", "text") and _awaited(table, column)))
        and not _counts_rows(table, column)
    ]


def _awaited(table: Table, column: str) -> bool:
    named = any(suggests(column, role) for role in ("observed", "forecast"))
    return named and all(len(re.findall(r"\w", cell)) < 5 for cell in table.sample(column))


def _counts_rows(table: Table, column: str) -> bool:
    if not re.fullmatch(r"column 0|index|row|n[or]?|unnamed 0|", words(column)):
        return (says_period(column) or says_lead(column)) and cycles(table, column)
    steps = np.diff(floats(table.frame[column].iloc[:20]))
    return bool(len(steps) and (abs(steps) == 1).all())


def cycles(table: Table, column: str) -> bool:
    """Say whether a column counts up by one and starts again, as the hours of days do."""
    numbers = floats(table.frame[column].iloc[:5000])
    steps = abs(np.diff(numbers))
    steps = steps[steps != 0]
    return bool(len(steps) > 22 and (steps == 1).mean() > 0.85 and (steps > 21).any() and np.nanmax(numbers) <= 300)


def suggests(name: str, role: str) -> bool:
    return bool(named_like([name], role))


def without_role(name: str, role: str) -> list[str]:
    """Return what is left of a name without a role's words, for the surer words first: "north" of "north_actual"."""
    found, text = [], without_unit(name)
    for sign in _SIGNS[role]:
        for match in reversed(list(re.finditer(_WORD, text))):
            if re.search(sign, words(match[0])):
                text = f"{text[: match.start()].rstrip(_JOINTS + '([')} {text[match.end() :].lstrip(_JOINTS + ')]')}"
        found.append(text.strip())
    return found


def without_unit(name: str) -> str:
    return re.sub(r"(?i)[ _]*[(\[]([kmg]?wh?|%|p\.?u\.?)[)\]]|[ _][kmg]wh?$", "", name)


def other_quantity(name: str) -> bool:
    return bool(re.search(_OTHER_QUANTITY, words(name)))


def says_band(name: str) -> bool:
    """Say whether a name is that of a band's edge or width, such as "forecast_low"."""
    return bool(re.search(_BAND, words(name)))


def says_centre(name: str) -> bool:
    """Say whether a name or a label is that of the forecast to prefer: a median, a mean or a day-ahead one."""
    return bool(re.search(_CENTRE, words(name)))


def fleet(names: list[str]) -> set[str]:
    """Return the kinds of fleet that some names speak of, such as "wind" and "offshore"."""
    text = " ".join(map(words, names))
    return {one for group in _FLEETS for one, sign in group.items() if re.search(sign, text)}


def fits_fleet(name: str, wanted: set[str]) -> bool:
    """Say whether a name may be about the fleet that is `wanted`: it speaks of no other."""
    own = fleet([name])
    return all(not (own & group.keys()) or wanted & group.keys() <= own for group in _FLEETS)


def is_constant(table: Table, column: str) -> bool:
    """Say whether a column has one value at most in each file, as a code has."""
    head = table.frame[column].iloc[:20_000]
    return len(head) > len(table.files) and bool(head.groupby(table.file[: len(head)]).nunique().max() <= 1)


def plainly_power(name: str) -> bool:
    """Say whether a name such as "wind (MW)" names power and nothing more."""
    return bool(re.fullmatch(r"((wind|total|value|energy|[kmg]?wh?|pu|%) ?)+", words(name)))


def named_like(names: list[str], role: str) -> list[str]:
    """Return the names that speak of a role, and of wind where that narrows them down."""
    rivals = {"observed": ["forecast", "capacity"], "forecast": ["capacity"], "capacity": []}[role]
    spoken = {
        name: words(name)
        for name in names
        if not other_quantity(name) and not any(re.search(_SIGNS[rival][0], words(name)) for rival in rivals)
    }
    if "wind" in fleet(names):
        spoken = {name: text for name, text in spoken.items() if fits_fleet(name, {"wind"})}
    for sign in _SIGNS[role]:
        if matches := [name for name, text in spoken.items() if re.search(sign, text)]:
            return [name for name in matches if "wind" in fleet([name])] or matches
    return []
