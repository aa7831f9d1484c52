"""Figures of single days, real and simulated, and how often the bands hold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_windsde._checks import HOUR
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.paper import histograms, published
from bayes_windsde.paper.canvas import panels, with_legend
from bayes_windsde.paper.tables import MODELS, Row
from bayes_windsde.predict.scenarios import LEVELS, Scenarios
from bayes_windsde.processes.jacobi.model import Model
from bayes_windsde.reporting.plots import BLUE, INK, ORANGE

_SHADES = ("#7fb2dc", "#b3d3ea", "#e0ecf7")
_FEW = 5


def _day(ax: Axes, day: Segments, prefix: str = "") -> Floats:
    """Draw one day's forecast and measurements, and return its hours."""
    assert day.start is not None
    hours = np.arange(day.forecast.shape[1]) * (day.step / HOUR)
    ax.plot(hours, day.forecast[0], color=INK, linestyle="--", linewidth=1.2, label="Forecast", zorder=3)
    ax.plot(hours, day.observed[0], color=ORANGE, linewidth=1.6, label="Measured", zorder=4)
    ax.set(title=f"{prefix}{day.start[0]:%Y-%m-%d}", xlabel=f"Hours from {day.start[0]:%H:%M}")
    ax.set(ylabel="Power (fraction of capacity)", xlim=(0, hours[-1]), ylim=(0, 1), xticks=np.arange(0, 25, 6))
    return hours


@dataclass(frozen=True)
class Simulations:
    train: Segments
    test: Segments
    paths: int
    random_seed: int

    @property
    def shown(self) -> Segments:
        """The test days whose forecast has the median and the widest range: a rule that ignores the outcome."""
        order = np.argsort(np.ptp(self.test.forecast, axis=1))
        return self.test[order[[len(order) // 2, -1]]]

    def _run(self, dynamics: str, days: Segments, paths: int, params: dict[str, Any]) -> Scenarios:
        return Model(dynamics).simulate(self.train, days, paths=paths, random_seed=self.random_seed, **params)

    def sample_days(self) -> Figure:
        figure, axes = panels(1, 2)
        for i, ax in enumerate(axes):
            _day(ax, self.shown[i])
        return with_legend(figure)

    def transitions(self) -> Figure:
        """Five paths for each test day, from its first measurement."""
        simulated = {}
        points: dict[str, dict[str, Any]] = {"V": published.V_SPACE, "Z": published.Z_SPACE}
        for space, params in points.items():
            scenarios = Model(initial=False).simulate(
                self.train, self.test, paths=_FEW, random_seed=self.random_seed, given="0h", **params
            )
            errors = scenarios.paths.values - self.test.forecast[..., None]
            simulated[f"{space}-space estimate ({params['theta0']}, {params['alpha']:.3f})"] = np.diff(errors, axis=1)
        return histograms.real_and_simulated(np.diff(self.test.observed - self.test.forecast), simulated)

    def few_paths(self) -> Figure:
        figure, axes = panels(1, 2)
        paths = self._run("tracking", self.shown, _FEW, published.COMPLETE).paths.values
        for i, ax in enumerate(axes):
            ax.plot(_day(ax, self.shown[i]), paths[i], color=BLUE, linewidth=0.7, alpha=0.8)[0].set_label("Simulated")
        return with_legend(figure)

    def bands(self) -> Figure:
        figure, axes = panels(2, 2, height=3.1)
        for row, (dynamics, title) in enumerate({"tracking": "With tracking", "reverting": "Without tracking"}.items()):
            bands = self._run(dynamics, self.shown, self.paths, published.COMPLETE).bands(LEVELS)
            for i, ax in enumerate(axes[2 * row : 2 * row + 2]):
                hours = _day(ax, self.shown[i], f"{title} (Model {MODELS[dynamics]}), ")
                for k in reversed(range(len(LEVELS))):
                    edges = bands["lower"].values[k, i], bands["upper"].values[k, i]
                    ax.fill_between(hours, *edges, color=_SHADES[k], linewidth=0, label=f"{LEVELS[k]:.0%} band")
        return with_legend(figure)

    def coverage(self) -> list[Row]:
        """The share of the test days' measurements inside each band."""
        cases = [
            ("tracking", "published", published.COMPLETE),
            ("reverting", "published", published.COMPLETE),
            ("tracking", "maximum likelihood", Model().mle(self.train).params),
        ]
        rows, x = [], self.test.observed
        for dynamics, source, params in cases:
            bands = self._run(dynamics, self.test, self.paths, params).bands(LEVELS)
            inside = ((bands["lower"].values <= x) & (x <= bands["upper"].values)).mean(axis=(1, 2))
            shares = {f"{level:.0%}": float(share) for level, share in zip(LEVELS, inside, strict=True)}
            rows.append({"model": MODELS[dynamics], "parameters": source, "coverage": shares})
        return rows
