"""Replicates of the training measurements, in the groups that ArviZ's predictive checks read."""

import numpy as np
import xarray as xr

from bayes_windsde.inference.criteria import by_observation, over_draws
from bayes_windsde.inference.protocol import AnyProcess

_MOST_DRAWS, _FEWEST_DRAWS, _MOST_VALUES = 1000, 200, 10_000_000


def predictive(process: AnyProcess, posterior: xr.Dataset, seed: int) -> xr.DataTree:
    used, rng = process.used, np.random.default_rng(seed)
    wanted = np.clip(_MOST_VALUES // used.sum(), _FEWEST_DRAWS, _MOST_DRAWS)
    stride = -(-posterior.sizes["chain"] * posterior.sizes["draw"] // wanted)
    posterior = posterior.isel(draw=slice(None, None, int(stride)))

    densities = by_observation(process, posterior).assign_coords(observation=np.arange(used.sum()))
    replicates = over_draws(lambda values: process.replicate(values, rng)[used], process, posterior)
    measured = densities.isel(chain=0, draw=0, drop=True).copy(data=process.data.observed[:, process.points][used])
    arrays = {
        "posterior_predictive": densities.copy(data=replicates),
        "log_likelihood": densities,
        "observed_data": measured,
    }
    groups = {name: array.to_dataset(name="power") for name, array in arrays.items()}
    return xr.DataTree.from_dict({"posterior": posterior} | groups)
