"""The paper's histograms."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import norm

from bayes_windsde._types import Floats
from bayes_windsde.paper.canvas import panels, with_legend
from bayes_windsde.reporting.plots import BLUE, INK, ORANGE

_RANGES = {
    "Low power, to 0.3": (-np.inf, 0.3),
    "Mid power, 0.3 to 0.6": (0.3, 0.6),
    "High power, over 0.6": (0.6, 1.0),
    "All": (-np.inf, 1.0),
}


def _edges(values: Floats) -> Floats:
    """Bins that leave out the farthest 0.2%, which would squeeze the rest into a few bars."""
    reach = np.quantile(np.abs(values), 0.998)
    return np.linspace(-reach, reach, 52)


def _density(values: Floats, edges: Floats) -> Floats:
    return np.histogram(values, edges)[0] / (values.size * np.diff(edges))


def by_power(values: Floats, power: Floats, label: str) -> Figure:
    """`values` by the range of the measured `power`, each beside the Gaussian of the same mean and variance."""
    figure, axes = panels(2, 2, height=2.6)
    edges = _edges(values)
    grid = np.linspace(edges[0], edges[-1], 200)
    for ax, (title, (low, high)) in zip(axes, _RANGES.items(), strict=True):
        some = values[(low < power) & (power <= high)]
        ax.stairs(_density(some, edges), edges, fill=True, color=BLUE, alpha=0.6, label="Measured")
        ax.plot(grid, norm.pdf(grid, some.mean(), some.std()), color=INK, linewidth=1, label="Matching Gaussian")
        ax.set(title=f"{title} (n = {some.size:,}, sd {some.std():.3f})", xlabel=label, ylabel="Density")
        ax.locator_params(axis="x", nbins=7)
    return with_legend(figure)


def real_and_simulated(real: Floats, simulated: Mapping[str, Floats]) -> Figure:
    figure, axes = panels(1, len(simulated))
    edges = _edges(real)
    for ax, (title, values) in zip(axes, simulated.items(), strict=True):
        ax.stairs(_density(real, edges), edges, fill=True, color=BLUE, alpha=0.6, label="Measured")
        ax.stairs(_density(values, edges), edges, color=ORANGE, linewidth=1.8, label="Simulated")
        ax.set(title=f"{title}\nsd {values.std():.4f}, measured {real.std():.4f}", ylabel="Density")
        ax.set_xlabel("Change of the error in one step")
        ax.locator_params(axis="x", nbins=7)
    return with_legend(figure)
