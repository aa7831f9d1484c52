"""Runs NUTS: nutpie on the process's own kernels, or any sampler through PyMC."""

import time
from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple, Self

import numpy as np
import nutpie
import xarray as xr
from threadpoolctl import threadpool_limits

from bayes_windsde._checks import count
from bayes_windsde._types import Floats
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.laplace import Normal, laplace
from bayes_windsde.inference.parameters import Values
from bayes_windsde.inference.protocol import AnyProcess
from bayes_windsde.inference.ridges import Density, Ridge
from bayes_windsde.numerics.jit import announcing

_SHORT_HISTORY = 30

_JOINED = dict.fromkeys(("logp", "energy", "energy_error", "n_steps"), "sum")
_JOINED |= dict.fromkeys(("diverging", "maxdepth_reached", "tuning"), "any") | {"depth": "max"}
_JOINED |= dict.fromkeys(("step_size", "step_size_bar"), "min")
_JOINED |= dict.fromkeys(("mean_tree_accept", "mean_tree_accept_sym"), "mean")
_APART = ("diverging", "energy", "n_steps", "depth", "step_size", "mean_tree_accept")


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


class Frame(NamedTuple):
    """The posterior as NUTS sees it: about a standard normal one, so that a few long steps cross it."""

    density: Density
    mode: Floats
    axes: Floats
    ridges: list[Ridge]

    @classmethod
    def of(cls, normal: Normal) -> Self:
        objective, mode, root = normal
        spines = [objective.names.index(name) for name in objective.geometry.spines if name in objective.names]
        # With a triangular root that takes the spines first, each depends only on those before it.
        order, axes = spines + [i for i in range(len(mode)) if i not in spines], np.empty_like(root)
        axes[order] = np.linalg.qr(root[order].T, "r").T
        density: Density = objective.along(mode, axes)
        ridges: list[Ridge] = []
        for spine in range(len(spines)):
            if ridge := Ridge.of(density, len(mode), spine):
                density, ridges = ridge.straightened(density), [ridge, *ridges]
        return cls(density, mode, axes, ridges)

    def coordinates(self, z: Floats) -> Floats:
        """The objective's, along a last axis."""
        for ridge in self.ridges:
            z = np.apply_along_axis(ridge.bent, -1, z)
        return self.mode + z @ self.axes.T


def _chains(
    normal: Normal, sizes: Mapping[str, int], seed: int, progressbar: bool, options: dict[str, Any]
) -> tuple[Values, xr.DataTree]:
    """One block's draws, and nutpie's record of them."""
    frame, size = Frame.of(normal), len(normal.mode)
    # Chains start a few sds from the mode. From the prior, one could come to rest where the likelihood is flat.
    reach = min(3.0, 8 / np.sqrt(size))
    compiled = nutpie.compiled_pyfunc.from_pyfunc(
        size,
        lambda: frame.density,
        lambda *_: lambda z: {"z": z},
        [np.dtype(float)],
        [(size,)],
        ["z"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-reach, reach, size),
    )
    # In few dimensions a trajectory can turn after one step, which leaves the tails poorly explored.
    trace = nutpie.sample(
        compiled, mindepth=1, seed=seed, progress_bar=progressbar, save_warmup=False, **sizes, **options
    )
    if trace["posterior"].sizes["draw"] < sizes["draws"] or trace["posterior"]["z"].isnull().any():
        raise KeyboardInterrupt("Sampling stopped before all draws were made.")
    return normal.objective.values(frame.coordinates(trace["posterior"]["z"].values)), trace


def _joint_stats(stats: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Under the usual names the blocks' sum or worst, and each block's own with its name behind."""
    first, *others = stats.values()
    if not others:
        return first
    stacked = xr.concat([own[[key for key in _JOINED if key in own]] for own in stats.values()], "block")
    joint = {key: getattr(values, _JOINED[str(key)])("block") for key, values in stacked.items()}
    apart = {f"{key}_{name}": own[key] for name, own in stats.items() for key in _APART}
    return xr.Dataset(joint | apart, attrs=first.attrs)


def _direct(
    process: AnyProcess, sizes: Mapping[str, int], seed: int, progressbar: bool, options: dict[str, Any]
) -> xr.DataTree:
    """The posterior of `to_pymc`, without the seconds that PyTensor takes to link it in every new process."""
    blocks, started = laplace(process).blocks, time.perf_counter()
    seeds = [seed, *map(int, np.random.SeedSequence(seed).generate_state(len(blocks) - 1))]
    draws: dict[str, Floats] = {}
    stats = {}
    for (name, normal), own_seed in zip(blocks.items(), seeds, strict=True):
        own, trace = _chains(normal, sizes, own_seed, progressbar, options)
        draws |= own
        stats[name] = trace["sample_stats"].to_dataset()
    attrs = trace["posterior"].attrs | {"sampling_time": time.perf_counter() - started}
    posterior = as_dataset(process, draws).assign_attrs(attrs)
    return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": _joint_stats(stats)})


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
