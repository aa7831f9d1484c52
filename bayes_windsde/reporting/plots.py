"""Fan charts, calibration plots and the effects of inputs. Each `plot_` function returns its Matplotlib figure."""

import math
from collections.abc import Mapping, Sequence

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_windsde._checks import HOUR, probabilities
from bayes_windsde.data.grids import Input, lead_days, length_of
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError
from bayes_windsde.evaluation.quantiles import edges
from bayes_windsde.evaluation.scores import Scores
from bayes_windsde.inference.fit import Fit
from bayes_windsde.predict import tables
from bayes_windsde.predict.joint import PortfolioScenarios
from bayes_windsde.predict.scenarios import LEVELS, Scenarios

BLUE, ORANGE, INK, GREY = "#2b6cb0", "#d9660b", "#1a202c", "#718096"
SOURCES = {"model": BLUE, "baseline": ORANGE}
_DEFAULT_PANELS = 4


def tidy(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def _panels(count: int, ax: Axes | None, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    if ax is not None:
        if count > 1:
            raise ModelError("One Axes holds one segment. Choose it, as in segments=0, or leave `ax` out.")
        return ax.get_figure(root=True), [ax]  # type: ignore[return-value]
    columns = min(count, 2)
    rows = math.ceil(count / columns)
    figure = plt.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def _time_axis(ax: Axes, data: Segments, i: int) -> np.ndarray:
    """Label one segment's axis, part its lead days, and return its points' places."""
    long, lead = length_of(data) > 36 * HOUR, lead_days(data)[0]
    if data.start is None:
        times = np.asarray(tables.offsets(data) / HOUR)
        ax.set(title=f"Segment {i}", xlabel="Hours into the segment")
    else:
        times, zone = tables.stamps(data).to_pydatetime(), data.start.tz
        ax.xaxis_date(zone)
        ax.xaxis.set_major_locator(mdates.AutoDateLocator(tz=zone, minticks=4, maxticks=8))
        ax.xaxis.set_major_formatter(mdates.DateFormatter("%d %b\n%H:%M" if long else "%H:%M", tz=zone))
        # Overlapping segments show one day twice, and differ in when they were made.
        due = "" if data.deadline is None else f", due {data.deadline[0]:%a %H:%M}"
        clock = "" if long and zone is None else "Time" if zone is None else f"Time ({zone})"
        ax.set(title=f"{data.start[0]:%a %d %B %Y}{due}", xlabel=clock)
    for time in times[1:][np.diff(lead) > 0]:
        ax.axvline(time, color=GREY, linewidth=0.8)
    ax.set_xlim(times[0], times[-1])
    return times


def fan(ax: Axes, scenarios: Scenarios, i: int, levels: Sequence[float]) -> None:
    data, levels = scenarios.data[i], sorted(levels, reverse=True)
    scale, times = tables.scale(data)[0], _time_axis(ax, data, i)
    quantiles, observed = scenarios.ensemble.quantiles(i, edges(levels)) * scale, data.observed[0] * scale
    shades = plt.get_cmap("Blues")(np.linspace(0.18, 0.55, len(levels)))
    for level, low, high, shade in zip(levels, quantiles[1::2], quantiles[2::2], shades, strict=True):
        ax.fill_between(times, low, high, color=shade, linewidth=0, label=f"{100 * level:g}% band")
    ax.plot(times, quantiles[0], color=BLUE, linewidth=1, label="Median")
    ax.plot(times, data.forecast[0] * scale, color=INK, linestyle="--", linewidth=1.2, label="Forecast")
    if not np.isnan(observed).all():
        ax.plot(times, observed, color=ORANGE, linewidth=1.6, label="Measured")
    if data.ceiling is not None and (data.ceiling < 1).any():
        ax.plot(times, data.ceiling[0] * scale, color=GREY, linestyle=":", linewidth=1.6, label="Ceiling")
    if data.curtailed is not None and (held := data.curtailed[0] & ~np.isnan(observed)).any():
        ax.plot(times[held], observed[held], "^", color=ORANGE, markerfacecolor="white", label="Curtailed")
    tidy(ax).set_ylabel(f"Power ({tables.unit(data)})", parse_math=False)
    ax.set_ylim(0, np.nanmax(scale))


def legend_entries(axes: Sequence[Axes]) -> list[Artist]:
    """One of each label."""
    return list({line.get_label(): line for ax in axes for line in ax.get_legend_handles_labels()[0]}.values())


def plot_bands(
    scenarios: Scenarios | PortfolioScenarios,
    segments: int | Sequence[int] | None = None,
    *,
    levels: float | Sequence[float] = LEVELS,
    ax: Axes | None = None,
) -> Figure:
    """Fan charts with the forecast and the measurements, in the input's unit. Of a portfolio, they show the total.

    They show the ceiling and mark curtailed measurements, where the data have them. Each segment has its own panel.

    Parameters
    ----------
    segments
        Positions of the segments to draw. By default the last four, or the last one if `ax` is given.
    """
    if isinstance(scenarios, PortfolioScenarios):
        scenarios = scenarios.total()
    if not isinstance(scenarios, Scenarios):
        raise ModelError(f"plot_bands takes what predict or backtest returns, not {type(scenarios).__name__}.")
    every, levels = np.arange(len(scenarios.data)), probabilities(levels, "levels")
    try:
        latest = every[-1:] if ax is not None else every[-_DEFAULT_PANELS:]
        chosen = latest if segments is None else every[np.atleast_1d(segments)]
    except IndexError:
        raise ModelError(f"segments={segments!r} is not among the positions 0 to {every[-1]}.") from None
    figure, axes = _panels(len(chosen), ax, (5.2, 3.3) if len(chosen) > 1 else (8, 4))
    for panel, i in zip(axes, chosen, strict=True):
        fan(panel, scenarios, int(i), levels)
    if ax is None:
        entries = legend_entries(axes)
        columns = len(entries) if len(axes) > 1 or len(entries) < 7 else 4
        figure.legend(handles=entries, loc="outside lower center", ncols=columns, frameon=False)
    else:
        ax.legend(frameon=False, fontsize="small", ncols=2)
    return figure


def _pits(scores: Scores) -> pd.DataFrame:
    if not isinstance(scores, Scores):
        raise ModelError(f"This plot takes what scenarios.score() returns, not {type(scores).__name__}.")
    return scores.pit


def plot_pit(scores: Scores, *, ax: Axes | None = None) -> Figure:
    """Where the measurements fell among the paths. Flat is calibrated, a U too narrow, a slope biased."""
    pits = _pits(scores)
    figure, (ax,) = _panels(1, ax, (5.2, 3.6))
    for source, colour in SOURCES.items():
        heights, bins = np.histogram(pits[source], bins=20, range=(0, 1), density=True)
        filled = source == "model"
        ax.stairs(heights, bins, fill=filled, color=colour, alpha=0.5 if filled else 1, label=source.title())
    ax.axhline(1, color=INK, linestyle="--", linewidth=1, label="Ideal")
    tidy(ax).set(xlabel="Share of the paths under the measurement (PIT)", ylabel="Density", xlim=(0, 1))
    ax.margins(y=0.25)
    ax.legend(frameon=False, ncols=3, loc="upper center")
    return figure


def plot_reliability(scores: Scores, *, ax: Axes | None = None) -> Figure:
    """How often each central band held the measurement. Under the diagonal, bands are too narrow."""
    pits = _pits(scores)
    figure, (ax,) = _panels(1, ax, (5.2, 3.6))
    levels = np.linspace(0, 1, 101)
    ax.plot([0, 100], [0, 100], color=INK, linestyle="--", linewidth=1, label="Ideal")
    for source, colour in SOURCES.items():
        needed = np.sort(np.abs(2 * pits[source] - 1))
        ax.plot(100 * levels, 100 * np.searchsorted(needed, levels) / len(needed), color=colour, label=source.title())
    tidy(ax).set(xlabel="Level of the band (%)", ylabel="Measurements inside it (%)", xlim=(0, 100), ylim=(0, 100))
    ax.legend(frameon=False)
    return figure


def effect(ax: Axes, train: Segments, name: str, effects: Mapping[str, pd.DataFrame]) -> None:
    """All inputs share a scale, so that one which adds nothing looks flat."""
    table, reach = effects[name], max(0.01, *(own.abs().max(axis=None) for own in effects.values()))
    ax.fill_between(table.index, 100 * table["low"], 100 * table["high"], color=BLUE, alpha=0.25, linewidth=0)
    ax.plot(table.index, 100 * table["mean"], color=BLUE)
    ax.axhline(0, color=INK, linestyle="--", linewidth=1)
    tidy(ax).set(ylabel="Shift of the median (% of capacity)", xlim=(table.index.min(), table.index.max()))
    ax.set_ylim(-105 * reach, 105 * reach)
    ax.set_xlabel(name, parse_math=False)
    if Input("direction", name) in train.inputs:
        ax.set_xticks([0, 90, 180, 270, 360], ["0° N", "90° E", "180° S", "270° W", "360° N"])


def plot_effects(fit: Fit, name: str | None = None, *, ax: Axes | None = None) -> Figure:
    """How far each value of a `weather` or `direction` input moves the median, with its 90% interval.

    Parameters
    ----------
    name
        The one input to draw. By default each has a panel.
    """
    if not isinstance(fit, Fit):
        raise ModelError(
            f"plot_effects takes one site's fit, not {type(fit).__name__}. Of a portfolio, give fit[name]."
        )
    if not (found := fit.effects()):
        raise ModelError("This fit has no effects to show. Fit LatentModel() to data read with weather= or direction=.")
    if name not in (None, *found) or (ax is not None and name is None and len(found) > 1):
        raise ModelError(f"Name one input to draw: {', '.join(map(repr, found))}.")
    names = list(found) if name is None else [name]
    figure, axes = _panels(len(names), ax, (5.2, 3.3))
    for panel, own in zip(axes, names, strict=True):
        effect(panel, fit.data, own, found)
    return figure
