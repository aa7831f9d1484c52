"""The account of a `Segments` that `inspect`, the prompt and Jupyter show."""

import html
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from bayes_windsde.data.account import JsonObject
from bayes_windsde.data.assembly.checks import gaps
from bayes_windsde.data.files.cells import looks_numeric
from bayes_windsde.data.grids import instants
from bayes_windsde.data.text import counted, duration, printable

if TYPE_CHECKING:
    from bayes_windsde.data.segments import Segments

_INPUTS = ("other_forecasts", "weather", "direction")


def describe(segments: "Segments") -> JsonObject:
    """Return the account as JSON values.

    All is counted from the segments at hand, except `notes`: they are about the `segments_read`
    segments of the source, of which these may be a selection.
    """
    reading, start, capacity = segments.reading, segments.start, segments.capacity
    count, points = segments.forecast.shape
    present = int(np.count_nonzero(~np.isnan(segments.observed)))
    # Padding at the ends of a short segment is not missing data.
    filled = ~(np.isnan(segments.observed) & np.isnan(segments.forecast))
    spanned = np.logical_or.accumulate(filled, 1) & np.logical_or.accumulate(filled[:, ::-1], 1)[:, ::-1]
    sizes = np.empty(0) if capacity is None else capacity[~np.isnan(capacity)]
    first = last = None
    if start is not None and count:
        first, last = start.min().isoformat(), (start.max() + (points - 1) * segments.step).isoformat()
    roles = ("time", "issued", "lead", "observed", "forecast", "capacity", "available", "curtailed", *_INPUTS)
    named = {role: name for role in roles if isinstance(name := reading.options.get(role), str | list)}
    if looks_numeric(str(named.get("capacity"))):
        del named["capacity"]
    return {
        "source": reading.source,
        "columns": named,
        "where": reading.options.get("where", {}),
        "step": duration(segments.step.total_seconds()),
        "length": duration(segments.step.total_seconds() * (points - 1)),
        "deadline": reading.options.get("deadline"),
        "runs": _runs(segments),
        "zone": None if start is None or start.tz is None else str(start.tz),
        "capacity": {"min": float(sizes.min()), "max": float(sizes.max())} if sizes.size else None,
        "unit": segments.unit,
        "segments": count,
        "segments_read": count if reading.segments is None else reading.segments,
        "points": points,
        "first": first,
        "last": last,
        "measurements": {
            "present": present,
            "missing": int(spanned.sum()) - present,
            "gaps": len(gaps(segments.observed)),
        },
        "notes": [asdict(note) for note in reading.notes],
    }


def _runs(segments: "Segments") -> JsonObject | None:
    if segments.issued is None or segments.start is None or not (dated := ~np.isnat(segments.issued)).any():
        return None
    hours = (instants(segments) - segments.issued.view(np.int64))[dated] / 3.6e12
    used = len(np.unique(segments.issued[dated]))
    return {"used": used, "shortest_lead_hours": float(hours.min()), "longest_lead_hours": float(hours.max())}


def facts(segments: "Segments") -> list[tuple[str, str]]:
    """Return the account as (label, text) lines of plain text, notes included."""
    told = describe(segments)
    lines = [("Source", told["source"])]
    columns = [
        f"{r}: {n if isinstance(n, str) else (', ' if r in _INPUTS else ' + ').join(map(str, n))}"
        for r, n in told["columns"].items()
    ]
    if columns:
        lines.append(("Columns", "; ".join(columns)))
    if told["where"]:
        lines.append(("Where", "; ".join(f"{c} = {', '.join(v)}" for c, v in told["where"].items())))
    lines.append(("Segments", f"{told['segments']:,} of {told['length']}, {told['points']:,} points each"))
    lines.append(("Step", told["step"]))
    if told["deadline"]:
        lines.append(("Deadline", f"{told['deadline']}, before each segment"))
    if runs := told["runs"]:
        lead = " to ".join(f"{runs[end]:.4g}" for end in ("shortest_lead_hours", "longest_lead_hours"))
        lines.append(("Runs", f"{runs['used']:,} used, at lead times of {lead} h"))
    if told["first"]:
        lines.append(("Period", " to ".join(told[end][:16].replace("T", " ") for end in ("first", "last"))))
        lines.append(("Zone", told["zone"] or "none given: times are as written"))
    if size := told["capacity"]:
        span = " to ".join(dict.fromkeys(f"{size[end]:,.8g}" for end in ("min", "max")))
        lines.append(("Capacity", f"{span} {told['unit'] or '(unit not named)'}"))
    else:
        lines.append(("Capacity", "none: the values are fractions"))
    have = told["measurements"]
    tally = f"{have['present']:,} present, {have['missing']:,} missing, {counted(have['gaps'], 'inner gap')}"
    lines.append(("Measurements", tally if have["present"] else "none: a forecast only"))
    if told["segments"] != told["segments_read"]:
        scope = "; the notes below are about all of them" if told["notes"] else ""
        lines.append(("Selection", f"{told['segments']:,} of the {told['segments_read']:,} segments read{scope}"))
    lines += [(note["kind"].capitalize(), note["text"]) for note in told["notes"]]
    return [(label, printable(text)) for label, text in lines]


def as_plain(segments: "Segments") -> str:
    return "\n".join(
        textwrap.fill(text, 100, initial_indent=f"{label:<14}", subsequent_indent=" " * 14, break_on_hyphens=False)
        for label, text in facts(segments)
    )


def as_html(segments: "Segments") -> str:
    left = 'style="text-align:left;vertical-align:top"'
    rows = "".join(f"<tr><th {left}>{a}</th><td {left}>{html.escape(b)}</td></tr>" for a, b in facts(segments))
    return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'
