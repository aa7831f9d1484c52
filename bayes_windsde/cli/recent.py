"""The segments that `predict` makes bands for, and the recent measurements that it may learn from."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayes_windsde._checks import spell, warn
from bayes_windsde.cli import rereading
from bayes_windsde.cli.options import ReadFlags
from bayes_windsde.data.reader import read
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.sites import read_sites, shared_options
from bayes_windsde.data.text import quote
from bayes_windsde.errors import DataError, WindSDEWarning
from bayes_windsde.evaluation.joining import completed, joined, obstacle, openings
from bayes_windsde.inference.fit import Fit

if TYPE_CHECKING:
    from bayes_windsde.portfolio.fit import PortfolioFit

type Sites = dict[str, Segments]
"""By name. A lone site is "" here."""


def _last(sites: Sites, count: int) -> Sites:
    """The last days of the file, and not of each site: their total needs the same days."""
    days = {name: openings(data) for name, data in sites.items()}
    first = sorted({opening for own in days.values() for opening in own})[-count:][0]
    if ended := [name for name, own in days.items() if own.max() < first]:
        raise DataError(
            f"The site {quote(ended[0])} has no forecast from {first:%Y-%m-%d %H:%M} on. "
            "Add it, or give a larger --last."
        )
    for name, data in sites.items():
        covered = max(int(np.isfinite(data.forecast[days[name] == days[name][-1]]).sum()) - 1, 0)
        if covered < (data.forecast.shape[1] - 1) / 2:
            text = f"The last segment has a forecast for only {spell(covered * data.step)}. For a whole day, use"
            warn([f"{text} --last {count + 1}, or choose when segments start with --day-start."])
    return {name: data[days[name] >= first] for name, data in sites.items()}


def _read(fit: "Fit | PortfolioFit", files: list[str] | None, flags: ReadFlags, by: str | None) -> Sites:
    if isinstance(fit, Fit):
        return {"": rereading.like(fit, files, flags, by, predicting=True)}
    return rereading.sites_like(fit, files, flags, by, predicting=True)


def _read_history(fit: "Fit | PortfolioFit", files: list[str], flags: ReadFlags, by: str | None) -> Sites:
    """Flags that name the forecast file's columns need not suit these files."""
    flags = replace(flags, example=None)
    own = replace(flags, observed=None, forecast=None, time=None, issued=None, sheet=None)
    try:
        try:
            sites = _read(fit, files, own, by)
        except DataError:
            if own == flags:
                raise
            sites = _read(fit, files, flags, by)
    except DataError as error:
        raise DataError(f"--history cannot be read. {error}") from None
    if not any(np.isfinite(data.observed).any() for data in sites.values()):
        source = next(iter(sites.values())).reading.source
        raise DataError(f"--history has no measurements in {source}. Check it with `inspect`.")
    return sites


def _admitted(fit: "Fit | PortfolioFit", sites: Sites, files: list[str] | None, flags: ReadFlags) -> Sites:
    """Without the measurements of excluded days, whose curtailment would pass for the forecast's latest errors.

    Reading for bands keeps every day, so the files are read once more, as for a fit.
    """
    saved = fit.data.reading.options if isinstance(fit, Fit) else shared_options(fit.data)
    excluding: rereading.Keywords = {"exclude": flags.exclude or saved.get("exclude")}
    if not (excluding["exclude"] and files and any(np.isfinite(data.observed).any() for data in sites.values())):
        return sites
    try:
        with warnings.catch_warnings(action="ignore", category=WindSDEWarning):  # the first reading gave them
            if isinstance(fit, Fit):
                kept = {"": read(files, **sites[""].reading.options | excluding)}
            else:
                kept = read_sites(files, **shared_options(sites) | excluding)
    except DataError as error:
        warn([f"No day is excluded from the recent measurements, since that failed: {error}"])
        return sites
    return {
        name: replace(data, observed=np.where(openings(data).isin(kept[name].start)[:, None], data.observed, np.nan))
        for name, data in sites.items()
    }


def _known(data: Segments, history: Segments) -> Segments:
    measured = data[np.isfinite(data.observed).any(axis=1)]
    if not len(measured):
        return history
    if reason := obstacle(history, measured):
        raise DataError(f"--history cannot be joined with the measurements in the file to predict: {reason}.")
    return joined(history, measured)


def gathered(
    fit: "Fit | PortfolioFit",
    files: list[str] | None,
    history: list[str] | None,
    flags: ReadFlags,
    by: str | None,
    last: int | None,
) -> tuple[Sites, Sites]:
    """The segments to predict, and all that was measured in their files or in those of --history."""
    sites = _read(fit, files, flags, by)
    known = _admitted(fit, sites, files, flags)
    if history:
        earlier = _read_history(fit, history, flags, by)
        if strangers := [quote(name) for name in earlier if name not in sites]:
            raise DataError(f"--history has the site {strangers[0]}, and the file to predict has not. Check the names.")
        known = known | {
            name: _known(known[name], own) for name, own in _admitted(fit, earlier, history, flags).items()
        }
        # --given continues from a day's own measurements, in whichever file they come.
        sites = sites | {
            name: replace(sites[name], observed=completed(sites[name], own).observed)
            for name, own in earlier.items()
            if not obstacle(own, sites[name])
        }
    return sites if last is None else _last(sites, last), known
