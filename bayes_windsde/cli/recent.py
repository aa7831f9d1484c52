"""The segments that `predict` makes bands for, and the recent measurements that it may learn from."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from bayes_windsde._checks import spell, warn
from bayes_windsde.cli.options import ReadFlags
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.evaluation.joining import joined, obstacle

type Sites = dict[str, Segments]


def _warn_of_a_stub(data: Segments, count: int) -> None:
    covered = max(int(np.isfinite(data.forecast[-1]).sum()) - 1, 0)
    if covered < (data.forecast.shape[1] - 1) / 2:
        warn(
            [
                f"The last segment has a forecast for only {spell(covered * data.step)}. For a whole day, use "
                f"--last {count + 1}, or choose when segments start with --day-start."
            ]
        )


def last(data: Segments, count: int | None) -> Segments:
    if count is None:
        return data
    _warn_of_a_stub(data, count)
    return data[-count:]


def last_of_sites(sites: Sites, count: int | None) -> Sites:
    """The last segments of the file, and not of each site: their total needs the same days."""
    if count is None:
        return sites
    starts = {name: data.start for name, data in sites.items() if data.start is not None}
    first = sorted({start for own in starts.values() for start in own})[-count:][0]
    if ended := [name for name, own in starts.items() if own.max() < first]:
        raise DataError(
            f"The site {ended[0]!r} has no forecast from {first:%Y-%m-%d %H:%M} on. Add it, or give a larger --last."
        )
    return {name: last(sites[name], int((own >= first).sum())) for name, own in starts.items()}


def earlier[T](reader: Callable[[list[str], ReadFlags], T], files: list[str], flags: ReadFlags) -> T:
    """The files of --history. Flags that name the forecast file's columns need not suit them."""
    flags = replace(flags, example=None)
    own = replace(flags, observed=None, forecast=None, time=None, issued=None, sheet=None)
    try:
        try:
            return reader(files, own)
        except DataError:
            if own == flags:
                raise
            return reader(files, flags)
    except DataError as error:
        raise DataError(f"--history cannot be read. {error}") from None


def known(whole: Segments, history: Segments | None) -> Segments | None:
    """All that was measured, in the file to predict or in --history."""
    if history is None:
        return None if whole.start is None else whole
    if not np.isfinite(history.observed).any():
        raise DataError(f"--history has no measurements in {history.reading.source}. Check it with `inspect`.")
    measured = whole[np.isfinite(whole.observed).any(axis=1)]
    if not len(measured):
        return history
    if reason := obstacle(history, measured):
        raise DataError(f"--history cannot be joined with the measurements in the file to predict: {reason}.")
    return joined(history, measured)


def known_of_sites(whole: Sites, history: Mapping[str, Segments]) -> Sites:
    if strangers := [name for name in history if name not in whole]:
        raise DataError(f"--history has the site {strangers[0]!r}, and the file to predict has not. Check the names.")
    each = {name: known(data, history.get(name)) for name, data in whole.items()}
    return {name: data for name, data in each.items() if data is not None}
