"""Runs NUTS: nutpie on a model that is compiled once to a process, or any sampler through PyMC."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import xarray as xr

from bayes_windsde._checks import count
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.model import Model
from bayes_windsde.inference.optimise import Objective
from bayes_windsde.inference.problem import Problem
from bayes_windsde.inference.pymc_model import build
from bayes_windsde.numerics.jit import announcing
from bayes_windsde.processes.jacobi.graph import arrays

_COMPILING = "this model, which takes up to a minute"
_SHORT_HISTORY = 30


@lru_cache(maxsize=16)
def _compiled(model: Model) -> Any:
    """nutpie links a model anew on each call, which takes longer than sampling it. Only its data vary."""
    placeholder = Segments.from_arrays([[0.5] * 3] * 2, [[0.5] * 3] * 2)
    with announcing(_COMPILING):
        return nutpie.compile_pymc_model(build(Problem.of(model, placeholder), summed=True))


def _near_the_mode(problem: Problem) -> Callable[[int], Floats] | None:
    """Makes a chain's start, a few posterior sds from the mode, if the sampler runs in the optimiser's logs.

    The likelihood is flat for small theta0 and for large delta. With years of data, a chain that starts
    from the prior can come to rest there.
    """
    objective = Objective(problem, with_prior=True)
    if any(prior.support() != (0, np.inf) for prior in objective.priors):
        return None
    mode, height = objective.maximise()
    if not height > -np.inf:
        return None
    reach = 4 / np.sqrt(np.fmax(np.diag(objective.curvature(mode)), 16))
    return lambda seed: np.random.default_rng(seed).uniform(mode - reach, mode + reach)


def run_nuts(
    problem: Problem, sizes: Mapping[str, int], seed: int, progressbar: bool, options: dict[str, Any]
) -> xr.DataTree:
    model = problem.model
    if "target_accept" in (nuts := options.get("nuts") or {}):
        options = options | {"target_accept": nuts["target_accept"], "nuts": nuts.copy()}
        del options["nuts"]["target_accept"]
    # Few days, or fewer and longer transitions, leave theta0 a long tail with a steep side, which takes shorter steps.
    accept = 0.95 if len(problem.data) < _SHORT_HISTORY else 0.9 if model.horizon else 0.8
    options = {"target_accept": accept} | {k: v for k, v in options.items() if v is not None}
    if not 0 < options["target_accept"] < 1:
        raise ModelError(f"target_accept must lie between 0 and 1, such as 0.95, not {options['target_accept']}.")
    if model.backend == "numba" and options.get("nuts_sampler") in ("numpyro", "blackjax"):
        raise ModelError('JAX samplers cannot run the compiled Op. Use Model(backend="scan").')
    count(options.get("cores", 1), "cores")

    if not set(options) <= {"cores", "target_accept"}:
        settings = {"compute_convergence_checks": False, "quiet": not progressbar} | options
        with announcing(_COMPILING):
            return pm.sample(model=build(problem), random_seed=seed, progressbar=progressbar, **sizes, **settings)

    compiled = _compiled(replace(model, horizon=None, recalibrate=False))
    data = arrays(problem.transitions, model.backend)
    compiled = compiled.with_data(**{v.name: data[v.name] for v in compiled.shared_var_keys})
    started = time.perf_counter()
    compiled = replace(compiled, initial_point_func=_near_the_mode(problem) or compiled.initial_point_func)
    # In so few dimensions a trajectory can turn after one step, which leaves the tails poorly explored.
    trace = nutpie.sample(
        compiled, mindepth=2, seed=seed, progress_bar=progressbar, save_warmup=False, **sizes, **options
    )
    trace["posterior"].attrs["sampling_time"] = time.perf_counter() - started
    return trace
