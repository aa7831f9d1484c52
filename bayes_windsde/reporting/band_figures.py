"""The report's figures of bands and their scores."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import matplotlib.dates as mdates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_windsde._checks import HOUR
from bayes_windsde._types import Floats
from bayes_windsde.predict.scenarios import LEVELS
from bayes_windsde.reporting.images import HALF, WIDE, inline, panels
from bayes_windsde.reporting.plots import BLUE, INK, ORANGE, fan, legend_entries, plot_pit, plot_reliability
from bayes_windsde.reporting.trials import Trial

_COLOURS = (BLUE, "#2f855a", "#805ad5", "#718096")
_MOST_PERIODS, _FEWEST_IN_PERIOD = 14, 3
_LEVEL_EDGES = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])
_FEWEST_AT_LEVEL = 30


class _Source(NamedTuple):
    label: str
    colour: str
    by_point: dict[str, Floats]


class OverTime(NamedTuple):
    """The figure, and about how many segments each of its dots stands for."""

    image: str
    segments: int


def _sources(trials: Sequence[Trial]) -> list[_Source]:
    """Each model, and then the baseline."""
    models = [_Source(t.label, colour, t.scores.by_point) for t, colour in zip(trials, _COLOURS, strict=False)]
    return [*models, _Source("Baseline", ORANGE, trials[0].scores.baseline_by_point)]


def _lines(ax: Axes, x: np.ndarray, sources: Sequence[_Source], ys: Sequence[Floats]) -> None:
    for i, (source, y) in enumerate(zip(sources, ys, strict=False)):
        style = {"linewidth": 1.2, "zorder": 2} if i else {"linewidth": 2.2, "zorder": 3}
        ax.plot(x, y, "o-", color=source.colour, markersize=3, label=source.label, **style)  # type: ignore[arg-type]


def _target(ax: Axes, level: float) -> None:
    ax.axhline(level, color=INK, linestyle="--", linewidth=1)


def _with_legend(figure: Figure, *axes: Axes) -> str:
    handles = legend_entries(axes)
    figure.legend(handles=handles, loc="upper center", ncols=len(handles), borderaxespad=0.1, columnspacing=1.2)
    return inline(figure)


def _means(values: Floats, groups: Sequence[np.ndarray]) -> Floats:
    return np.array([np.nanmean(own) if (own := values[group]).size else np.nan for group in groups])


def over_time(trials: Sequence[Trial]) -> OverTime:
    """Coverage and skill in equal runs of tested segments."""
    sources, start = _sources(trials), trials[0].scenarios.data.start
    rows = np.flatnonzero(np.isfinite(trials[0].scores.observed).any(axis=1))
    runs = np.array_split(rows, int(np.clip(len(rows) // _FEWEST_IN_PERIOD, 1, _MOST_PERIODS)))
    middles = np.array([run[len(run) // 2] for run in runs])
    x = middles if start is None else start[middles].tz_localize(None).to_numpy()

    figure, (covered, skill) = panels(1, 2, WIDE, 3.5, top=0.4)
    _lines(covered, x, sources, [100 * _means(s.by_point["coverage_90"], runs) for s in sources])
    *models, baseline = (_means(source.by_point["crps"], runs) for source in sources)
    _lines(skill, x, sources, [100 * (1 - crps / np.where(baseline > 0, baseline, np.nan)) for crps in models])
    _target(covered, 90)
    _target(skill, 0)
    for ax, label in ((covered, "Inside the 90% band (%)"), (skill, "Skill: CRPS under the baseline's (%)")):
        ax.set(ylabel=label, xlabel="Tested segment" if start is None else "")
        if start is not None:
            ax.xaxis.set_major_locator(locator := mdates.AutoDateLocator(minticks=3, maxticks=7))
            ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
    return OverTime(_with_legend(figure, covered), round(len(rows) / len(runs)))


def by_level(trials: Sequence[Trial]) -> str:
    sources, forecast = _sources(trials), trials[0].scenarios.data.forecast
    level = np.where(np.isfinite(trials[0].scores.observed), np.digitize(forecast, _LEVEL_EDGES[1:-1]), -1)
    masks = [level == k for k in range(len(_LEVEL_EDGES) - 1)]
    groups = [mask for mask in masks if mask.sum() >= _FEWEST_AT_LEVEL] or [level >= 0]
    figure, axes = panels(1, 2, WIDE, 3.5, top=0.4)
    for ax, band in zip(axes, (90, 99), strict=True):
        covered = [100 * _means(source.by_point[f"coverage_{band}"], groups) for source in sources]
        _lines(ax, 100 * _means(forecast, groups), sources, covered)
        _target(ax, band)
        ax.set(xlabel="Forecast (% of capacity)", ylabel=f"Inside the {band}% band (%)", xlim=(0, 100))
    return _with_legend(figure, axes[0])


def by_lead(trials: Sequence[Trial]) -> str:
    sources, scored = _sources(trials), np.isfinite(trials[0].scores.observed)
    first, last = np.flatnonzero(scored.any(axis=0))[[0, -1]]
    runs = np.array_split(np.arange(first, last + 1), min(last + 1 - first, _MOST_PERIODS))
    groups = [scored & np.isin(np.arange(scored.shape[1]), run) for run in runs]
    hours = np.array([run.mean() for run in runs]) * (trials[0].scenarios.data.step / HOUR)
    figure, axes = panels(1, 2, WIDE, 3.5, top=0.4)
    labels = {"coverage_90": "Inside the 90% band (%)", "crps": "CRPS (% of capacity)"}
    for ax, (score, label) in zip(axes, labels.items(), strict=True):
        _lines(ax, hours, sources, [100 * _means(source.by_point[score], groups) for source in sources])
        ax.set(xlabel="Hours into the segment", ylabel=label)
    _target(axes[0], 90)
    return _with_legend(figure, axes[0])


def calibration(trial: Trial) -> dict[str, str]:
    images = {}
    for name, plot in {"pit": plot_pit, "reliability": plot_reliability}.items():
        _, (ax,) = panels(1, 1, HALF, 3.3, top=0.15)
        images[name] = inline(plot(trial.scores, ax=ax))
    return images


def _fans(trial: Trial, titles: Mapping[str, int], height: float) -> str:
    figure, axes = panels(1, len(titles), WIDE, height, top=0.65, bottom=0.7)
    for ax, (title, segment) in zip(axes, titles.items(), strict=True):
        fan(ax, trial.scenarios, segment, LEVELS)
        ax.set_title(title + ax.get_title())
    return _with_legend(figure, *axes)


def newest(trial: Trial, segment: int) -> str:
    return _fans(trial, {"": segment}, 3.8)


def fans(trial: Trial) -> str:
    """A typical tested segment and the worst one."""
    crps = np.ma.masked_invalid(trial.scores.by_point["crps"])
    scored = crps.count(axis=1)
    whole = np.flatnonzero(scored >= scored.max() / 2)
    order = whole[np.argsort(crps.mean(axis=1)[whole])].tolist()
    return _fans(trial, {"Typical: ": order[len(order) // 2], "Worst: ": order[-1]}, 3.6)
