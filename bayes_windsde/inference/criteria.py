"""LOO and WAIC, leaving out whole segments or single transitions."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import arviz as az
import numpy as np
import xarray as xr
from scipy.special import logsumexp

from bayes_windsde._types import Floats
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.problem import Problem, as_params
from bayes_windsde.processes.jacobi.evaluate import Params

_CHUNK = 4_000_000
"""Most log densities held at once, unless one segment alone has more."""


@dataclass(kw_only=True, repr=False)
class WAIC(az.ELPDData):
    """WAIC on the log scale, with the attributes of ArviZ's results: `elpd`, `se`, `p`, `elpd_i`, `warning`."""

    _kind: ClassVar[str] = "waic"


def over_draws(function: Callable[[Params], Floats], posterior: Any) -> Floats:
    """(chain, draw, ...) values of a function of the parameters."""
    draws = as_params({name: posterior[name].values for name in posterior.data_vars})
    values = np.empty(0)
    for index in np.ndindex(draws.theta0.shape):
        value = function(draws.each(lambda column, index=index: column[index]))
        if not values.size:
            values = np.empty((*draws.theta0.shape, len(value)))
        values[index] = value
    return values


def _chunks(idata: xr.DataTree, problem: Problem, by: str) -> Iterator[xr.DataArray]:
    """(chain, draw, observation) log-likelihoods, a few segments at a time."""
    if by not in ("segment", "transition"):
        raise ModelError(f'by must be "segment" or "transition", not {by!r}.')
    stored = idata["log_likelihood"].to_dataset()["power"]
    samples = stored.sizes["chain"] * stored.sizes["draw"]
    size = max(1, _CHUNK // (samples * (1 if by == "segment" else len(problem.points))))
    for first in range(0, stored.sizes["segment"], size):
        part = stored.isel(segment=slice(first, first + size))
        if by == "segment":
            yield part
            continue
        rows = part["segment"].values
        some = replace(problem, data=problem.data[rows], centre=problem.centre[rows])
        evaluator, used = some.evaluator, some.used
        values = over_draws(lambda params, e=evaluator, u=used: e.pointwise(params)[u], idata["posterior"])  # type: ignore[misc]
        segment, transition = np.nonzero(used)
        labels = {"segment": ("observation", rows[segment]), "transition": ("observation", transition)}
        yield xr.DataArray(values, labels, ("chain", "draw", "observation"))


def standard_error(pointwise: Floats, ddof: int) -> float:
    """Of the sum. To give ArviZ's figures, `ddof` is 1 for a criterion and 0 for a difference."""
    return float(np.sqrt(pointwise.size * pointwise.var(ddof=ddof))) if pointwise.size > 1 else 0.0


def _totals(elpd_i: xr.DataArray) -> dict[str, Any]:
    se = standard_error(elpd_i.values, ddof=1)
    return {"elpd": float(elpd_i.sum()), "se": se, "n_data_points": elpd_i.size, "elpd_i": elpd_i}


def loo(idata: xr.DataTree, problem: Problem, by: str) -> Any:
    results = []
    for chunk in _chunks(idata, problem, by):
        groups = {"posterior": idata["posterior"].to_dataset(), "log_likelihood": chunk.to_dataset(name="power")}
        results.append(replace(az.loo(xr.DataTree.from_dict(groups), pointwise=True), log_weights=None))
    elpd_i, pareto_k = (xr.concat([r[name] for r in results], chunk.dims[-1]) for name in ("elpd_i", "pareto_k"))
    summed = {"p": sum(r.p for r in results), "warning": any(r.warning for r in results), "pareto_k": pareto_k}
    return replace(results[0], **_totals(elpd_i), **summed)


def waic(idata: xr.DataTree, problem: Problem, by: str) -> WAIC:
    fits, penalties = [], []
    for chunk in _chunks(idata, problem, by):
        samples = chunk.sizes["chain"] * chunk.sizes["draw"]
        fits.append(chunk.reduce(logsumexp, ("chain", "draw")) - np.log(samples))
        penalties.append(chunk.var(("chain", "draw"), ddof=1))
    lppd, penalty = (xr.concat(parts, chunk.dims[-1]) for parts in (fits, penalties))
    # Vehtari, Gelman and Gabry (2017) find WAIC unreliable once a pointwise variance passes 0.4.
    extras = {"p": float(penalty.sum()), "warning": bool((penalty > 0.4).any()), "good_k": None}
    return WAIC(**_totals(lppd - penalty), **extras, n_samples=samples, scale="log")
