"""Completes the sampler's draws to what ArviZ and a saved file need."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayes_windsde._checks import warn
from bayes_windsde.inference import record
from bayes_windsde.inference.criteria import by_segment
from bayes_windsde.inference.diagnostics import cautions
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.nuts import as_dataset, run_nuts
from bayes_windsde.inference.protocol import AnyProcess

_log = logging.getLogger(__name__)


def _prior_groups(process: AnyProcess, posterior: xr.Dataset, seed: int) -> dict[str, xr.Dataset]:
    """Draws from the priors, and their log density at the posterior's draws, for prior sensitivity."""
    rng, size, draws, densities = np.random.default_rng(seed), posterior.sizes["draw"], {}, {}
    for parameter in process.parameters:
        own = posterior[parameter.name]
        values = own.values.reshape(*own.shape[:2], -1)
        drawn, density = np.empty((1, size, parameter.size)), np.empty(values.shape)
        for prior in {str(prior): prior for prior in parameter.priors}.values():
            entries = np.array([each == prior for each in parameter.priors])
            drawn[..., entries] = prior.scipy().rvs((1, size, entries.sum()), random_state=rng)
            density[..., entries] = prior.logpdf(values[..., entries])
        draws[parameter.name] = drawn.reshape(1, size, *parameter.shape)
        densities[parameter.name] = own.copy(data=density.reshape(own.shape))
    return {"prior": as_dataset(process, draws), "log_prior": xr.Dataset(densities)}


def sample(process: AnyProcess, sizes: Mapping[str, int], seed: int, progressbar: bool, options: dict[str, Any]) -> Fit:
    _log.info("Sampling %s.", process.model.describe())
    trace = run_nuts(process, sizes, seed, progressbar, options)

    posterior = trace["posterior"].to_dataset()
    posterior = posterior[list(process.with_derived({name: posterior[name] for name in process.layout.names}))]
    whole = (posterior.sizes["chain"], posterior.sizes["draw"]) == (sizes["chains"], sizes["draws"])
    if not whole or any(values.isnull().any() for values in posterior.values()):
        # Samplers answer an interrupt with the draws so far, which must not pass for a finished fit.
        raise KeyboardInterrupt("Sampling stopped before all draws were made.")

    groups = {
        "posterior": posterior,
        # nutpie's messages are None where there is none, which netCDF cannot hold.
        "sample_stats": trace["sample_stats"]
        .to_dataset()
        .map(lambda v: v.fillna("").astype(str) if v.dtype == object else v, keep_attrs=True),
        "log_likelihood": by_segment(process, posterior, options.get("cores")).to_dataset(name="power"),
    }
    groups |= {name: node.to_dataset() for name, node in trace.children.items() if name.startswith("warmup")}
    groups |= _prior_groups(process, posterior, seed)

    simple = {name: value for name, value in options.items() if isinstance(value, str | int | float)}
    warn(found := cautions(xr.DataTree.from_dict(groups), process))
    return Fit(record.compose(process, groups, {**sizes, "random_seed": seed, **simple}, found), process)
