"""The report's figures of a posterior and its sampler. Plain Matplotlib draws them far sooner than ArviZ."""

from itertools import batched, combinations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy import stats

from bayes_windsde._checks import spell
from bayes_windsde._types import Floats
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.parameters import median
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.inference.protocol import AnyProcess
from bayes_windsde.reporting.images import HALF, WIDE, inline, panels
from bayes_windsde.reporting.plots import BLUE, INK, ORANGE, effect

_MOST_DRAWN = 500
_MOST_PAIRS = 3


def with_unit(process: AnyProcess, name: str) -> str:
    return f"{name} ({process.glossary[name][0]})" if name in process.glossary else name


def shown(fit: Fit) -> dict[str, xr.DataArray]:
    """The (chain, draw, ...) draws of the parameters and derived numbers, without what users may have added."""
    posterior = fit.idata["posterior"]
    names = fit.predictor.process.with_derived(fit.predictor.draws)
    return {name: posterior[name].transpose("chain", "draw", ...) for name in names if name in posterior}


def scalars(fit: Fit) -> dict[str, Floats]:
    return {name: draws.values for name, draws in shown(fit).items() if draws.ndim == 2}


def _few_ticks(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.yaxis.set_major_locator(MaxNLocator(3))


def chains(fit: Fit) -> str | None:
    """A row for each scalar: its density beside the prior's, its trace, and each chain's ranks."""
    process, numbers = fit.predictor.process, scalars(fit)
    if not numbers:
        return None
    priors = {p.name: p.prior.scipy() for p in process.parameters}
    figure, axes = panels(len(numbers), 3, WIDE, 1.45, left=0.65, top=0.28, bottom=0.3)
    for i, (name, draws) in enumerate(numbers.items()):
        density, trace, ranks = axes[3 * i : 3 * i + 3]
        edges = np.histogram_bin_edges(draws, 30, tuple(np.quantile(draws, [0.001, 0.999])))
        middles, every = (edges[1:] + edges[:-1]) / 2, -(-draws.shape[1] // _MOST_DRAWN)
        shares, grid = (stats.rankdata(draws).reshape(draws.shape) - 0.5) / draws.size, np.linspace(0, 1, 51)
        heights = np.array([np.histogram(chain, edges)[0] / len(chain) / np.diff(edges) for chain in draws])
        density.plot(middles, heights.T, linewidth=1)
        for chain, share in zip(draws, shares, strict=True):
            trace.plot(np.arange(len(chain))[::every], chain[::every], linewidth=0.4, alpha=0.7)
            ranks.plot(grid, np.searchsorted(np.sort(share), grid) / len(share) - grid, linewidth=1)
        if name in priors:
            density.plot(middles, priors[name].pdf(middles), color=INK, linestyle="--", linewidth=1, scaley=False)
        density.set_ylim(0, 1.15 * heights.max())
        density.set_title(with_unit(process, name), loc="left", fontweight="bold")
        ranks.set_ylim(np.array([-1, 1]) * max(0.1, *np.abs(ranks.get_ylim())))
        _few_ticks(density)
        density.set_yticks([])
        trace.set(xticks=[0, draws.shape[1]] * (i == len(numbers) - 1), yticks=[])
        ranks.set(xticks=[0, 1] * (i == len(numbers) - 1), yticks=[-0.1, 0.1])
    axes[0].set_ylabel("Density")
    axes[1].set_title("Trace, by draw")
    axes[2].set_title("Excess share of draws, by rank")
    return inline(figure)


def vectors(fit: Fit) -> list[str]:
    """The mean and the 90% interval of every entry, two vectors to an image."""
    drawn = [(name, draws) for name, draws in shown(fit).items() if draws.ndim == 3]
    return [_forests(fit.predictor.process, dict(pair)) for pair in batched(drawn, 2)]


def _forests(process: AnyProcess, drawn: dict[str, xr.DataArray]) -> str:
    terms = {name: [str(term) for term in draws[draws.dims[2]].values] for name, draws in drawn.items()}
    left = 0.2 + 0.062 * np.clip(max(len(term) for each in terms.values() for term in each), 18, 40)
    longest = max(map(len, terms.values()))
    figure, axes = panels(1, 2, WIDE, 0.8 + 0.14 * longest, left=left, bottom=0.35)
    for ax, (name, draws) in zip(axes, drawn.items(), strict=False):
        flat, places = draws.values.reshape(-1, draws.shape[2]), np.arange(draws.shape[2])
        ax.hlines(places, *np.quantile(flat, [0.05, 0.95], axis=0), color=BLUE)
        ax.plot(flat.mean(axis=0), places, "o", color=BLUE, markersize=3)
        ax.axvline(0, color=INK, linewidth=0.8)
        # Plain text is drawn several times sooner than as many ticks.
        ax.set_yticks([])
        for place, term in zip(places.tolist(), terms[name], strict=True):
            ax.text(-0.02, place, term, fontsize=8, ha="right", va="center", transform=ax.get_yaxis_transform())
        ax.xaxis.set_major_locator(MaxNLocator(5))
        ax.set(ylim=(len(places) - 0.5, -0.5), title=with_unit(process, name))
    for ax in axes[len(drawn) :]:
        ax.remove()
    return inline(figure)


def effects(fit: Fit) -> str | None:
    if not fit.data.inputs or not (found := fit.effects()):
        return None
    columns = 2 if len(found) in (1, 2, 4) else 3
    figure, axes = panels(-(-len(found) // columns), columns, WIDE, 3.1, left=0.8, top=0.15)
    for ax, name in zip(axes, found, strict=False):
        effect(ax, fit.data, name, found)
    for ax in axes[len(found) :]:
        ax.remove()
    return inline(figure)


def pairs(fit: Fit) -> str | None:
    """The pairs of scalar parameters that are the most correlated."""
    process, diverged = fit.predictor.process, np.ravel(fit.idata["sample_stats"]["diverging"].data) > 0
    numbers = {name: draws.ravel() for name, draws in scalars(fit).items() if name in process.layout.names}
    related = {pair: np.corrcoef(numbers[pair[0]], numbers[pair[1]])[0, 1] for pair in combinations(numbers, 2)}
    if not related:
        return None
    strongest = sorted(related, key=lambda pair: -abs(related[pair]))[:_MOST_PAIRS]
    figure, axes = panels(1, _MOST_PAIRS, WIDE, 2.9, left=0.8)
    for ax, pair in zip(axes, strongest, strict=False):
        x, y = (numbers[name] for name in pair)
        ax.plot(x, y, ".", color=BLUE, markersize=2, alpha=0.3)
        if len(diverged) == len(x):
            ax.plot(x[diverged], y[diverged], "o", color=ORANGE, markersize=4)
        ax.set(xlabel=with_unit(process, pair[0]), ylabel=with_unit(process, pair[1]))
        ax.set_title(f"Correlation {related[pair]:.2f}")
        _few_ticks(ax)
    for ax in axes[len(strongest) :]:
        ax.remove()
    return inline(figure)


def energy(fit: Fit) -> str | None:
    if "energy" not in fit.idata["sample_stats"]:
        return None
    levels = np.asarray(fit.idata["sample_stats"]["energy"])
    levels, steps = levels - levels.mean(axis=1, keepdims=True), np.diff(levels)
    figure, (ax,) = panels(1, 1, HALF, 3)
    for label, values, colour in (("Levels", levels, BLUE), ("Changes between draws", steps, ORANGE)):
        ax.stairs(*np.histogram(values, 40, density=True), fill=True, alpha=0.45, color=colour, label=label)
    bfmi = (steps**2).mean(axis=1) / levels.var(axis=1)
    ax.set(xlabel="Energy, from its mean (nats)", ylabel="Density", title=f"Lowest BFMI {bfmi.min():.2f}")
    ax.margins(y=0.25)
    ax.legend(ncols=2, loc="upper center")
    return inline(figure)


def pareto(fit: Fit) -> str:
    k, limit = (loo := fit.loo()).pareto_k, loo.good_k
    figure, (ax,) = panels(1, 1, HALF, 3)
    ax.plot(k["segment"], k, "o", color=BLUE, markersize=3)
    ax.axhline(limit, color=INK, linestyle="--", linewidth=1)
    ax.set(xlabel="Training segment", ylabel="Pareto k (no unit)", title=f"{int((k > limit).sum())} above {limit:.2f}")
    return inline(figure)


def residuals(predictor: Predictor) -> str | None:
    """Tails, memory and days, at the posterior's median."""
    process = predictor.process
    if (z := process.residuals(median(predictor.draws))) is None or np.isfinite(z).sum() < 2:
        return None
    z = z[~np.isnan(z).all(axis=1)]
    span, flat = np.diff(process.points).max(initial=1) * process.data.step, z[~np.isnan(z)]
    figure, (tails, memory, days) = panels(1, 3, WIDE, 2.7)

    probs = stats.norm.cdf(np.linspace(-1, 1, 81) * stats.norm.isf(0.5 / flat.size))
    tails.plot(stats.norm.ppf(probs), np.quantile(flat, probs), ".", color=BLUE)
    tails.axline((0, 0), slope=1, color=INK, linestyle="--", linewidth=1)
    tails.set(xlabel="Normal quantile (sd)", ylabel="Residual (sd)")
    tails.set_title(f"Tails: excess kurtosis {stats.kurtosis(flat):.1f}")

    lagged = [np.ma.masked_invalid(z[:, lag:] * z[:, :-lag]) for lag in range(1, min(13, z.shape[1] // 2 + 1))]
    rho = np.array([pair.mean() if pair.count() else np.nan for pair in lagged]) / np.mean(flat**2)
    memory.bar(np.arange(1, len(rho) + 1), rho, color=BLUE)
    memory.axhspan(-2 / np.sqrt(flat.size), 2 / np.sqrt(flat.size), color=INK, alpha=0.15, linewidth=0)
    memory.set(xlabel=f"Lag (steps of {spell(span)})", ylabel="Autocorrelation")
    memory.set_title(f"Memory: {rho[0]:.2f} at lag 1" if len(rho) else "One transition to a segment")

    variance = np.nanmean(z**2, axis=1)
    days.plot(variance, "o", markersize=3, color=BLUE)
    days.axhline(1, color=INK, linestyle="--", linewidth=1)
    days.set(xlabel="Training segment", ylabel="Mean squared residual (sd²)", ylim=(0, None))
    days.set_title(f"Days: variance {variance.min():.2f} to {variance.max():.1f}")
    for ax in (tails, memory, days):
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.yaxis.set_major_locator(MaxNLocator(4))
    return inline(figure)
