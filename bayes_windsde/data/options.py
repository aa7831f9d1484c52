"""The keywords of `read`, from Python values or from the strings of a command line."""

import codecs
import datetime as dt
import difflib
import re
import zoneinfo
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import partial

import numpy as np
import pandas as pd

from bayes_windsde._checks import length_of_time
from bayes_windsde.data.text import option, quote
from bayes_windsde.errors import DataError

DAY_SECONDS = 86_400


@dataclass
class Options:
    """The keywords of `read`, checked. `day_start`, `deadline` and `length` are in seconds."""

    observed: object = None
    forecast: object = None
    time: list[str | int] = field(default_factory=list)
    stamps: dict[str, str] = field(default_factory=dict)
    issued: str | int | None = None
    lead: str | int | None = None
    capacity: object = None
    tz: dt.tzinfo | None = None
    day_start: int | None = None
    length: int = DAY_SECONDS
    where: dict[str, list[object]] = field(default_factory=dict)
    exclude: list[object] = field(default_factory=list)
    unit: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    deadline: int | None = None
    as_of: pd.Timestamp | None = None
    available: object = None
    forecast_derated: bool = False
    curtailed: object = None
    solar: bool | list[str] = False
    other_forecasts: list[object] = field(default_factory=list)
    weather: list[object] = field(default_factory=list)
    direction: list[object] = field(default_factory=list)
    provider_quantiles: dict[float, object] = field(default_factory=dict)


def checked(given: Mapping[str, object]) -> Options:
    known = [entry.name for entry in fields(Options)]
    for name in given:
        if name not in known:
            raise DataError(f"There is no option {quote(name)}. The options are {', '.join(known)}.")
    options = Options()
    for name, value in given.items():
        if value is not None:
            setattr(options, name, _CHECKS[name](value) if name in _CHECKS else value)
    if options.forecast_derated and options.available is None:
        raise DataError(f"{option('forecast_derated')} says how to apply {option('available')}. Give that too.")
    names = [str(name) for name in (*options.other_forecasts, *options.weather, *options.direction)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise DataError(f"{quote(twice[0])} is named twice among other_forecasts, weather and direction. Name it once.")
    return options


def timedelta(value: object, name: str, example: str) -> pd.Timedelta:
    span = length_of_time(value)
    if pd.isna(span) or span < pd.Timedelta(seconds=1):
        raise DataError(
            f'{name} must be a duration of a second or more, with its unit, such as "{example}"; got {quote(value)}.'
        )
    return span


def _length(value: object) -> int:
    span = timedelta(value, "length (--length)", "24h")
    if span > pd.Timedelta(days=366):
        raise DataError(f"A segment may last up to 366 days. Give a shorter {option('length', '24h')}.")
    return round(span.total_seconds())


def _time_of_day(name: str, example: str, value: object) -> int:
    if isinstance(value, dt.timedelta):
        value = f"{value.total_seconds() // 3600:.0f}:{value.total_seconds() % 3600 // 60:02.0f}"
    match = re.fullmatch(r"([01]?\d|2[0-3])(?:[:h]([0-5]\d)?(?::00)?)?", str(value).strip())
    if not match:
        raise DataError(f"{quote(value)} is not a time of day. Give it as {option(name, example)}.")
    return int(match[1]) * 3600 + int(match[2] or 0) * 60


def moment(value: object) -> pd.Timestamp:
    """A date and a time of day, written year first: pandas would guess at any other order."""
    if isinstance(value, dt.date | np.datetime64) or re.match(r"\s*\d{4}-\d\d-\d\d", str(value)):
        with suppress(ValueError):
            if not pd.isna(found := pd.Timestamp(value)):
                return found.as_unit("ns")
    raise DataError(f"{quote(value)} is not a moment. Give it as {option('as_of', '2024-05-01 10:00')}.")


def _quantiles(value: object) -> dict[float, object]:
    texts = [] if isinstance(value, Mapping) else [text for item in several(value) for text in str(item).split(",")]
    pairs = value.items() if isinstance(value, Mapping) else [text.partition("=")[::2] for text in texts]
    with suppress(TypeError, ValueError):
        found = {float(level): column for level, column in pairs}
        if all(0 < level < 1 and column != "" for level, column in found.items()):
            return dict(sorted(found.items()))
    raise DataError(
        'provider_quantiles takes a column for each level between 0 and 1, as in {0.1: "p10", 0.9: "p90"} '
        f"(--provider-quantiles 0.1=p10,0.9=p90); got {quote(value)}."
    )


def named_zone(value: object) -> dt.tzinfo:
    """A zone that its `str` gives back, as a saved fit needs."""
    if isinstance(value, dt.tzinfo):
        if (offset := value.utcoffset(None)) is not None:
            return dt.timezone(offset)
        # dateutil's zones know only the file that they came from.
        value = re.sub(r"^tzfile\('(?:.*zoneinfo/)?(.*)'\)$", r"\1", str(value))
    name = str(value).strip()
    if match := re.fullmatch(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name, re.I):
        offset = dt.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return dt.timezone(-offset if match[1] == "-" else offset)
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in sorted(zoneinfo.available_timezones())}
    if name.lower() in zones:
        return zoneinfo.ZoneInfo(zones[name.lower()])
    close = [z for z in zones if z.endswith(f"/{name.lower()}")] or difflib.get_close_matches(name.lower(), zones)
    example = zones[close[0]] if close else "Europe/Dublin"
    raise DataError(f"{quote(name)} is not a time zone. Give a name such as {option('tz', example)}.")


