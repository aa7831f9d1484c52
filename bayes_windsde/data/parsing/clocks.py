"""Times of day as written, and `Stamps`, in which all times are passed on."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.options import DAY_SECONDS

_TIME = re.compile(
    r"(?P<h>\d{1,2})(?P<turn>[ab])?[:h](?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?\s*"
    r"(?:(?P<half>[ap])\.? ?m\b\.?|(?P<mark>\*|[abx]\b))?"
    r"(?:\s*\(?(?!to |bis )(?P<zone>[a-z]{1,5})\b\)?)?"
    r"(?: ?(?P<sign>[+-])(?P<oh>\d\d?)(?::?(?P<om>\d\d))?(?![\d./ab-]))?"
    r"(?P<rest>$|\)|\[.*|\s*(?:[-/\u2013]|to |bis ).*)",
    re.I,
)
# "7", "2B", "HE 07", "H7", "7h", "SP14", "07 - 08", "7.15", "H7Q2".
PERIOD_LABEL = re.compile(
    r"(?P<word>he|hb|h|hr|hour|hora|ora|p|sp|q|period)?[ _]?(?P<number>\d{1,4}(?:[.,]\d+)?) ?(?P<turn>[abx*])?h?"
    r"(?: ?[-\u2013] ?(?P<until>\d{1,2}(?:[.,]\d\d)?) ?[ab]?h?)?(?: ?\(?(?P<late_turn>[ab])\)?)?"
    r"(?: ?q(?P<quarter>[1-4]))?",
    re.I,
)
YEARS = (-2.2e9, 7.2e9)  # 1900 to 2198
_UTC = ("z", "utc", "gmt")
# The marks of a repeated hour: 2A and 2B, or 2 and 2* (or 2X).
PASSES = {"a": 0.0, "b": 1.0, "*": 1.0, "x": 1.0}


@dataclass(frozen=True)
class Stamps:
    """A time for each row, and what the times mean.

    Attributes
    ----------
    wall, offset
        Seconds since 1970 on the written clock (NaN for no time), and its UTC offset (NaN if not stated).
    turn
        0 or 1 where the row says which pass of a repeated hour it is in, otherwise NaN.
    ends
        Why the stamps are taken for the ends of their intervals; empty if they are the starts.
    whole
        Whether the cells name a whole interval, as a range or a period does, so that there is nothing to choose.
    length
        The seconds that an interval lasts, if the cells tell.
    """

    wall: Floats
    offset: Floats
    turn: Floats | None = None
    ends: str = ""
    whole: bool = False
    length: int | None = None

    def rows(self, which: Mask | Integers) -> Self:
        turn = None if self.turn is None else self.turn[which]
        return replace(self, wall=self.wall[which], offset=self.offset[which], turn=turn)


def seconds(index: pd.DatetimeIndex) -> Floats:
    return (index.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def naive(moments: Floats | Integers) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(moments).astype(np.int64).astype("datetime64[s]"))


def in_utc(wall: Floats | Integers, zone: dt.tzinfo, first: bool, nonexistent: str) -> Floats:
    """`first` picks the earlier of a repeated hour's two passes, whichever the zone calls summer time."""
    passes = (
        seconds(naive(wall).tz_localize(zone, np.full(len(wall), flag), nonexistent).tz_convert("UTC"))
        for flag in (True, False)
    )
    return np.minimum(*passes) if first else np.maximum(*passes)


def on_clock(instants: Floats, zone: dt.tzinfo) -> Floats:
    return seconds(naive(instants).tz_localize("UTC").tz_convert(zone))


def first_pass(stamps: Stamps, zone: dt.tzinfo | None) -> Floats:
    """Return instants for stamps that need not be placed exactly, such as issue times; 0 for none."""
    wall, local = np.nan_to_num(stamps.wall), np.isnan(stamps.offset)
    placed = wall if zone is None or not local.any() else in_utc(wall, zone, True, "shift_forward")
    return np.where(np.isnan(stamps.wall), 0, np.where(local, placed, wall - stamps.offset))


