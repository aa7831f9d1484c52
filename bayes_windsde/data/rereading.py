"""Reads a new download as a saved fit's own data were read, as far as the file allows. Keywords come first."""

import logging
from collections.abc import Callable, Mapping
from typing import Any

from bayes_windsde._checks import warn
from bayes_windsde.data.files.sources import Source
from bayes_windsde.data.reader import read, read_to_predict
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.sites import read_sites, read_sites_to_predict, shared_options
from bayes_windsde.errors import DataError

_log = logging.getLogger(__name__)
_SITE = (
    "by",
    "capacity",
    "tz",
    "day_start",
    "length",
    "exclude",
    "curtailed",
    "other_forecasts",
    "weather",
    "direction",
)
_NEVER_DROPPED = ("deadline", "solar", "available", "forecast_derated")
"""Without these a file would still read, and give bands that are wrong."""

type Keywords = dict[str, Any]


def _inherited(saved: Keywords, keywords: Keywords, predicting: bool) -> list[Keywords]:
    """What to take over from the fit's options, in the order to try: all, those of the site, none."""
    spare = {name: v for name, v in saved.items() if name not in keywords}
    same_forecast = keywords.get("forecast") in (None, saved.get("forecast"))
    if same_forecast and not predicting:
        # A score on some other column would rank the wrong provider.
        return [spare]
    given_size, saved_size = (str(options.get("capacity")).removesuffix(".0") for options in (keywords, saved))
    same_site = "capacity" not in keywords or given_size == saved_size
    site = {name: value for name, value in spare.items() if name in _SITE and same_site}
    kept = {name: value for name, value in spare.items() if name in _NEVER_DROPPED}
    return [*[spare] * same_forecast, *[site | kept] * bool(site), kept]


def _spelled(keywords: Keywords) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in keywords.items())


def _first_that_reads[T](
    reader: Callable[[Keywords], T], options: Callable[[T], Keywords], trained: T, keywords: Keywords, predicting: bool
) -> T:
    saved, errors = options(trained), []
    for inherited in _inherited(saved, keywords, predicting):
        try:
            data = reader(inherited | keywords)
        except DataError as error:
            errors.append((str(error), inherited))
            continue
        used = options(data)
        if saved and (errors or used.get("forecast") != saved.get("forecast")):
            warn(
                [
                    f"The fit's data were read with {_spelled(saved)}, and this file with {_spelled(used)}. "
                    "Check that it is the same site and provider."
                ]
            )
        elif inherited:
            _log.info("Read as the fit's data were: %s.", _spelled(inherited))
        return data
    (first, inherited), (plain, _) = errors[0], errors[-1]
    tried = f"\nIt was read as the fit's data were: {_spelled(inherited)}." if inherited else ""
    raise DataError(first + tried + (f"\nReading it by the flags alone failed too: {plain}" if plain != first else ""))


def reread(trained: Segments | Mapping[str, Segments], source: Source, keywords: Keywords, predicting: bool) -> Any:
    """`Segments`, or a dict of them by site, as `trained` is."""
    keywords = {name: value for name, value in keywords.items() if value is not None}
    if isinstance(trained, Mapping):
        several = read_sites_to_predict if predicting else read_sites
        return _first_that_reads(
            lambda used: several(source, **used), shared_options, dict(trained), keywords, predicting
        )
    if "by" in keywords:
        raise DataError("This is one site's fit. Choose the site's rows with --where, or fit all sites with --by.")
    one = read_to_predict if predicting else read
    return _first_that_reads(
        lambda used: one(source, **used), lambda data: data.reading.options, trained, keywords, predicting
    )
