"""R-hat and the effective sample size, of whatever the sampler could move."""

import hashlib
from dataclasses import dataclass, field
from functools import lru_cache

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr


def varying(posterior: xr.Dataset) -> xr.Dataset:
    """Each variable's entries along one dimension, without those that are fixed, as by `pm.do`."""
    kept = {}
    for name, values in posterior.items():
        if {"chain", "draw"} <= set(values.dims) and values.dtype.kind in "fiub":
            x = values.transpose("chain", "draw", ...).values.astype(float)
            x = x.reshape(*x.shape[:2], -1)
            if (moves := ~(np.ptp(x, axis=(0, 1)) <= 1e-12 * np.abs(x).max(axis=(0, 1)))).any():
                kept[name] = ("chain", "draw", f"{name}_entry"), x[..., moves]
    return xr.Dataset(kept)


@dataclass(frozen=True)
class _Draws:
    """A posterior that equals another if its numbers do. Users may change theirs in place."""

    digest: bytes
    posterior: list[xr.Dataset] = field(compare=False)


@lru_cache(maxsize=256)
def _convergence(draws: _Draws) -> pd.DataFrame:
    posterior = draws.posterior.pop()  # so that the cache does not keep the draws alive
    # If nothing moved, the sampler is stuck.
    if not (moving := varying(posterior)):
        return pd.DataFrame({"ess_bulk": 1.0, "ess_tail": 1.0, "r_hat": np.nan}, list(map(str, posterior)))
    columns = {
        "ess_bulk": (az.ess(moving), np.min),
        "ess_tail": (az.ess(moving, method="tail", prob=(0.05, 0.95)), np.min),
        "r_hat": (az.rhat(moving) if moving.sizes["chain"] > 1 else moving * np.nan, np.max),
    }
    return pd.DataFrame(
        {key: {str(k): float(worst(v.values)) for k, v in found.items()} for key, (found, worst) in columns.items()}
    )


def convergence(idata: xr.DataTree) -> pd.DataFrame:
    """By variable, the least `ess_bulk` and `ess_tail` and the highest `r_hat`. Computed once for the same draws."""
    posterior, digest = idata["posterior"].to_dataset(), hashlib.sha256()
    for name, values in posterior.items():
        digest.update(f"{name} {values.sizes}".encode() + values.values.tobytes())
    return _convergence(_Draws(digest.digest(), [posterior])).copy()
