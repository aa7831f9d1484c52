"""Figures over the parameters: the likelihood's level sets, delta, and Algorithm 1's residual."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from bayes_windsde.data.segments import Segments
from bayes_windsde.inference.model import bind
from bayes_windsde.paper import conventions, published
from bayes_windsde.paper.canvas import PRODUCT, THETA0, panels, with_legend
from bayes_windsde.paper.tables import Row, best_delta
from bayes_windsde.processes.jacobi.model import Model
from bayes_windsde.reporting.plots import BLUE, GREY, INK, ORANGE


def level_sets(sets: Mapping[str, Segments], optima: list[Row]) -> Figure:
    """Against the product and not alpha, where the ridge would be too thin to see."""
    figure, axes = panels(1, 2, height=4.0)
    rates, products = np.linspace(0.05, 4, 40), np.linspace(0.08, 0.116, 37)
    for ax, (name, data) in zip(axes, sets.items(), strict=True):
        best = next(row["printed"] for row in optima if row["days"] == name)
        total = bind(Model(initial=False), data).total
        values = np.array([[total(np.array([rate, g / rate]))[0] for rate in rates] for g in products])
        lines = ax.contour(rates, products, best["log_likelihood"] - values, [2, 5, 10, 20, 40, 80], colors=GREY)
        ax.clabel(lines, fontsize=8)
        points, guess = np.array(list(published.OPTIMA[name].values())), published.GUESSES[name]
        ax.plot(guess.theta0, guess.theta0_alpha, "s", color=INK, label="Published initial guess")
        ax.plot(points[:, 0], points[:, 2], "o", color=ORANGE, label="Published optima")
        ax.plot(best["theta0"], best["theta0_alpha"], "+", color=BLUE, ms=14, mew=2, label="Our maximum")
        ax.set(title=f"{name.title()} days: fall in log-likelihood", xlabel=THETA0, ylabel=PRODUCT)
    return with_legend(figure)


def delta_surface(train: Segments) -> Figure:
    figure, axes = panels(1, 2, height=4.0)
    rates, products = np.linspace(1, 2.5, 11), np.linspace(0.08, 0.12, 9)
    opening = Segments.from_arrays(train.observed[:, :2], train.forecast[:, :2], train.step)
    chosen, point = opening[conventions.delta_days(train)], published.COMPLETE
    titles = f"{len(chosen)} days with a first error under {conventions.FIRST_ERROR}", f"All {len(train)} days"
    for ax, title, data in zip(axes, titles, (chosen, opening), strict=True):
        values = np.array([[best_delta(data, rate, g / rate) for rate in rates] for g in products], dtype=float)
        cells = ax.pcolormesh(rates, products, values, cmap="viridis")
        figure.colorbar(cells, ax=ax, label=r"$\delta$ (days)")
        label = rf"Published estimate, with $\delta$ = {point['delta']}"
        ax.plot(point["theta0"], point["theta0"] * point["alpha"], "o", color=ORANGE, mec="white", ms=9, label=label)
        ax.set(title=title, xlabel=THETA0, ylabel=PRODUCT)
        ax.grid(False)
        if np.isnan(values[0, -1]):
            ax.text(0.97, 0.05, "Not determined", transform=ax.transAxes, ha="right", color=INK)
    return with_legend(figure)


def residuals(z: Row) -> Figure:
    figure, (ax,) = panels(1, 1, width=7.0)
    products = z["scan"]["theta0_alpha"]
    ax.axhline(0, color=INK, linestyle="--", linewidth=1, label="No change: a fixed point")
    ax.plot(products, 100 * np.array(z["scan"]["residual"]), ".-", color=BLUE, label="One iteration")
    ax.plot(z["published"]["theta0_alpha"], 100 * z["printed"]["residual"], "o", color=ORANGE, label="Published point")
    ax.set(xscale="log", xlabel=f"{PRODUCT} at which the data are transformed", ylabel="Change of the product (%)")
    ax.set_xticks(products, [f"{product:g}" for product in products])
    ax.minorticks_off()
    return with_legend(figure)
