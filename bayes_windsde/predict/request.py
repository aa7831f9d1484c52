"""What a prediction is asked for, checked once for every process."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
import pandas as pd

from bayes_windsde import _checks
from bayes_windsde._checks import Duration, Seed, warn
from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.ceilings import shares
from bayes_windsde.data.grids import on_whole_days
from bayes_windsde.data.known import Past, until_point
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.sun import relit
from bayes_windsde.data.text import listing, quote
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.predict.given import known_points


@dataclass(frozen=True, eq=False)
class Request:
    """The segments to simulate, and what may be known of them.

    Attributes
    ----------
    known
        For each segment, the point whose measurement it continues from, or -1.
    past
        The earlier measurements, in shares of the ceiling.
    notice
        As the user gave it: None stands for the data's own deadline.
    """

    data: Segments
    paths: int
    seed: int
    known: Integers
    past: Past
    notice: pd.Timedelta | None

    def __getitem__(self, rows: Integers) -> Self:
        return replace(self, data=self.data[rows], known=self.known[rows], past=self.past[rows])

    def for_process(self) -> Self:
        """In shares of the ceiling, and without any measurement that was not known."""
        data = shares(until_point(self.data, self.known))
        latest = np.where(np.isnan(data.observed), -1, np.arange(data.observed.shape[1])).max(axis=1)
        return replace(self, data=data, known=latest)


type DayMaker = Callable[[int, np.random.SeedSequence], Floats]
"""Makes one segment's (points, paths). Rows up to the measurement that it continues from may hold anything."""


class PathSource(Protocol):
    @property
    def train(self) -> Segments:
        """The data that it learned from."""

    def maker(self, request: Request) -> DayMaker:
        """It is handed `Request.for_process`."""


def checked_segments(data: object) -> Segments:
    if not isinstance(data, Segments):
        hints: dict[type, str] = {
            tuple: "Take one of the pair (train, test).",
            dict: "Take one site, or use Portfolio.",
        }
        hint = hints.get(type(data), "Use read or Segments.from_frame.")
        raise DataError(f"Expected Segments, not {type(data).__name__}. {hint}")
    if not len(data):
        raise DataError("No segment is selected. Check the slice or mask.")
    return data


def _checked_history(history: Segments, data: Segments) -> Segments:
    history = checked_segments(history)
    if history.start is None or data.start is None:
        raise DataError(
            "history needs time stamps, on itself and on the days to predict, to tell what was known when. "
            "Make both with read or Segments.from_frame."
        )
    if (history.start.tz is None) != (data.start.tz is None):
        raise DataError("Only one of history and the days to predict has a time zone. Read both with the same tz.")
    return history


def requested(
    data: Segments,
    paths: int,
    random_seed: Seed,
    given: Duration | None,
    history: Segments | None,
    notice: Duration | None,
    site: str | None = None,
) -> Request:
    """`site` is the name in a portfolio."""
    data = checked_segments(data)
    if np.isnan(data.forecast).all():
        raise DataError("There is no forecast to predict from. Check the forecast column and the days selected.")
    paths, seed, known = _checks.count(paths, "paths"), _checks.seed(random_seed), known_points(data, given, site)
    ahead = None if notice is None else _checks.duration(notice, "notice")
    earlier = [] if history is None else [_checked_history(history, data)]
    if any((one.sun is None) != (data.sun is None) for one in earlier):
        raise DataError("Only one of history and the days to predict was read with solar=True. Read both alike.")
    data = relit(data, [*earlier, data], ahead)
    sources = [shares(on_whole_days(one)) for one in (*earlier, data)]
    return Request(data, paths, seed, known, Past.of(data, sources, ahead), ahead)


def requests(
    sites: Mapping[str, Segments],
    paths: int,
    random_seed: Seed,
    given: Duration | None,
    history: Mapping[str, Segments] | None,
    notice: Duration | None,
) -> dict[str, Request]:
    """One request for each site, with one seed. A site that has nothing for `given` starts from its forecast."""
    if history is not None:
        if not isinstance(history, Mapping):
            raise DataError(f"A portfolio takes history as {{name: Segments}}, not {type(history).__name__}.")
        if unknown := [name for name in history if name not in sites]:
            raise DataError(
                f"history has the site {quote(unknown[0])}, but the sites are {listing(map(quote, sites))}."
            )
        if lacking := [name for name in sites if name not in history]:
            warn([f"history lacks {listing(map(quote, lacking))}, whose bands are wider for it."])
    seed, made, refused = _checks.seed(random_seed), {}, {}
    for name, data in sites.items():
        earlier = None if history is None else history.get(name)
        try:
            try:
                made[name] = requested(data, paths, seed, given, earlier, notice, name or None)
            except ModelError as error:
                if given is None or not np.isnan(data.observed).all():
                    raise
                made[name], refused[name] = requested(data, paths, seed, None, earlier, notice), error
        except DataError as error:
            raise DataError(f"Site {quote(name)}: {error}" if name else str(error)) from None
    if len(refused) == len(sites):
        raise next(iter(refused.values()))
    if refused:
        warn(
            [f"There is no measurement to continue from at {listing(map(quote, refused))}; the forecast alone is used."]
        )
    return made
