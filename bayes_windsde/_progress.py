"""A progress bar for long work."""

from collections.abc import Iterable

from rich.console import Console
from rich.progress import track


def progress[T](steps: Iterable[T], total: int, description: str, shown: bool = True) -> Iterable[T]:
    """The steps, counted on stderr, or in the cell's output in Jupyter."""
    return track(steps, description, total, console=Console(stderr=True)) if shown else steps
