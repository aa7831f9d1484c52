"""The report's figures, as images that live inside the page."""

import base64
import io
from collections.abc import Callable
from typing import Any

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from bayes_windsde._checks import HOUR, spell
from bayes_windsde.inference.fit import Fit
from bayes_windsde.reporting.plots import BLUE, INK, SOURCES, plot_bands, plot_pit, plot_reliability, tidy
from bayes_windsde.reporting.study import Study, Trial

UNITS = {"theta0": "per day", "alpha": "no unit", "theta0_alpha": "per day", "delta": "days", "sigma": "no unit"}


def _inline(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="webp", dpi=120, bbox_inches="tight", pil_kwargs={"quality": 85})
    plt.close(figure)
    return "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()


def _panel(draw: Callable[[Axes], Any], size: tuple[float, float] = (5, 3.4)) -> str:
    figure, ax = plt.subplots(figsize=size, layout="constrained")
    draw(tidy(ax))
    return _inline(figure)


def _arviz(plot: Callable[..., Any], data: Any, size: tuple[float, float], **options: Any) -> Figure:
    layout = {"figsize": size, "layout": "constrained"}
    return plot(data, backend="matplotlib", figure_kwargs=layout, **options).viz["figure"].item()


def sampler_figures(fit: Fit, loo: Any) -> dict[str, str]:
    idata, names = fit.idata, list(fit.idata["posterior"].data_vars)
    labels = {"labeller": az.labels.MapLabeller({name: f"{name} ({unit})" for name, unit in UNITS.items()})}
    grid = (10, 2.5 * -(-len(names) // 3))
    # Priors are wider than posteriors by orders of magnitude; only a log scale shows both.
    logs = xr.DataTree.from_dict({group: np.log10(idata[group].to_dataset()) for group in ("prior", "posterior")})
    log_labels = az.labels.MapLabeller({name: f"log10 {name} ({unit})" for name, unit in UNITS.items()})
    free = [name for name in names if name != "alpha"]
    figures = {
        "trace": _arviz(az.plot_trace_dist, idata, (10, 1.7 * len(names)), **labels),
        "rank": _arviz(az.plot_rank, idata, grid, col_wrap=3, **labels),
        "pair": _arviz(az.plot_pair, idata, (7.5, 7), var_names=free, visuals={"divergence": True}, **labels),
        "energy": _arviz(az.plot_energy, idata, (8, 3)),
        "khat": _arviz(az.plot_khat, loo, (8, 3), visuals={"hlines": True}),
        "prior": _arviz(az.plot_prior_posterior, logs, grid, col_wrap=3, labeller=log_labels),
    }
    figures["energy"].axes[-1].set_xlabel("Energy (nats)")
    figures["khat"].axes[0].set(xlabel="Training segment", ylabel="Pareto k (no unit)")
    return {name: _inline(figure) for name, figure in figures.items()}


def residual_figures(trial: Trial) -> list[str]:
    z, problem = trial.residuals(), trial.fit.predictor.process
    z = z[~np.isnan(z).all(axis=1)]
    span = np.diff(problem.points).max(initial=1) * problem.data.step
    flat = z[~np.isnan(z)]

    def tails(ax: Axes) -> None:
        probs = stats.norm.cdf(np.linspace(-1, 1, 81) * stats.norm.isf(0.5 / max(flat.size, 2)))
        ax.plot(stats.norm.ppf(probs), np.quantile(flat, probs), ".", color=BLUE)
        ax.axline((0, 0), slope=1, color=INK, linestyle="--", linewidth=1)
        ax.set(xlabel="Normal quantile (sd)", ylabel="Residual (sd)")
        ax.set_title(f"Excess kurtosis {stats.kurtosis(flat):.1f}")

    def memory(ax: Axes) -> None:
        pairs = [np.ma.masked_invalid(z[:, lag:] * z[:, :-lag]) for lag in range(1, min(13, z.shape[1] // 2 + 1))]
        rho = np.array([pair.mean() if pair.count() else np.nan for pair in pairs]) / np.mean(flat**2)
        ax.bar(np.arange(1, len(rho) + 1), rho, color=BLUE)
        ax.axhspan(-2 / np.sqrt(flat.size), 2 / np.sqrt(flat.size), color=INK, alpha=0.15, linewidth=0)
        ax.set(xlabel=f"Lag (transitions of {spell(span)})", ylabel="Autocorrelation")
        ax.set_title(f"Lag-1 correlation {rho[0]:.2f}" if len(rho) else "One transition to a segment")

    def days(ax: Axes) -> None:
        variance = np.nanmean(z**2, axis=1)
        ax.plot(variance, "o", markersize=3, color=BLUE)
        ax.axhline(1, color=INK, linestyle="--", linewidth=1)
        ax.set(xlabel="Training segment", ylabel="Mean squared residual (sd²)", ylim=(0, None))
        ax.set_title(f"Daily variance from {variance.min():.2f} to {variance.max():.1f}")

    return [_panel(draw, (3.6, 3)) for draw in (tails, memory, days)]


def fan_figures(study: Study) -> list[tuple[str, list[str]]]:
    """A typical test day and the worst one, under each model."""
    crps = np.ma.masked_invalid(study.main.scores.by_point["crps"])
    scored = crps.count(axis=1)
    whole = np.flatnonzero(scored >= scored.max() / 2)
    order = whole[np.argsort(crps.mean(axis=1)[whole])]
    days = {"A typical test day": order[len(order) // 2], "The worst test day": order[-1]}

    def fan(trial: Trial, day: int) -> str:
        def draw(ax: Axes) -> None:
            plot_bands(trial.scenarios, day, ax=ax)
            ax.set_title(f"{trial.label}\n{ax.get_title()}", fontsize="medium")

        return _panel(draw)

    return [(title, [fan(trial, int(day)) for trial in study.pair]) for title, day in days.items()]


def calibration_figures(trial: Trial) -> dict[str, str]:
    by_lead, data = trial.scores.by_lead, trial.scenarios.data
    hours = by_lead.index / HOUR

    def lead(score: str, scale: float, label: str, target: float | None = None) -> str:
        def draw(ax: Axes) -> None:
            for source, colour in SOURCES.items():
                ax.plot(hours, scale * by_lead[source, score], color=colour, label=source.title())
            if target:
                ax.axhline(target, color=INK, linestyle="--", linewidth=1)
            ax.set(xlabel=f"Hours into the segment (step {spell(data.step)})", ylabel=label)
            ax.legend(frameon=False)

        return _panel(draw)

    return {
        "pit": _panel(lambda ax: plot_pit(trial.scores, ax=ax)),
        "reliability": _panel(lambda ax: plot_reliability(trial.scores, ax=ax)),
        "coverage": lead("coverage_90", 100, "Inside the 90% band (%)", 90),
        "crps": lead("crps", 100, "CRPS (% of capacity)"),
    }
