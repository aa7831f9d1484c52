"""Panels for the figures, made without pyplot so that no window opens and none is left behind."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from bayes_windsde._files import replacing
from bayes_windsde.reporting.plots import tidy

PRODUCT = r"$\theta_0\alpha$ (per day)"
THETA0 = r"$\theta_0$ (per day)"


def panels(rows: int, columns: int, height: float = 3.4, width: float = 10.0) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(width, height * rows), layout=ConstrainedLayoutEngine(hspace=0.07, wspace=0.04))
    return figure, [tidy(figure.add_subplot(rows, columns, i + 1)) for i in range(rows * columns)]


def with_legend(figure: Figure) -> Figure:
    """One legend under all panels."""
    entries = {line.get_label(): line for ax in figure.axes for line in ax.get_legend_handles_labels()[0]}
    figure.legend(handles=list(entries.values()), loc="outside lower center", ncols=len(entries), frameon=False)
    return figure


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=90, metadata={"Software": None}, pil_kwargs={"optimize": True})
