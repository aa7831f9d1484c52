"""`read_sites`: one source with several sites becomes `Segments` for each, on one time grid."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace

import pandas as pd

from bayes_windsde._checks import warn
from bayes_windsde.data.account import JsonObject, Log
from bayes_windsde.data.assembly.capacity import is_column
from bayes_windsde.data.assembly.site_capacity import capacity_of, named_capacities
from bayes_windsde.data.extras import Extras, extras, without_extras
from bayes_windsde.data.files.formats import load
from bayes_windsde.data.files.sources import Source
from bayes_windsde.data.files.table import from_frame, lacking
from bayes_windsde.data.options import Options, checked
from bayes_windsde.data.parsing.records import Records
from bayes_windsde.data.parsing.selection import Selection, prepare
from bayes_windsde.data.parsing.site_columns import columns_by_site, narrowed, note_unread, rows_by_site
from bayes_windsde.data.pipeline import Parsed, cautions, completed, cut_sites, parse
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import listing, option, quote
from bayes_windsde.errors import DataError

__all__ = ["by_site", "read_sites", "read_sites_to_predict", "shared_options"]


def read_sites(source: Source | pd.DataFrame, by: str | int | None = "site", **keywords: object) -> dict[str, Segments]:
    """Read several sites at once, with one step, one segment length and the same day starts.

    Each site has segments for its own days only, so match days by `start` and not by position.

    Parameters
    ----------
    source
        What `read` takes, or a DataFrame.
    by
        The column that names each row's site. If there is no column "site", or with None or "columns",
        each site has its own columns, such as "north_actual" and "north_forecast".
    **keywords
        Those of `read`. `capacity` may also be {site: capacity}, "north=100,south=50", or a file with a
        row for each site. With columns for each site, `observed`, `forecast` and `capacity` may be
        patterns such as "{site}_actual", or {site: column}; further inputs may be such patterns too. Where wind
        and solar are mixed, `solar` lists the solar sites.

    Returns
    -------
    dict
        {name: Segments}, in the order of the source. Names are text, as written.

    Examples
    --------
    >>> hours = pd.date_range("2024-01-01", periods=25, freq="h")
    >>> frame = pd.DataFrame({"north forecast": 40.0, "south forecast": 10.0}, index=hours)
    >>> sites = read_sites(frame, capacity={"north": 100, "south": 50})
    >>> {name: float(data.forecast[0, 0]) for name, data in sites.items()}
    {'north': 0.4, 'south': 0.2}
    """
    return _read(source, by, checked(keywords), predicting=False)


def read_sites_to_predict(
    source: Source | pd.DataFrame, by: str | int | None = "site", **keywords: object
) -> dict[str, Segments]:
    """Read as `read_sites` does, but lose no time that has a forecast, as `read_to_predict` does."""
    return _read(source, by, checked(keywords), predicting=True)


def by_site[T](one_or_several: T | Mapping[str, T]) -> dict[str, T]:
    """Data, fits or scenarios by the site's name. A lone site's name is ""."""
    return dict(one_or_several) if isinstance(one_or_several, Mapping) else {"": one_or_several}


def shared_options(sites: Mapping[str, Segments]) -> JsonObject:
    """Return the keywords, `by` among them, with which `read_sites` reads the next download of these sites.

    Each site's own `reading.options` are keywords of `read`, and read that site alone.
    """
    own = {name: deepcopy(data.reading.options) for name, data in sites.items()}
    if not all(own.values()):
        return {}
    # The column of sites is the last that `where` names.
    last = {name: list(options.get("where", {}).items())[-1:] for name, options in own.items()}
    by = next(iter(last.values()))[0][0] if all(pair and pair[0][1] == [name] for name, pair in last.items()) else None
    for options in own.values():
        if by is not None and options["where"].pop(by, None) and not options["where"]:
            del options["where"]
    shared: JsonObject = {"by": by}
    for keyword in dict.fromkeys(keyword for options in own.values() for keyword in options):
        values = {name: options.get(keyword) for name, options in own.items()}
        first = next(value for value in values.values() if value is not None)
        differ = keyword == "capacity" and any(value != first for value in values.values())
        shared[keyword] = values if differ or (by is None and keyword in ("observed", "forecast")) else first
    if 0 < len(solar := [name for name, options in own.items() if options.get("solar")]) < len(own):
        shared["solar"] = solar
    return shared


def _read(
    source: Source | pd.DataFrame, by: str | int | None, options: Options, predicting: bool
) -> dict[str, Segments]:
    if isinstance(source, pd.DataFrame):
        log = Log("the data frame")
        tables = [from_frame(source, log.source, first_row=0)]
    else:
        log = Log()
        tables = load(source, options, log)
    # Words of a name are not enough here: "site" must not find the column "site 1".
    without = [table for table in tables if by is None or table.find(by, loosely=False) is None]
    if without and (len(without) < len(tables) or by not in (None, "site", "columns")):
        raise lacking(without, by, "by")
    wholes = prepare(tables, options, predicting, log, None if without else by)
    named = named_capacities(options, None if without else by, [whole.table for whole in wholes])
    parsed = (_by_columns if without else _by_rows)(wholes, options, named, predicting, log)
    if not isinstance(options.solar, bool) and (unknown := [name for name in options.solar if name not in parsed]):
        raise DataError(f"solar names {quote(unknown[0])}, but the sites are {listing(map(quote, parsed))}.")
    sites = {name: completed(Segments(**fields)) for name, fields in cut_sites(parsed, predicting, log).items()}
    _warn(sites, log.source)
    return sites


def _log_of(site: str, log: Log) -> Log:
    return Log(f"{log.source}, site {quote(site)}", deepcopy(log.settled), list(log.notes), list(log.taken))


def _options_of(site: str, named: dict[str, object] | None, options: Options) -> Options:
    solar = options.solar if isinstance(options.solar, bool) else site in options.solar
    return replace(options, capacity=capacity_of(site, named, options.capacity), solar=solar)


def _by_rows(
    wholes: list[Selection], options: Options, named: dict[str, object] | None, predicting: bool, log: Log
) -> dict[str, Parsed]:
    for role in ("observed", "forecast"):
        if isinstance(getattr(options, role), Mapping):
            raise DataError(f"The rows of {log.source} name their site, so {option(role)} takes one column for all.")
    if named and any(is_column(size, [whole.table for whole in wholes]) for size in named.values()):
        raise DataError(f"The rows of {log.source} name their site, so give {option('capacity')} one column for all.")
    shares: dict[str, list[Records]] = {}
    # With capacities by name, no column is to be taken for them.
    main = without_extras(wholes, options)
    for records in parse(main, replace(options, capacity=named) if named else options, predicting, log):
        for name, rows in rows_by_site(records.part.table, str(records.part.site)).items():
            shares.setdefault(name, []).append(records.rows(rows))
    found = extras(wholes, options, predicting, log)
    beside: dict[str, Extras[Records]] = {name: {key: [] for key in found} for name in shares}
    for key, records in ((key, records) for key, own in found.items() for records in own):
        for name, rows in rows_by_site(records.part.table, str(records.part.site)).items():
            if name in beside:
                beside[name][key].append(records.rows(rows))
    sites = {}
    for name, share in shares.items():
        if not any("forecast" in records.values and records.values["forecast"].notna().any() for records in share):
            raise DataError(
                f"{log.source} has no forecast for the site {quote(name)}. Add it, or list the other sites "
                f"in {option('where')}."
            )
        own, column = _log_of(name, log), share[0].part.site
        where = {key: labels for key, labels in own.settled.get("where", {}).items() if key != column}
        own.settled["where"] = where | {column: [name]}
        sites[name] = Parsed(share, beside[name], _options_of(name, named, options), own)
    return sites


def _by_columns(
    wholes: list[Selection], options: Options, named: dict[str, object] | None, predicting: bool, log: Log
) -> dict[str, Parsed]:
    every, wholes = wholes, without_extras(wholes, options)
    values = [set(whole.values()) for whole in wholes]
    sites = {}
    for name, roles in columns_by_site(wholes, options, log).items():
        own, account = _options_of(name, named, options), _log_of(name, log)
        for role, column in roles.items():
            setattr(own, role, wholes[0].table.find(column) or column if isinstance(column, int) else column)
        parts = [part for whole, spare in zip(wholes, values, strict=True) if (part := narrowed(whole, spare, own))]
        main = parse(parts or [replace(whole, roles={}) for whole in wholes], own, predicting, account, name)
        sites[name] = Parsed(main, extras(every, own, predicting, account, name), own, account)
    read = {column for site in sites.values() for records in site.records for column in records.part.roles.values()}
    aside = Log()
    if options.forecast is None:
        note_unread(wholes, read, aside)
    for site in sites.values():
        site.log.notes += aside.notes
    return sites


def _warn(sites: Mapping[str, Segments], source: str) -> None:
    """Raise one warning, in which a line that holds for several sites stands once."""
    names: dict[str, list[str]] = {}
    for name, data in sites.items():
        for line in cautions(data.reading.notes):
            names.setdefault(line, []).append(quote(name))
    lines = [f"{'All sites' if len(some) == len(sites) else listing(some)}: {line}" for line, some in names.items()]
    if len(lines) > 12:
        lines[10:] = [f"{len(lines) - 10} more lines like these. Print a site to see all of its notes."]
    if lines:
        warn([f"{source}:\n" + "\n".join(lines)])