def several(value: object) -> list[object]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _where(value: object) -> dict[str, list[object]]:
    if isinstance(value, Mapping):
        return {str(column): several(wanted) for column, wanted in value.items()}
    chosen: dict[str, list[object]] = {}
    for item in several(value):
        column, equals, wanted = str(item).partition("=")
        if not equals:
            raise DataError(f"{quote(item)} selects nothing. Give it as {option('where', 'region=North')}.")
        chosen.setdefault(column.strip(), []).append(wanted.strip())
    return chosen


def _stamps(value: object) -> dict[str, str]:
    """Return "start" or "end" for the roles that are named."""
    items = [f"{k}={v}" for k, v in value.items()] if isinstance(value, Mapping) else map(str, several(value))
    chosen: dict[str, str] = {}
    for item in ",".join(items).split(","):
        if not (match := re.fullmatch(r"(?:(observed|forecast)=)?(start|end)", "".join(item.lower().split()))):
            raise DataError(
                f"{quote(item)} does not say what a time stamp marks. Give start or end, as in "
                f'{option("stamps", "end")}, or for one series only, as in "observed=end".'
            )
        chosen |= dict.fromkeys([match[1]] if match[1] else ["observed", "forecast"], match[2])
    return chosen


def spelled_stamps(stamps: Mapping[str, str]) -> str:
    if len(stamps) == 2 and stamps["observed"] == stamps["forecast"]:
        return stamps["observed"]
    return ",".join(f"{role}={edge}" for role, edge in stamps.items())


def _flag(name: str, value: object) -> bool:
    answer = str(value).strip().lower()
    if answer not in ("true", "yes", "1", "false", "no", "0"):
        raise DataError(f"{name} (--{name.replace('_', '-')}) must be true or false; got {quote(value)}.")
    return answer in ("true", "yes", "1")


def _solar(value: object) -> bool | list[str]:
    """For `read_sites`, the names of the solar sites will do too."""
    if isinstance(value, Mapping):
        return [str(name) for name, solar in value.items() if solar]
    return list(map(str, value)) if isinstance(value, list | tuple | set) else _flag("solar", value)


def _decimal(value: object) -> str:
    if value not in (".", ","):
        raise DataError(f'decimal (--decimal) must be "." or ","; got {quote(value)}.')
    return str(value)


def _encoding(value: object) -> str:
    try:
        "a".encode(str(value))
    except (LookupError, ValueError):
        raise DataError(f"{quote(value)} is not an encoding. Try {option('encoding', 'cp1252')}.") from None
    return codecs.lookup(str(value)).name


_CHECKS: dict[str, Callable[[object], object]] = {
    "time": several,
    "stamps": _stamps,
    "tz": named_zone,
    "day_start": partial(_time_of_day, "day_start", "13:00"),
    "deadline": partial(_time_of_day, "deadline", "10:00"),
    "as_of": moment,
    "length": _length,
    "where": _where,
    "exclude": several,
    "unit": str,
    **{name: partial(_flag, name) for name in ("dayfirst", "forecast_derated")},
    "solar": _solar,
    **dict.fromkeys(("other_forecasts", "weather", "direction"), several),
    "provider_quantiles": _quantiles,
    "decimal": _decimal,
    "encoding": _encoding,
}