def floats(cells: pd.Series) -> Floats:
    if cells.dtype.kind != "f":
        cells = pd.to_numeric(cells.astype("str").str.strip().str.replace(",", "."), errors="coerce")
    return cells.to_numpy(float, na_value=np.nan)


def parse_clocks(texts: list[str]) -> Stamps:
    """Return seconds after midnight. A range counts from its start."""
    matches = [_TIME.fullmatch(text) for text in texts]
    found = [match for match in matches if match]
    # "00:00-00:15" is a range and "00:00-05:00" an offset: only an offset stays the same all day.
    dashed = [match for match in found if match["sign"] == "-"]
    after = {(int(m["oh"]) * 60 + int(m["om"] or 0) - int(m["h"]) * 60 - int(m["m"])) % 1440 for m in dashed}
    ranges = len({(m["oh"], m["om"]) for m in dashed}) > 3 or (len(dashed) > 1 and len(after) == 1 and max(after) <= 60)
    zones = {match["zone"].lower() for match in found if match["zone"]}
    clock, offset, turn = np.full((3, len(texts)), np.nan)
    for i, match in enumerate(matches):
        if not match:
            clock[i] = np.nan if texts[i] else 0
            continue
        hour = int(match["h"])
        if match["half"] and hour <= 12:
            hour = hour % 12 + 12 * (match["half"].lower() == "p")
        since = hour * 3600 + int(match["m"]) * 60 + float((match["s"] or "0").replace(",", "."))
        clock[i] = since if since <= DAY_SECONDS else np.nan
        turn[i] = PASSES.get((match["turn"] or match["mark"] or "").lower(), np.nan)
        if match["sign"] and not ranges:
            offset[i] = int(f"{match['sign']}1") * (int(match["oh"]) * 3600 + int(match["om"] or 0) * 60)
        elif zones <= set(_UTC) and (match["zone"] or re.search(r"(?i)\butc\)?$", match["rest"])):
            offset[i] = 0
    whole = ranges or any(re.match(r"(?i)\s*([-/\u2013]|to|bis).*\d", match["rest"]) for match in found)
    if whole and {int(match["m"]) % 5 for match in found} == {1}:
        clock -= 60  # 00:01-01:00 is the first hour
    ends = 'its cells say "HE", for hour ending' if "he" in zones else ""
    return Stamps(clock, offset, None if np.isnan(turn).all() else turn, ends, whole)


def closing_midnights(stamps: Stamps) -> Stamps:
    """Where a date's rows run on to 00:00, as in 22:00, 23:00, 00:00, take that for the midnight that ends it."""
    # A repeated hour may stand after the rest of its day.
    order = stamps.wall[~np.isnan(stamps.wall) & (True if stamps.turn is None else stamps.turn != 1)]
    order = order[np.diff(order, prepend=np.nan) != 0]
    if len(order) < 4 or abs(direction := np.sign(np.diff(order)).mean()) < 0.6:
        return stamps
    order = order[:: 1 if direction > 0 else -1]
    at = np.flatnonzero(order[1:] % DAY_SECONDS == 0) + 1
    back = order[at - 1] - order[at]
    # The next series or issue may start the same day again, but then the day goes on after its 00:00.
    onward = np.r_[order, np.inf][at + 1] - order[at]
    closing = (back >= 0.75 * DAY_SECONDS) & (back < DAY_SECONDS) & (onward >= DAY_SECONDS)
    opening = (order % DAY_SECONDS == 0) & (np.diff(order, append=order[-1] - 1) // DAY_SECONDS == 0)
    if not closing.any() or opening.sum() > closing.sum() / 2:
        return stamps
    wall = np.where(stamps.wall % DAY_SECONDS == 0, stamps.wall + DAY_SECONDS, stamps.wall)
    return replace(stamps, wall=wall, ends=stamps.ends or "each date's last row is 00:00")
