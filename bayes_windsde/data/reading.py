"""The account of how data were read: what was understood, and what was changed."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self, SupportsInt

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
    """

    source: str = "arrays"
    options: JsonObject = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    segments: int | None = None

    def to_dict(self) -> JsonObject:
        return asdict(self)

    @classmethod
    def from_dict(cls, saved: JsonObject) -> Self:
        notes = tuple(Note(**note) for note in saved["notes"])
        return cls(saved["source"], saved["options"], notes, saved.get("segments"))


@dataclass
class Log:
    """A `Reading` in the making: each stage adds what it settled and what it changed."""

    source: str = ""
    settled: JsonObject = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def add(self, kind: Kind, count: SupportsInt, text: str) -> None:
        """Keep a note, unless it is about nothing."""
        if int(count):
            self.notes.append(Note(kind, int(count), text))
