"""Figures as images that live inside the page."""

import base64
import io

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from bayes_windsde.reporting.plots import tidy

WIDE, HALF = 10.0, 5.0
_DPI = 120

STYLE = {
    "text.parse_math": False,
    "font.size": 9.5,
    "axes.titlesize": "medium",
    "axes.titley": 1.0,
    "legend.frameon": False,
    "axes.formatter.useoffset": False,
}
"""Names from users' files are never formulas."""


def panels(
    rows: int, columns: int, width: float, height: float, *, left: float = 0.7, top: float = 0.3, bottom: float = 0.55
) -> tuple[Figure, list[Axes]]:
    """A grid of panels, each `height` high with its margins, in inches.

    Fixed margins halve the time to draw: a layout engine would measure every label first.
    """
    figure, each = Figure(figsize=(width, rows * height), dpi=_DPI), width / columns
    size = (each - left - 0.3) / width, (height - top - bottom) / (rows * height)
    corners = [
        ((column * each + left) / width, ((rows - 1 - row) * height + bottom) / (rows * height))
        for row in range(rows)
        for column in range(columns)
    ]
    return figure, [tidy(figure.add_axes((*corner, *size))) for corner in corners]


def inline(figure: Figure) -> str:
    canvas, buffer = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()
    image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
    image.convert("RGB").save(buffer, "webp", quality=85, method=1)
    return "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()
