"""What the name of a column of times says about them."""

import re

from bayes_windsde.data.text import words

_PARTS = (
    r"utc|gmt|date|time(?:stamp)?|hour|interval|period|mtu|end(?:ing|ed)?|start(?:ing)?|begin(?:ning)?|local"
    r"|dt|delivery|trading|settlement|datum|zeit(?:punkt)?|tid(?:spunkt|punkt)?|tijd|aika|slutt?|eind|lopetus|alku"
)
# "Valid to" is an end, and "converted to CET" is not.
_END = (
    r"\b(end|ende|ending|ended|he|bis|(?<!ed )to(?! nearest| the)|until|till?|fin|fim|fine|hasta|tot|einde?|slutt?"
    r"|lopetus|koniec)\b|\u7d42\u4e86"
)
_START = r"\b(start|starting|begin|beginn|beginning|hb|von|from|debut|inicio|desde|van|fra|alku)\b"
_ISSUED = r"issue|publi|\b(run|init|origin|vintage|reference|created|cycle|base ?time)\b"
_UPDATED = (
    r"updat|evaluat|modif|(?<!ex)(?<!inter)chang|revis|retriev|download|export|upload|insert|ingest|fetch|receiv|posted|submit|creation"
    r"|\b(as ?of|generated|calculated|computed|made|loaded|load date|stand|mise a jour)\b"
    r"|aktualis|erstell|geandert|actualiz|opdater|oppdater|uppdater|bijgewerkt"
)
_LEAD = (
    r"((forecast|fcst|fc|prediction|prognose) ?)?(lead ?(time)?|horizon[te]?|hors|look ?ahead|vorlauf(zeit)?"
    r"|echeance|fh|fhr|fhour|fxx|tau)"
    r" ?(in )?(\d* ?(h|hrs?|hours?|m|mins?|minutes?|s|secs?|seconds?|steps?))?|(hours|hrs|h|minutes|mins?|steps) ?ahead"
)
_PERIOD = (
    r"hour|period|stunde|\b(he|hb|hrs?|interval|horas?|ora|heures?|uur|time|timme|tunti|godzina|sp|isp|ptu|mtu"
    r"|quarter|block|slot)\b"
)


def _apart(name: str) -> str:
    """Return a name's words, even those that are run together: "GMTIntervalEnd", "hourending"."""
    tokens = re.findall(r"\D+|\d+", words(re.sub(r"(?<=[A-Z])(?=[A-Z][a-z])", " ", name)))
    found = []
    for token in " ".join(tokens).split():
        if re.fullmatch(f"({_PARTS})+", token):
            found += re.findall(_PARTS, token)
        else:
            found.append(
                re.sub(r"^(utc|gmt)|(?<=..)(utc|gmt)$|(?:(?<=time)|(?<=hour))(end|ending)$", r" \g<0> ", token)
            )
    return " ".join(" ".join(found).split())


def says_utc(name: str) -> bool:
    """A name with "UTC+1" or "GMT/BST" in it means another clock."""
    other = re.search(r"(?i)(utc|gmt) ?[+-] ?0*[1-9]|bst|local", name)
    return bool(re.search(r"\b(utc|gmt)\b", _apart(name))) and not other


def says_end(name: str) -> bool:
    finland = "FIN" in name and not name.isupper()
    return bool(re.search(_END, _apart(name.replace("FIN", "") if finland else name))) and not says_start(name)


def says_start(name: str) -> bool:
    return bool(re.search(_START, _apart(name)))


def says_issued(name: str) -> bool:
    """Say whether a name is that of the time at which a forecast was made."""
    return bool(re.search(_ISSUED, words(name)))


def says_updated(name: str) -> bool:
    """Say whether a name is that of the time at which a row was written, which may or may not be its issue."""
    return bool(re.search(_UPDATED, words(name)))


def says_lead(name: str) -> bool:
    return bool(re.fullmatch(_LEAD, words(name)))


def says_target(name: str) -> bool:
    """Say whether a name is that of the time which a forecast is for."""
    return bool(re.search(r"valid|target|deliver", words(name)))


def says_period(name: str) -> bool:
    return bool(re.search(_PERIOD, _apart(name)))


def says_hour(name: str) -> bool:
    text = _apart(name)
    named = re.search(r"\b(hours?|he|hb|hrs?|horas?|ora|heures?|stunden?|uur|timme|tunti|godzina)\b", text)
    return bool(named) and not re.search("half|quarter|viertel|cuarto|quart", text)
