"""From a new download to the segments to predict, and the history that they may learn from."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayes_windsde._checks import count, spell, warn
from bayes_windsde.data.files.sources import Source
from bayes_windsde.data.grids import day_starts
from bayes_windsde.data.rereading import Keywords, reread
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.sites import by_site
from bayes_windsde.data.text import quote
from bayes_windsde.errors import DataError
from bayes_windsde.evaluation.joining import completed, joined, obstacle
from bayes_windsde.predict.stale import already_measured

type Sites = dict[str, Segments]


class Download[T](NamedTuple):
    """The segments to predict, and the `history` to give with them. For a portfolio, each is a dict by site."""

    data: T
    history: T


def _last(sites: Sites, days: int) -> Sites:
    """The last days of the file, and not of each site: their total needs the same days."""
    begun = {name: day_starts(data) for name, data in sites.items()}
    first = sorted({opening for own in begun.values() for opening in own})[-days:][0]
    if ended := [name for name, own in begun.items() if own.max() < first]:
        raise DataError(
            f"The site {quote(ended[0])} has no forecast from {first:%Y-%m-%d %H:%M} on. "
            "Add it, or give a larger --last."
        )
    for name, data in sites.items():
        covered = max(int(np.isfinite(data.forecast[begun[name] == begun[name][-1]]).sum()) - 1, 0)
        if covered < (data.forecast.shape[1] - 1) / 2 and data.deadline is None:
            text = f"The last segment has a forecast for only {spell(covered * data.step)}. For a whole day, use"
            warn([f"{text} --last {days + 1}, or choose when segments start with --day-start."])
    return {name: data[begun[name] >= first] for name, data in sites.items()}


def _history(trained: Segments | Sites, source: Source, keywords: Keywords) -> Sites:
    """Keywords that name the forecast file's columns need not suit these files."""
    own = {k: v for k, v in keywords.items() if k not in ("observed", "forecast", "time", "issued", "lead", "sheet")}
    try:
        try:
            sites: Sites = by_site(reread(trained, source, own, True))
        except DataError:
            if len(own) == len(keywords):
                raise
            sites = by_site(reread(trained, source, keywords, True))
    except DataError as error:
        raise DataError(f"--history cannot be read. {error}") from None
    if not any(np.isfinite(data.observed).any() for data in sites.values()):
        source = next(iter(sites.values())).reading.source
        raise DataError(f"--history has no measurements in {source}. Check it with `inspect`.")
    return sites


def _known(data: Segments, history: Segments) -> Segments:
    measured = data[np.isfinite(data.observed).any(axis=1)]
    if not len(measured):
        return history
    if reason := obstacle(history, measured):
        raise DataError(f"--history cannot be joined with the measurements in the file to predict: {reason}.")
    return joined(history, measured)


def downloaded(
    trained: Segments | Sites, data: Segments | Sites, history: Source | None, last: int | None, keywords: Keywords
) -> Download[Any]:
    """`data` was read as the `trained` days were. `history` has further measurements."""
    sites: Sites = by_site(data)
    known = sites
    if history:
        earlier = _history(trained, history, keywords)
        if strangers := [quote(name) for name in earlier if name not in sites]:
            raise DataError(f"--history has the site {strangers[0]}, and the file to predict has not. Check the names.")
        known = known | {name: _known(known[name], own) for name, own in earlier.items()}
        # `given` continues from a day's own measurements, in whichever file they come.
        for name, own in earlier.items():
            if not obstacle(own, sites[name]):
                both = completed(sites[name], own)
                sites = sites | {name: replace(sites[name], observed=both.observed, curtailed=both.curtailed)}
    if last is not None:
        sites = _last(sites, count(last, "last"))
        warn(text for own in sites.values() if own.reading.options for text in already_measured(own))
    return Download(sites, known) if isinstance(data, Mapping) else Download(sites[""], known[""])
