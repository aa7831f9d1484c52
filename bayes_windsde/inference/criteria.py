"""LOO and WAIC, leaving out whole segments or single transitions."""

import os
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import ClassVar

import arviz as az
import numpy as np
import xarray as xr
from scipy.special import logsumexp

from bayes_windsde._progress import progress
from bayes_windsde._types import Floats
from bayes_windsde.errors import ModelError
from bayes_windsde.inference import parameters
from bayes_windsde.inference.clusters import Clusters, Measurements
from bayes_windsde.inference.convergence import varying
from bayes_windsde.inference.parameters import Values
from bayes_windsde.inference.predictor import flat_draws
from bayes_windsde.inference.protocol import AnyProcess

_CHUNK = 4_000_000
"""Most log densities held at once."""

_DRAWS = ("chain", "draw")
_TIED = 1e-9


@dataclass(kw_only=True, repr=False)
class WAIC(az.ELPDData):
    """WAIC on the log scale, with the attributes of ArviZ's results: `elpd`, `se`, `p`, `elpd_i`, `warning`."""

    _kind: ClassVar[str] = "waic"


def over_draws(function: Callable[[Values], Floats], process: AnyProcess, posterior: xr.Dataset) -> Floats:
    """(chain, draw, ...) values of a function of the parameters."""
    draws, values = flat_draws(process, posterior), np.empty(0)
    for i in range(count := parameters.count(draws)):
        value = function(parameters.draw(draws, i))
        if not i:
            values = np.empty((count, len(value)))
        values[i] = value
    return values.reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1)


def by_segment(process: AnyProcess, posterior: xr.Dataset, cores: int | None = 1) -> xr.DataArray:
    """By whole segments, since a day's transitions are dependent; or by days, if segments overlap."""
    clusters = Clusters.of(process)

    def of_draw(draw: Values) -> Floats:
        return clusters.summed(lambda each: each.by_segment(draw))

    def of_chain(chain: int) -> Floats:
        return over_draws(of_draw, process, posterior.isel(chain=[chain]))

    # The first call builds the tables, which the threads then share.
    over_draws(of_draw, process, posterior.isel(chain=[0], draw=[0]))
    with ThreadPoolExecutor(cores or os.cpu_count()) as pool:
        values = np.concatenate(list(pool.map(of_chain, range(posterior.sizes["chain"]))))
    coords = {"chain": posterior["chain"], "draw": posterior["draw"]} | clusters.coords
    return xr.DataArray(values, coords, (*_DRAWS, clusters.dim))


def by_observation(process: AnyProcess, posterior: xr.Dataset) -> xr.DataArray:
    used = process.used
    values = over_draws(lambda draw: process.pointwise(draw)[used], process, posterior)
    labels = {name: ("observation", at) for name, at in zip(("segment", "transition"), np.nonzero(used), strict=True)}
    coords = {"chain": posterior["chain"], "draw": posterior["draw"]} | labels
    return xr.DataArray(values, coords, ("chain", "draw", "observation"))


def _stored(idata: xr.DataTree, process: AnyProcess) -> xr.DataArray:
    """The log-likelihood by segment; made again if users have put another in its place, or thinned the draws."""
    posterior, clusters = idata["posterior"].to_dataset(), Clusters.of(process)
    stored = idata["log_likelihood"].to_dataset().get("power") if "log_likelihood" in idata.children else None
    sizes = [*((dim, posterior.sizes[dim]) for dim in _DRAWS), (clusters.dim, len(clusters))]
    return stored if stored is not None and list(stored.sizes.items()) == sizes else by_segment(process, posterior)


def _by_measurement(process: AnyProcess, posterior: xr.Dataset, every: Measurements, chosen: slice) -> xr.DataArray:
    part, summed = every.summing(process, chosen)
    values = over_draws(lambda draw: summed(part.pointwise(draw)), process, posterior)
    labels = {
        name: ("observation", at[chosen]) for name, at in zip(("segment", "transition"), every.first, strict=True)
    }
    return xr.DataArray(values, {dim: posterior[dim] for dim in _DRAWS} | labels, (*_DRAWS, "observation"))


