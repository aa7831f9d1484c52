"""Units of power and of energy per step."""

import re
import unicodedata

_PREFIX = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}


def unit_in_name(name: str) -> str:
    """Return the unit that a name such as "ACTUAL WIND(MW)" or "powerKw" states, or ""."""
    text = unicodedata.normalize("NFKC", name)
    match = re.search(r"(?i)(?<![a-z])([kmg])w(h(?! ?/ ?h))?(?:h ?/ ?h)?(?![a-z])", text)
    match = match or re.search(r"(?<=[a-z])([KMG])[Ww](h)?(?![a-z])", text)
    match = match or re.search(r"(?:^|[(\[])()[Ww](h)?(?:$|[)\]])", text)
    if match:
        return f"{match[1].upper().replace('K', 'k')}W{'h' if match[2] else ''}"
    return "%" if "%" in text else ""


def watts(unit: str, step: float) -> float | None:
    """Return the power that one unit stands for, energy being spread over `step` seconds."""
    match = re.fullmatch(r"([kMG]?)W(h?)", unit)
    return None if match is None else _PREFIX[match[1]] * (3600 / step if match[2] else 1)


def factor(unit: str, step: float, into: str, into_step: float) -> float:
    """Return what converts between two units; 1 where either is unknown."""
    have, want = watts(unit, step), watts(into, into_step)
    return have / want if have and want else 1.0
