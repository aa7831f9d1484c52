"""The account of how data were read: what was understood, and what was changed."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self


@dataclass(frozen=True)
class Note:
    """One thing that was done to the data or noticed in them, as a whole sentence with its reason."""

    kind: Literal["clipped", "dropped", "missing", "bridged", "interpolated", "suspect", "warning", "info"]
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
    """

    source: str = "arrays"
    options: dict[str, Any] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        return cls(saved["source"], saved["options"], tuple(Note(**note) for note in saved["notes"]))
