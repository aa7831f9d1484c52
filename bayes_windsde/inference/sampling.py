"""Runs NUTS, and completes its result to what ArviZ and a saved file need."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayes_windsde._checks import warn
from bayes_windsde.errors import ModelError
from bayes_windsde.inference import record
from bayes_windsde.inference.criteria import over_draws
from bayes_windsde.inference.diagnostics import sampler_warnings
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.priors import parse
from bayes_windsde.inference.problem import Problem
from bayes_windsde.inference.pymc_model import build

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
    if model.backend == "numba" and options.get("nuts_sampler") in ("numpyro", "blackjax"):
        raise ModelError('JAX samplers cannot run the compiled Op. Use Model(backend="scan").')
    if not 0 < options.get("target_accept", 0.8) < 1:
        raise ModelError(f"target_accept must lie between 0 and 1, such as 0.95, not {options['target_accept']}.")
    _log.info("Compiling the model and sampling. The first run of a model on a machine compiles for about a minute.")
    settings = {"nuts_sampler": "nutpie", "compute_convergence_checks": False, "quiet": not progressbar} | options
    trace = pm.sample(model=build(problem), random_seed=seed, progressbar=progressbar, **sizes, **settings)

    names = [*model._names[:2], "theta0_alpha", *model._names[2:]]
    posterior = trace["posterior"].to_dataset()[names]
    if (posterior.sizes["chain"], posterior.sizes["draw"]) != (sizes["chains"], sizes["draws"]):
        # Samplers answer an interrupt with the draws so far, which must not pass for a finished fit.
        raise KeyboardInterrupt("Sampling stopped before all draws were made.")

    # Whole segments, since a day's transitions are dependent; those with no measurement are no observation.
    counted = problem.used.any(axis=1)
    by_segment = over_draws(lambda params: problem.evaluator.by_segment(params)[counted], posterior)
    coords = dict(posterior.coords) | {"segment": np.flatnonzero(counted)}
    groups = {
        name: node.to_dataset() for name, node in trace.children.items() if "sample_stats" in name or "warmup" in name
    }
    groups |= {
        "posterior": posterior,
        "log_likelihood": xr.Dataset({"power": ((*_DRAW, "segment"), by_segment)}, coords),
    }
    groups |= _prior_groups(problem, posterior, seed)

    simple = {name: value for name, value in options.items() if isinstance(value, str | int | float)}
    fit = Fit(record.compose(problem, groups, dict(sizes) | {"random_seed": seed} | simple))
    warn(sampler_warnings(fit.idata))
    return fit
