"""Reads a new download as a saved fit's own data were read, as far as the file allows. Flags come first."""

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from bayes_windsde._checks import warn
from bayes_windsde.cli import inputs
from bayes_windsde.cli.options import ReadFlags
from bayes_windsde.data import datasets
from bayes_windsde.data.reader import read, read_to_predict
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.sites import read_sites, read_sites_to_predict, shared_options
from bayes_windsde.errors import DataError

if TYPE_CHECKING:
    from bayes_windsde.inference.fit import Fit
    from bayes_windsde.portfolio.fit import PortfolioFit

_log = logging.getLogger(__name__)
_SITE = ("by", "capacity", "tz", "day_start", "length")

type Keywords = dict[str, Any]


def _inherited(saved: Keywords, keywords: Keywords, predicting: bool) -> list[Keywords]:
    """What to take over from the fit's options, in the order to try: all, those of the site, none."""
    spare = {name: v for name, v in saved.items() if name not in keywords and not (predicting and name == "exclude")}
    same_forecast = keywords.get("forecast") in (None, saved.get("forecast"))
    if same_forecast and not predicting:
        # A score on some other column would rank the wrong provider.
        return [spare]
    given_size, saved_size = (str(options.get("capacity")).removesuffix(".0") for options in (keywords, saved))
    same_site = "capacity" not in keywords or given_size == saved_size
    site = {name: value for name, value in spare.items() if name in _SITE and same_site}
    return [*[spare] * same_forecast, *[site] * bool(site), {}]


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


def like(fit: "Fit", files: list[str] | None, flags: ReadFlags, by: str | None, predicting: bool) -> Segments:
    keywords, reader = inputs.keywords(files, flags), read_to_predict if predicting else read
    if by is not None:
        raise DataError("This is one site's fit. Choose the site's rows with --where, or fit all sites with --by.")
    if not files:
        return datasets.example()
    return _first_that_reads(
        lambda used: reader(files, **used), lambda data: data.reading.options, fit.data, keywords, predicting
    )


def sites_like(
    fit: "PortfolioFit", files: list[str] | None, flags: ReadFlags, by: str | None, predicting: bool
) -> dict[str, Segments]:
    keywords, reader = inputs.keywords(files, flags), read_sites_to_predict if predicting else read_sites
    if not files:
        raise DataError("--example is a single site, and this is a portfolio's fit. Name a file with its sites.")
    keywords |= {} if by is None else {"by": by}
    return _first_that_reads(lambda used: reader(files, **used), shared_options, dict(fit.data), keywords, predicting)
