"""Runs NUTS: nutpie on the process's own kernels, or any sampler through PyMC."""

import time
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np
import nutpie
import xarray as xr
from threadpoolctl import threadpool_limits

from bayes_windsde._checks import count
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.laplace import laplace
from bayes_windsde.inference.parameters import Values
from bayes_windsde.inference.protocol import AnyProcess
from bayes_windsde.numerics.jit import announcing

_SHORT_HISTORY = 30


def as_dataset(process: AnyProcess, draws: Values) -> xr.Dataset:
    """(chain, draw) parameters with their labels, and the numbers derived from them."""
    dims = {p.name: p.dims for p in process.parameters}
    draws = process.with_derived(draws)
    chains, length = next(iter(draws.values())).shape[:2]
    coords = {"chain": np.arange(chains), "draw": np.arange(length)} | process.layout.coords
    return xr.Dataset({name: (("chain", "draw", *dims.get(name, ())), x) for name, x in draws.items()}, coords)


def _through_pymc(
    process: AnyProcess, sizes: Mapping[str, int], seed: int, progressbar: bool, options: dict[str, Any]
) -> xr.DataTree:
    from bayes_windsde.inference.pymc_model import sample

    if not process.needs_pymc and options.get("nuts_sampler") in ("numpyro", "blackjax"):
        raise ModelError('JAX samplers cannot run a compiled Op. Leave nuts_sampler out, or use Model(backend="scan").')
    settings = {"compute_convergence_checks": False, "quiet": not progressbar} | options
    with announcing("this model, which takes up to a minute"):
        return sample(process, random_seed=seed, progressbar=progressbar, **sizes, **settings)


def _direct(
    process: AnyProcess, sizes: Mapping[str, int], seed: int, progressbar: bool, options: dict[str, Any]
) -> xr.DataTree:
    """The posterior of `to_pymc`, without the seconds that PyTensor takes to link it in every new process."""
    objective, mode, root = laplace(process)
    size = len(mode)
    axes = root if objective.geometry.whiten else np.diag(np.minimum(np.linalg.norm(root, axis=1), 0.25))

    # Chains start a few sds from the mode. From the prior, one could come to rest where the likelihood is flat.
    reach = 4 * min(1.0, 2 / np.sqrt(size))
    compiled = nutpie.compiled_pyfunc.from_pyfunc(
        size,
        lambda: objective.along(mode, axes),
        lambda *_: lambda z: {"z": z},
        [np.dtype(float)],
        [(size,)],
        ["z"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-reach, reach, size),
    )
    started = time.perf_counter()
    # In few dimensions a trajectory can turn after one step, which leaves the tails poorly explored.
    trace = nutpie.sample(
        compiled, mindepth=2, seed=seed, progress_bar=progressbar, save_warmup=False, **sizes, **options
    )
    if not trace["posterior"].sizes["draw"]:
        raise KeyboardInterrupt("Sampling stopped before any draw was made.")
    draws, attrs = objective.values(mode + trace["posterior"]["z"].values @ axes.T), trace["posterior"].attrs
    trace["posterior"] = as_dataset(process, draws).assign_attrs(attrs, sampling_time=time.perf_counter() - started)
    return trace


def _takes_functions() -> bool:
    """Whether this nutpie can be handed a density. PyMC's own route needs no such thing."""
    try:
        return hasattr(import_module("nutpie.compiled_pyfunc"), "from_pyfunc")
    except ImportError:
        return False


def run_nuts(
    process: AnyProcess, sizes: Mapping[str, int], seed: int, progressbar: bool, options: dict[str, Any]
) -> xr.DataTree:
    if "target_accept" in (nuts := options.get("nuts") or {}):
        options = options | {"target_accept": nuts["target_accept"], "nuts": nuts.copy()}
        del options["nuts"]["target_accept"]
    # Few days leave long tails with a steep side, which take shorter steps.
    accept = 0.95 if len(process.data) < _SHORT_HISTORY else process.geometry.target_accept
    options = {"target_accept": accept} | {k: v for k, v in options.items() if v is not None}
    if not 0 < options["target_accept"] < 1:
        raise ModelError(f"target_accept must lie between 0 and 1, such as 0.95, not {options['target_accept']}.")
    count(options.get("cores", 1), "cores")
    if seed >= 2**63:  # more than a sampler's generator takes
        seed = int(np.random.SeedSequence(seed).generate_state(1)[0])

    if process.needs_pymc or not set(options) <= {"cores", "target_accept"} or not _takes_functions():
        return _through_pymc(process, sizes, seed, progressbar, options)
    # The chains use the cores, and sums must not depend on how many there are.
    with threadpool_limits(1, "blas"):
        return _direct(process, sizes, seed, progressbar, options)
