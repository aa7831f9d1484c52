"""The account of how data were read: what was understood, and what was changed."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self, SupportsInt

import pandas as pd

# What `json` reads and writes; it gives the values no narrower type.
type JsonObject = dict[str, Any]
type Kind = Literal["clipped", "dropped", "missing", "bridged", "interpolated", "suspect", "warning", "info"]


@dataclass(frozen=True)
class Note:
    """One thing that was done to the data or noticed in them, as a whole sentence with its reason."""

    kind: Kind
    count: int
    text: str


@dataclass(frozen=True)
class Reading:
    """What `read` made of its source. It is saved with a fit, so it holds JSON values only.

    Attributes
    ----------
    source
        File names without their folders, or a description such as "simulated".
    options
        The keywords of `read` as they were settled, found columns included.
    notes
        Everything clipped, dropped, bridged or suspected.
    segments
        How many segments the notes are about; a selection made later has fewer.
    late
        For each segment that starts part way through its day, such as a 25th hour: the seconds by which
        it does, under its start in UTC. `read_to_predict` makes such segments.
    """

    source: str = "arrays"
    options: JsonObject = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    segments: int | None = None
    late: dict[str, int] = field(default_factory=dict)

    def lateness(self, start: pd.Timestamp) -> pd.Timedelta:
        """How far into its day a segment starts."""
        instant = start if start.tz is None else start.tz_convert(None)
        return pd.Timedelta(seconds=self.late.get(instant.isoformat(), 0))

    def to_dict(self) -> JsonObject:
        return {name: value for name, value in asdict(self).items() if name != "late" or value}

    @classmethod
    def from_dict(cls, saved: JsonObject) -> Self:
        notes = tuple(Note(**note) for note in saved["notes"])
        return cls(saved["source"], saved["options"], notes, saved.get("segments"), saved.get("late", {}))


@dataclass
class Log:
    """A `Reading` in the making: each stage adds what it settled and what it changed.

    `taken` says which columns were taken for what, to be added to an error.
    """

    source: str = ""
    settled: JsonObject = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    taken: list[str] = field(default_factory=list)

    def add(self, kind: Kind, count: SupportsInt, text: str) -> None:
        """Keep a note, unless it is about nothing."""
        if int(count):
            self.notes.append(Note(kind, int(count), text))
