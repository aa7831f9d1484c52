"""Where intraday scenarios take over from the measurements."""

import numpy as np
import pandas as pd

from bayes_windsde._checks import Duration, duration, spell, warn
from bayes_windsde._types import Integers
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import quote
from bayes_windsde.errors import ModelError


def _points_until(data: Segments, offset: pd.Timedelta) -> Integers:
    """For each segment, its last point up to `offset` into its day; negative if it starts after that."""
    late = [pd.Timedelta(0)] * len(data) if data.start is None else map(data.reading.lateness, data.start)
    return np.array([(offset - by) // data.step for by in late], np.int64)


def known_points(data: Segments, given: Duration | None, site: str | None = None) -> Integers:
    """For each segment, the point of the latest measurement up to `given`, or -1 if none is used."""
    if given is None:
        return np.full(len(data), -1)
    of_site = "" if site is None else f" of the site {quote(site)}"
    segments = f"{len(data)} segments{of_site}"
    points = np.arange(data.observed.shape[1])
    latest = np.maximum.accumulate(np.where(np.isnan(data.observed), -1, points), axis=1)
    if isinstance(given, str) and given == "latest":
        known = latest[:, -1]
        over = ~((points > known[:, None]) & np.isfinite(data.forecast)).any(axis=1)
        if over.all():
            raise ModelError(
                f'given="latest" leaves nothing to predict: the measurements{of_site} reach as far as the forecast. '
                'Give an earlier time, such as "6h", or leave `given` out.'
            )
        cases = {
            "are measured to the end, so their bands have no width": over & (known >= 0),
            "have no measurement, so they start from the forecast alone": (known < 0) & (known >= 0).any(),
        }
        warn(f"{which.sum()} of {segments} {text}." for text, which in cases.items() if which.any())
    else:
        offset = duration(given, 'given (unless it is "latest")')
        if offset // data.step >= points[-1]:
            raise ModelError(
                f"given={spell(offset)} leaves nothing to predict: it counts from the start of a segment, "
                f"and segments last {spell(points[-1] * data.step)}. Give an earlier time."
            )
        at = _points_until(data, offset)
        known = np.where(at >= 0, latest[np.arange(len(data)), np.maximum(at, 0)], -1)
        if (after := int((at < 0).sum())) and (known >= 0).any():
            text = f"{after} of {segments} start more than {spell(offset)} into their day, as a 25th hour does"
            warn([f"{text}. They start from the forecast alone."])
        if (lacking := int((known < at).sum())) and (known >= 0).any():
            warn(
                [
                    f"{lacking} of {segments} have no measurement at {spell(offset)}. Each continues from "
                    "its latest earlier one, or starts from the forecast alone if it has none."
                ]
            )
    if (known < 0).all():
        raise ModelError(
            f"The days to predict{of_site} hold no measurement to continue from with given={given!r}. "
            "Leave `given` (--given) out."
        )
    return known
