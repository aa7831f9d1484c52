"""What the rows above a header state about the table: the zone of its times and the unit of its values."""

import re
from typing import NamedTuple

_ZONE_NAME = (
    r"\b(?:time ?_?zones?|tz|zeitzone|tidszone?|tidssone|tijdzone|fuseau(?: horaire)?|zona horaria|fuso \w+)\b"
    r"(?: (?:is|used|of the data))?[\s:=,;\"']*(?P<zone>\S.*)"
)
_ZONE_SENTENCE = (
    r"\b(?i:times|time ?stamps?|dates|hours|zeiten|zeitangaben|zeitstempel|(?:all )?(?:data|values)|^\W*time)\b"
    r"(?i:[ :=(]+(?:are|is|given|shown|stated|expressed|reported|sind|in|en)\b)*[ :=(]+"
    r"(?P<zone>(?:UTC|GMT|[A-Z]{1,3}[SDE]T|MES?Z)\b.*|[A-Z][a-z]+/[A-Z].*)"
)
_UNIT = r"(?P<unit>[kKMG][Ww][Hh]?|(?:kilo|mega|giga)watt?s?(?:[ -]?hours?)?)(?![\w/])"
_UNIT_FORMS = (
    rf"(?i:\b(?:units?(?: of measure(?:ment)?)?|uom|einheit|unidad|unit[e\xe9]|enhe[dt]|eenheid))"
    rf"[\s:=,;\"'(\[]*(?i:{_UNIT})",
    rf"\b(?i:in|en) [(\[]?{_UNIT}",
    rf"[(\[]{_UNIT}[)\]]\W*$",
)
_OTHER_SUBJECT = r"(?i)capaci|kapazit|install|nameplate|rated|nominal|nennl|price|preis|total:|sum:"


class Title(NamedTuple):
    """The zones and the units that a title states, as written. More than one of either is a contradiction."""

    zones: tuple[str, ...] = ()
    units: tuple[str, ...] = ()


def read_title(rows: list[list[str]]) -> Title:
    """Read the rows above a header.

    Examples
    --------
    >>> read_title([["# Time zone: UTC"], ["Capacity (MW)", "50"], ["Unit", "MWh", "MWh"]])
    Title(zones=('UTC',), units=('MWh',))
    """
    zones, units = [], []
    for row in rows:
        cells = list(dict.fromkeys(filter(None, map(str.strip, row))))
        # A wider row holds several "name: value" cells, or else is part of the header.
        for line in [" ".join(cells)] if len(cells) <= 2 else _statements(cells):
            for piece in re.split(r"[;|,] +(?=[A-Za-z ]+:)", line[:300]):
                if match := re.search(_ZONE_NAME, piece, re.I) or re.search(_ZONE_SENTENCE, piece):
                    zones.append(match["zone"].strip(" .\"'"))
                forms = _UNIT_FORMS[: 3 if len(cells) == 1 and row[0].strip() else 2]
                if not re.search(_OTHER_SUBJECT, piece):
                    units += [_symbol(match["unit"]) for form in forms for match in re.finditer(form, piece)]
    return Title(tuple(dict.fromkeys(zones)), tuple(dict.fromkeys(units)))


def _statements(cells: list[str]) -> list[str]:
    joined = re.sub(r"([:=])\0", r"\1 ", "\0".join(cells)).split("\0")
    return [cell for cell in joined if re.search(r"[:=]| in ", cell)]


def _symbol(unit: str) -> str:
    return f"{unit[0].upper().replace('K', 'k')}W{'h' * ('h' in unit.lower())}"
