"""Completes the sampler's draws to what ArviZ and a saved file need."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayes_windsde._checks import warn
from bayes_windsde.inference import record
from bayes_windsde.inference.criteria import over_draws
from bayes_windsde.inference.diagnostics import history_warnings, sampler_warnings
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.nuts import run_nuts
from bayes_windsde.inference.priors import parse
from bayes_windsde.inference.problem import Problem

_log = logging.getLogger(__name__)
_DRAW = ("chain", "draw")


def _prior_groups(problem: Problem, posterior: xr.Dataset, seed: int) -> dict[str, xr.Dataset]:
    """Draws from the priors, and their log density at the posterior's draws, for prior sensitivity."""
    priors = {name: parse(getattr(problem.model.priors, name)).scipy() for name in problem.model._names}
    rng, size = np.random.default_rng(seed), posterior.sizes["draw"]
    draws = {name: (_DRAW, prior.rvs((1, size), random_state=rng)) for name, prior in priors.items()}
    prior = xr.Dataset(draws, {"chain": [0], "draw": np.arange(size)})
    return {
        "prior": prior.assign(theta0_alpha=prior.theta0 * prior.alpha)[list(posterior)],
        "log_prior": xr.Dataset({name: xr.apply_ufunc(p.logpdf, posterior[name]) for name, p in priors.items()}),
    }


def sample(problem: Problem, sizes: Mapping[str, int], seed: int, progressbar: bool, options: dict[str, Any]) -> Fit:
    model = problem.model
    _log.info("Sampling %s.", model._describe())
    trace = run_nuts(problem, sizes, seed, progressbar, options)

    names = [*model._names[:2], "theta0_alpha", *model._names[2:]]
    posterior = trace["posterior"].to_dataset()[names]
    if (posterior.sizes["chain"], posterior.sizes["draw"]) != (sizes["chains"], sizes["draws"]) or posterior[
        "theta0"
    ].isnull().any():
        # Samplers answer an interrupt with the draws so far, which must not pass for a finished fit.
        raise KeyboardInterrupt("Sampling stopped before all draws were made.")

    # Whole segments, since a day's transitions are dependent; those with no measurement are no observation.
    counted = problem.used.any(axis=1)
    by_segment = over_draws(lambda params: problem.evaluator.by_segment(params)[counted], posterior)
    coords = dict(posterior.coords) | {"segment": np.flatnonzero(counted)}
    groups = {
        "posterior": posterior,
        # nutpie's messages are None where there is none, which netCDF cannot hold.
        "sample_stats": trace["sample_stats"]
        .to_dataset()
        .map(lambda v: v.fillna("").astype(str) if v.dtype == object else v, keep_attrs=True),
        "log_likelihood": xr.Dataset({"power": ((*_DRAW, "segment"), by_segment)}, coords),
    }
    groups |= {name: node.to_dataset() for name, node in trace.children.items() if name.startswith("warmup")}
    groups |= _prior_groups(problem, posterior, seed)

    simple = {name: value for name, value in options.items() if isinstance(value, str | int | float)}
    cautions = sampler_warnings(xr.DataTree.from_dict(groups)) + history_warnings(problem)
    warn(cautions)
    return Fit(record.compose(problem, groups, dict(sizes) | {"random_seed": seed} | simple, cautions))