def _chunks(idata: xr.DataTree, process: AnyProcess, by: str) -> Iterator[xr.DataArray]:
    """(chain, draw, observation) log-likelihoods, some at a time."""
    if by not in ("segment", "transition"):
        raise ModelError(f'by must be "segment" or "transition", not {by!r}.')
    posterior = idata["posterior"].to_dataset()
    size = max(1, _CHUNK // (posterior.sizes["chain"] * posterior.sizes["draw"]))
    whole = _stored(idata, process) if by == "segment" else Measurements.of(process)
    firsts = range(0, len(whole) if isinstance(whole, Measurements) else whole.shape[-1], size)
    for first in progress(firsts, len(firsts), f"Leaving out each {by}", shown=len(firsts) > 1):
        chosen = slice(first, first + size)
        yield (
            _by_measurement(process, posterior, whole, chosen)
            if isinstance(whole, Measurements)
            else whole[..., chosen]
        )


def at_point(process: AnyProcess, values: Values, by: str) -> Floats:
    """The log-likelihood of each of the criteria's observations, at one value of the parameters."""
    if by == "segment":
        return Clusters.of(process).summed(lambda each: each.by_segment(values))
    every = Measurements.of(process)
    part, summed = every.summing(process, slice(0, len(every)))
    return summed(part.pointwise(values))


def standard_error(pointwise: Floats, ddof: int) -> float:
    """Of the sum. To give ArviZ's figures, `ddof` is 1 for a criterion and 0 for a difference."""
    return float(np.sqrt(pointwise.size * pointwise.var(ddof=ddof))) if pointwise.size > 1 else 0.0


def _totals(elpd_i: xr.DataArray) -> dict[str, object]:
    se = standard_error(elpd_i.values, ddof=1)
    return {"elpd": float(elpd_i.sum()), "se": se, "n_data_points": elpd_i.size, "elpd_i": elpd_i}


def enough_for_loo(idata: xr.DataTree) -> bool:
    """PSIS fits a tail of five draws or more, and takes at most a fifth of them."""
    return idata["posterior"].sizes["chain"] * idata["posterior"].sizes["draw"] >= 25


def _efficiency(posterior: xr.Dataset) -> float:
    """The mean effective sample size over the number of draws, as ArviZ has it, of the entries that vary."""
    if posterior.sizes["chain"] < 2 or not (moving := varying(posterior)):
        return 1.0
    sizes = np.hstack([size.values.ravel() for size in az.ess(moving, method="mean").values()])
    return float(np.nan_to_num(sizes, nan=1).mean() / (posterior.sizes["chain"] * posterior.sizes["draw"]))


def _smoothed(chunk: xr.DataArray, efficiency: float) -> dict[str, xr.DataArray]:
    """PSIS's weights and k. No Pareto law fits a tail of tied weights, but those are bounded and need no smoothing."""
    ratios = -chunk.values.reshape(-1, chunk.shape[-1])
    count = len(ratios)
    length = int(3 * np.sqrt(count / efficiency)) if count * efficiency > 225 else count // 5
    tail = np.sort(ratios, axis=0)[-length - 1 :]
    # The fit divides by the distance from the cut-off to the tail's first quartile.
    free = (tail[-1] - tail[1] > _TIED) & (tail[max(1, int(length / 4 + 0.5))] > tail[0])
    log_weights = chunk.copy(data=(ratios - logsumexp(ratios, axis=0)).reshape(chunk.shape))
    pareto_k = xr.zeros_like(chunk.isel(chain=0, draw=0, drop=True))
    if free.any():
        smooth, k = chunk[..., free].azstats.psislw(r_eff=efficiency, dim=list(_DRAWS))
        log_weights.values[..., free], pareto_k.values[free] = smooth.transpose(*chunk.dims).values, k.values
    return {"log_weights": log_weights, "pareto_k": pareto_k}


def loo(idata: xr.DataTree, process: AnyProcess, by: str) -> az.ELPDData:
    if not enough_for_loo(idata):
        raise ModelError("LOO needs at least 25 draws in all, and hundreds to be of use. Sample more draws (--draws).")
    results, posterior = [], idata["posterior"].to_dataset()
    efficiency = _efficiency(posterior)
    for chunk in _chunks(idata, process, by):
        tree = xr.DataTree.from_dict({"posterior": posterior, "log_likelihood": chunk.to_dataset(name="power")})
        with warnings.catch_warnings():
            # `pareto_warnings` says the same once, with the segments and the remedy.
            warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
            result = az.loo(tree, pointwise=True, reff=efficiency, **_smoothed(chunk, efficiency))
        results.append(replace(result, log_weights=None))
    elpd_i, pareto_k = (xr.concat([r[name] for r in results], chunk.dims[-1]) for name in ("elpd_i", "pareto_k"))
    summed = {"p": sum(r.p for r in results), "warning": any(r.warning for r in results), "pareto_k": pareto_k}
    return replace(results[0], **_totals(elpd_i), **summed)


def waic(idata: xr.DataTree, process: AnyProcess, by: str) -> WAIC:
    fits, penalties = [], []
    for chunk in _chunks(idata, process, by):
        samples = chunk.sizes["chain"] * chunk.sizes["draw"]
        fits.append(chunk.reduce(logsumexp, ("chain", "draw")) - np.log(samples))
        penalties.append(chunk.var(("chain", "draw"), ddof=1))
    lppd, penalty = (xr.concat(parts, chunk.dims[-1]) for parts in (fits, penalties))
    # Vehtari, Gelman and Gabry (2017) find WAIC unreliable once a pointwise variance passes 0.4.
    extras = {"p": float(penalty.sum()), "warning": bool((penalty > 0.4).any()), "good_k": None}
    return WAIC(**_totals(lppd - penalty), **extras, n_samples=samples, scale="log")
