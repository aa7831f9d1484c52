"""The zone that a file's title states. It holds for that file, and `tz` for the others."""

import datetime as dt
import re
from contextlib import suppress
from typing import NamedTuple

from bayes_windsde.data.account import Log
from bayes_windsde.data.files.table import Table
from bayes_windsde.data.options import named_zone
from bayes_windsde.data.text import listing, option, quote
from bayes_windsde.errors import DataError

_ABBREVIATIONS = {
    r"CES?T|MES?Z|Central European": "Europe/Brussels",
    r"EES?T|Eastern European": "Europe/Helsinki",
    r"WES?T|BST|GMT ?/ ?BST|UK": "Europe/London",
    r"E[DP]?T|EST ?/ ?EDT|Eastern( Prevailing)? Time": "America/New_York",
    r"C[DP]?T|CST ?/ ?CDT|Central( Prevailing)? Time": "America/Chicago",
    r"M[DP]?T|MST ?/ ?MDT|Mountain( Prevailing)? Time": "America/Denver",
    r"P[DP]?T|PST ?/ ?PDT|Pacific( Prevailing)? Time": "America/Los_Angeles",
    "EST": "-05:00",
    "MST": "-07:00",
    "PST": "-08:00",
    "AEST": "+10:00",
    "JST|KST": "+09:00",
}


class _Zone(NamedTuple):
    """A `loose` name, such as "EST", is used by some for a clock with summer time and by others for one without."""

    zone: dt.tzinfo
    loose: bool


def _understood(text: str) -> _Zone | None:
    with suppress(DataError):
        if match := re.search(r"\b[A-Z][a-z]+(/[A-Z][\w+-]+)+|\bEtc/\w+", text):
            return _Zone(named_zone(match[0]), False)
    for names, zone in _ABBREVIATIONS.items():
        if re.match(rf"(?i:local time)?\W*({names})\b", text):
            return _Zone(named_zone(zone), True)
    with suppress(DataError):
        if match := re.search(r"(?i)(?:^\(?|utc ?|gmt ?)([+-] ?\d\d?(?::?\d\d)?)(?![\d.,])\)?(.*)", text):
            # "(UTC+01:00) Amsterdam, Berlin" is how Windows names a zone with summer time.
            return _Zone(named_zone(match[1].replace(" ", "")), bool(re.match(r" \w", match[2])) and text[0] == "(")
    if re.match(r"(?i)\W*(utc|gmt|z|coordinated universal time)\b(?! ?[+-] ?\d)", text):
        return _Zone(dt.UTC, bool(re.search("London|Dublin|Lisbon", text)))
    return None


def _offsets(zone: dt.tzinfo) -> list[dt.timedelta]:
    """Return the offsets of winter and summer."""
    return sorted(zone.utcoffset(dt.datetime(2024, month, 15)) or dt.timedelta() for month in (1, 7))


def stated_zone(table: Table, tz: dt.tzinfo | None, log: Log) -> dt.tzinfo | None:
    """Return the zone of a table's times if its title settles it."""
    if not (texts := table.title.zones):
        return None
    found = set(filter(None, map(_understood, texts)))
    states = f"The title of {table.name} states the zone {listing(map(quote, texts))}"
    if len({tuple(_offsets(zone)) for zone, _ in found}) != 1:
        kept = f"read in {tz}" if tz else f"taken as written. Give the zone with {option('tz')}"
        log.add("warning" if found or not tz else "info", 1, f"{states}, which names no one clock. Times were {kept}.")
        return None
    zone, loose = min(found, key=lambda one: (one.loose, str(one.zone)))
    own = _offsets(zone)
    if loose and tz is not None and _offsets(tz)[0] == own[0]:
        if _offsets(tz)[1] > own[1]:
            text = f"{states}, and its times were read in {tz}, with summer time. If the file's clock never changes"
            log.add("warning", 1, f"{text}, give {option('tz', str(zone))}.")
        return None
    doubt = f" If it has summer time, name the zone with {option('tz')}." * (loose and own[0] == own[1])
    log.add("warning" if doubt else "info", 1, f"{states}, so its times were read in {zone}.{doubt}")
    return zone
