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
from bayes_windsde.inference.parameters import Values
from bayes_windsde.inference.predictor import flat_draws
from bayes_windsde.inference.protocol import AnyProcess

_CHUNK = 4_000_000
"""Most log densities held at once, unless one segment alone has more."""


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
    """Whole segments, since a day's transitions are dependent. Those with no measurement are no observation."""
    counted = process.used.any(axis=1)

    def of_chain(chain: int) -> Floats:
        return over_draws(lambda draw: process.by_segment(draw)[counted], process, posterior.isel(chain=[chain]))

    with ThreadPoolExecutor(cores or os.cpu_count()) as pool:
        values = np.concatenate(list(pool.map(of_chain, range(posterior.sizes["chain"]))))
    coords = {"chain": posterior["chain"], "draw": posterior["draw"], "segment": np.flatnonzero(counted)}
    return xr.DataArray(values, coords, list(coords))


def by_observation(process: AnyProcess, posterior: xr.Dataset) -> xr.DataArray:
    used = process.used
    values = over_draws(lambda draw: process.pointwise(draw)[used], process, posterior)
    labels = {name: ("observation", at) for name, at in zip(("segment", "transition"), np.nonzero(used), strict=True)}
    coords = {"chain": posterior["chain"], "draw": posterior["draw"]} | labels
    return xr.DataArray(values, coords, ("chain", "draw", "observation"))


def _stored(idata: xr.DataTree, process: AnyProcess) -> xr.DataArray:
    """The log-likelihood by segment; made again if users have put another in its place, or thinned the draws."""
    posterior = idata["posterior"].to_dataset()
    stored = idata["log_likelihood"].to_dataset().get("power") if "log_likelihood" in idata.children else None
    shape = posterior.sizes["chain"], posterior.sizes["draw"], process.used.any(axis=1).sum()
    return stored if stored is not None and stored.shape == shape else by_segment(process, posterior)


def _chunks(idata: xr.DataTree, process: AnyProcess, by: str) -> Iterator[xr.DataArray]:
    """(chain, draw, observation) log-likelihoods, a few segments at a time."""
    if by not in ("segment", "transition"):
        raise ModelError(f'by must be "segment" or "transition", not {by!r}.')
    stored = _stored(idata, process)
    samples = stored.sizes["chain"] * stored.sizes["draw"]
    size = max(1, _CHUNK // (samples * (1 if by == "segment" else len(process.points))))
    firsts = range(0, stored.sizes["segment"], size)
    for first in progress(firsts, len(firsts), f"Leaving out each {by}", shown=len(firsts) > 1):
        part = stored.isel(segment=slice(first, first + size))
        if by == "segment":
            yield part
        else:
            rows = part["segment"].values
            chunk = by_observation(process.part(rows), idata["posterior"].to_dataset())
            yield chunk.assign_coords(segment=("observation", rows[chunk["segment"].values]))


def standard_error(pointwise: Floats, ddof: int) -> float:
    """Of the sum. To give ArviZ's figures, `ddof` is 1 for a criterion and 0 for a difference."""
    return float(np.sqrt(pointwise.size * pointwise.var(ddof=ddof))) if pointwise.size > 1 else 0.0


def _totals(elpd_i: xr.DataArray) -> dict[str, object]:
    se = standard_error(elpd_i.values, ddof=1)
    return {"elpd": float(elpd_i.sum()), "se": se, "n_data_points": elpd_i.size, "elpd_i": elpd_i}


def enough_for_loo(idata: xr.DataTree) -> bool:
    """PSIS fits a tail of five draws or more, and takes at most a fifth of them."""
    return idata["posterior"].sizes["chain"] * idata["posterior"].sizes["draw"] >= 25


def loo(idata: xr.DataTree, process: AnyProcess, by: str) -> az.ELPDData:
    if not enough_for_loo(idata):
        raise ModelError("LOO needs at least 25 draws in all, and hundreds to be of use. Sample more draws (--draws).")
    results = []
    for chunk in _chunks(idata, process, by):
        groups = {"posterior": idata["posterior"].to_dataset(), "log_likelihood": chunk.to_dataset(name="power")}
        with warnings.catch_warnings():
            # `pareto_warnings` says the same once, with the segments and the remedy.
            warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
            results.append(replace(az.loo(xr.DataTree.from_dict(groups), pointwise=True), log_weights=None))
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
