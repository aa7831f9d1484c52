"""The stages of reading, in their order: tables, then roles, then series in time, then segments."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from bayes_windsde._checks import warn
from bayes_windsde.data.account import Log, Note
from bayes_windsde.data.assembly import exclude as exclusion
from bayes_windsde.data.assembly.capacity import is_column
from bayes_windsde.data.assembly.cut import Cut, cut
from bayes_windsde.data.assembly.grid import find_grid
from bayes_windsde.data.assembly.merge import combine, find_clock
from bayes_windsde.data.assembly.mornings import known_rows, now
from bayes_windsde.data.assembly.outage_tables import Site
from bayes_windsde.data.assembly.timeline import extract
from bayes_windsde.data.extras import Extras, extras, without_extras
from bayes_windsde.data.files.table import Table, from_frame
from bayes_windsde.data.options import DAY_SECONDS, Options, checked, spelled_stamps
from bayes_windsde.data.parsing.records import Records, parse_records
from bayes_windsde.data.parsing.roles import assign, by_edge
from bayes_windsde.data.parsing.selection import Selection, exactly, prepare
from bayes_windsde.data.sun import sun_ceiling
from bayes_windsde.data.text import duration, quote
from bayes_windsde.errors import DataError

if TYPE_CHECKING:
    from bayes_windsde.data.segments import Segments

_BESIDE = ("forecast_derated", "solar", "other_forecasts", "weather", "direction")


@dataclass(frozen=True)
class Parsed:
    """One site's records, with its own options and account."""

    records: list[Records]
    extras: Extras[Records]
    options: Options
    log: Log


def assemble_frame(frame: pd.DataFrame | Sequence[pd.DataFrame], keywords: Mapping[str, object]) -> Cut:
    frames = list(frame) if isinstance(frame, list | tuple) else [frame]
    if not frames or not all(isinstance(one, pd.DataFrame) for one in frames):
        raise DataError(f"from_frame takes a pandas DataFrame; got {type(frame).__name__}. For a file, use read.")
    log = Log("the data frame" + "s" * (len(frames) > 1))
    names = [f"data frame {i + 1}" for i in range(len(frames))] if len(frames) > 1 else [log.source]
    tables = [from_frame(one, name, first_row=0) for one, name in zip(frames, names, strict=True)]
    return assemble(tables, checked(keywords), False, log)


def assemble(tables: list[Table], options: Options, predicting: bool, log: Log) -> Cut:
    if isinstance(options.solar, list):
        raise DataError("For one site, solar is True or False. A list of sites is for read_sites.")
    wholes = prepare(tables, options, predicting, log)
    records = parse(without_extras(wholes, options), options, predicting, log)
    parsed = Parsed(records, extras(wholes, options, predicting, log), options, log)
    (segments,) = cut_sites({"": parsed}, predicting, log).values()
    if lines := cautions(segments["reading"].notes):
        warn([f"{log.source}: " + "\n".join(lines)])
    return segments


def completed[S: Segments](data: S) -> S:
    """With what is learned from the segments themselves."""
    return replace(data, sun=sun_ceiling(data, [data])) if data.reading.options.get("solar") else data


def parse(wholes: list[Selection], options: Options, predicting: bool, log: Log, site: str = "") -> list[Records]:
    """Give the columns their roles, and turn their cells into times and numbers."""
    wanted: dict[str, object] = {"forecast": options.forecast, "observed": options.observed}
    if options.capacity is None or is_column(options.capacity, [whole.table for whole in wholes]):
        wanted["capacity"] = options.capacity
    if (flag := exclusion.dates_and_column(options.exclude)[1]) is not None:
        if not predicting or any(whole.table.find(flag) is not None for whole in wholes):
            wanted["exclude"] = flag
        else:
            log.add(
                "warning", 1, f"No day is excluded from the recent errors by {quote(flag)}: there is no such column."
            )
    with explaining(site, log):
        parts = by_edge(assign(wholes, wanted, predicting, log), options.stamps)
        return [parse_records(exactly(part, options.where, log), options, log) for part in parts]


def cut_sites(sites: Mapping[str, Parsed], predicting: bool, log: Log) -> dict[str, Cut]:
    """Cut each site's records on one clock and one grid. A lone series is the site ""."""
    series, powers, cuts = {}, {}, {}
    for name, site in sites.items():
        with explaining(name, site.log):
            series[name] = [extract(records, site.options, predicting, site.log) for records in site.records]
    options, aside = next(iter(sites.values())).options, Log()
    clock = find_clock(list(series.values()), options, aside)
    moment = now(options, clock)
    for name, site in sites.items():
        site.log.notes += aside.notes
        with explaining(name, site.log):
            if moment is not None:
                series[name] = [known_rows(one, moment, "forecast" in one.frame) for one in series[name]]
            powers[name] = combine(series.pop(name), clock, site.options, site.log)
    with explaining("", log):
        grid = find_grid(powers, options, predicting, log.source)
    dates = exclusion.dates_and_column(options.exclude)[0]
    for name, site in sites.items():
        _settle(site.options, dates, site.log)
        with explaining(name, site.log):
            beside = {
                key: [extract(records, site.options, predicting, site.log) for records in own]
                for key, own in site.extras.items()
            }
            cuts[name] = cut(powers[name], beside, Site(name, list(sites)), grid, site.options, predicting, site.log)
    return cuts


@contextmanager
def explaining(site: str, log: Log) -> Iterator[None]:
    """Add to an error which site it is about, and which columns were taken for what."""
    try:
        yield
    except DataError as error:
        about = f"For the site {quote(site)}: " if site and f"site {quote(site)}" not in str(error) else ""
        taken = f"\nIt took {', '.join(dict.fromkeys(log.taken))}." if log.taken else ""
        raise DataError(f"{about}{error}{taken}") from error.__cause__


def _on_the_clock(seconds: int | None) -> str | None:
    return None if seconds is None else "{:02}:{:02}".format(*divmod(seconds // 60, 60))


def _settle(options: Options, dates: list[exclusion.Span], log: Log) -> None:
    """Add the keywords that were given to those that were found. `as_of` is left out: it serves once."""
    flag = [log.settled.pop("exclude")] if "exclude" in log.settled else []
    given = {
        "stamps": spelled_stamps(options.stamps) or None,
        "tz": options.tz and str(options.tz),
        "day_start": _on_the_clock(options.day_start),
        "deadline": _on_the_clock(options.deadline),
        "available": options.available if isinstance(options.available, str) else None,
        "provider_quantiles": {repr(level): name for level, name in options.provider_quantiles.items()} or None,
        **{name: getattr(options, name) or None for name in _BESIDE},
        "length": None if options.length == DAY_SECONDS else duration(options.length).replace(" ", ""),
        "exclude": [*flag, *map(exclusion.spelled, dates)] or None,
        **{name: getattr(options, name) for name in ("unit", "dayfirst", "decimal", "encoding", "sheet", "curtailed")},
    }
    log.settled |= {name: value for name, value in given.items() if value is not None}


def cautions(notes: tuple[Note, ...]) -> list[str]:
    """Return what deserves a warning: the doubts in full, and the changes in one line."""
    changes = [
        re.split(r" \(|: |\. ", note.text, maxsplit=1)[0].rstrip(".")
        + ("" if note.kind == "clipped" else f" ({note.kind})")
        for note in notes
        if note.kind in ("clipped", "dropped", "missing")
    ]
    lines = [note.text for note in notes if note.kind == "warning"]
    if changes:
        lines.append(f"Changed on reading: {'; '.join(changes)}.")
    return lines
