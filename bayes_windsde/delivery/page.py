"""The status page: one file without scripts. Its charts are SVG, since Matplotlib would take most of a morning."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import jinja2
import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY, HOUR
from bayes_windsde._types import Floats, Mask
from bayes_windsde._version import __version__
from bayes_windsde.delivery.alerts import WEEKS

_ORDER = ("failed", "degraded", "delivered")
_WIDE, _HIGH = 1000, 200
_OPEN = 4
"""With more sites than this, only those that need attention are unfolded."""


class Chart(NamedTuple):
    """`shapes` are SVG paths by their class in the style sheet, and `ticks` labels by their place in percent."""

    title: str
    top: str
    shapes: dict[str, str]
    ticks: dict[float, str]


class _Canvas:
    """Rows by time, on a plane of `_WIDE` by `_HIGH` whole numbers."""

    def __init__(self, rows: pd.DataFrame, zone: str, first: pd.Timestamp, last: pd.Timestamp) -> None:
        self._rows, self._first, self._span = rows, first, max(last - first, HOUR)
        self.top, self._zone = float(rows["capacity"].max()), zone or None
        self._x = self._place(pd.DatetimeIndex(rows["time"]), _WIDE).round().astype(int)
        gaps = np.diff(rows["time"].to_numpy("datetime64[s]")).astype(float)
        self._breaks = np.r_[True, gaps > 1.5 * np.median(gaps)] if len(gaps) else np.ones(1, bool)

    def _place(self, times: pd.DatetimeIndex, width: float) -> Floats:
        return np.asarray((times - self._first) / self._span) * width

    def _points(self, column: str, which: np.ndarray) -> list[str]:
        y = (_HIGH * (1 - self._rows[column].to_numpy()[which] / self.top)).round().astype(int)
        return [f"{a} {b}" for a, b in zip(self._x[which].tolist(), y.tolist(), strict=True)]

    def _stretches(self, column: str) -> list[np.ndarray]:
        """A missed morning or a missing measurement leaves a gap."""
        has = np.flatnonzero(self._rows[column].notna())
        cuts = np.flatnonzero((np.diff(has) > 1) | self._breaks[has[1:]]) + 1
        return [part for part in np.split(has, cuts) if len(part)]

    def line(self, column: str) -> str:
        return "".join("M" + " ".join(self._points(column, part)) for part in self._stretches(column))

    def band(self, low: str, high: str) -> str:
        parts = self._stretches(low)
        return "".join("M" + " ".join(self._points(high, own) + self._points(low, own[::-1])) + "Z" for own in parts)

    def dots(self, column: str, which: Mask) -> str:
        return "".join(f"M{point}h.01" for point in self._points(column, which))

    def ticks(self, every: pd.Timedelta, form: str) -> dict[float, str]:
        hours = pd.date_range(self._first, self._first + self._span, freq="h").tz_convert(self._zone)
        marks = hours[hours.hour % min(every // HOUR, 24) == 0][:: max(every // DAY, 1)]
        hours = marks if self._zone else marks.tz_localize("UTC")
        return dict(zip(self._place(hours, 100).round(1).tolist(), marks.strftime(form), strict=True))


def charts(today: pd.DataFrame, standing: pd.DataFrame) -> list[Chart]:
    """This morning's fan, and the last weeks' delivered bands against the measurements."""
    first, found = today.iloc[0], []
    zone, now = first["zone"], first["deadline"] if pd.notna(first["deadline"]) else first["as_of"]

    def top(canvas: _Canvas) -> str:
        return f"{canvas.top:,.6g} {first['unit']}".rstrip()

    if first["file"]:
        start, end = today["time"].min(), today["time"].max()
        canvas = _Canvas(today, zone, start, end)
        shapes = {"outer": canvas.band("q0.5", "q99.5"), "band": canvas.band("q5", "q95")}
        shapes |= {
            "inner": canvas.band("q25", "q75"),
            "median": canvas.line("q50"),
            "forecast": canvas.line("forecast"),
        }
        days = max(1, round((end - start) / DAY))
        ticks = canvas.ticks(6 * HOUR * days, "%H:%M") if days < 3 else canvas.ticks(DAY * (days // 5 + 1), "%d %b")
        title = f"Bands from {start.tz_convert(zone or None):%a %d %b %Y}{f', {zone} time' if zone else ''}"
        found.append(Chart(title, top(canvas), shapes, ticks))
    past = standing[(standing["time"] >= now - WEEKS) & (standing["time"] < now)]
    if past["observed"].notna().any():
        inside = past["inside_90"].dropna()
        days = past.loc[past["inside_90"].notna(), "morning"].nunique()
        held = f": it held {inside.mean():.0%} of the time on {days} day{'s' * (days > 1)}" if len(inside) else ""
        past = past[~past["time"].dt.floor("h").duplicated()]
        canvas = _Canvas(past, zone, past["time"].min(), now)
        shapes = {"band": canvas.band("q5", "q95"), "observed": canvas.line("observed")}
        shapes["missed"] = canvas.dots("observed", past["inside_90"].eq(0).to_numpy())
        every = DAY * ((now - past["time"].min()) // (5 * DAY) + 1)
        found.append(Chart(f"The delivered 90% band{held}", top(canvas), shapes, canvas.ticks(every, "%d %b")))
    return found


def render(rows: Mapping[str, Mapping[str, Any]], drawn: Mapping[str, list[Chart]], root: Path) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayes_windsde.delivery"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    cards = [
        {**row, "name": name, "charts": drawn.get(name, [])}
        | {"link": row["file"] and quote(Path(row["file"]).relative_to(root).as_posix())}
        for name, row in sorted(rows.items(), key=lambda item: _ORDER.index(item[1]["status"]))
    ]
    counts = Counter(card["status"] for card in cards)
    morning = max(row["morning"] for row in rows.values())
    context = {"cards": cards, "counts": counts, "morning": morning, "unfolded": len(cards) <= _OPEN}
    return environment.get_template("status.html").render(context, version=__version__, wide=_WIDE, high=_HIGH)
