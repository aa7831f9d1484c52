"""The verbs that every model has."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
import xarray as xr

from bayes_windsde import _checks
from bayes_windsde._checks import Seed
from bayes_windsde._types import Floats, Json
from bayes_windsde.data.ceilings import shares
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.inference.protocol import NOTHING_TO_FIT, AnyProcess
from bayes_windsde.inference.registry import MODELS
from bayes_windsde.predict.request import checked_segments

if TYPE_CHECKING:
    import pymc as pm

    from bayes_windsde.inference.estimate import Estimate
    from bayes_windsde.inference.fit import Fit


@dataclass(frozen=True)
class BaseModel:
    """An immutable description of a process and its priors. A subclass names its `process` and adds its settings."""

    process: ClassVar[type[AnyProcess]]

    def __init_subclass__(cls) -> None:
        if "process" in vars(cls):
            MODELS[cls.process.name] = cls

    def describe(self) -> str:
        """The model in a line."""
        return type(self).__name__

    @property
    def label(self) -> str:
        """What a page calls the model."""
        return "Your model"

    def to_dict(self) -> dict[str, Json]:
        """The settings, as a saved fit holds them."""
        return asdict(self)

    @classmethod
    def from_dict(cls, settings: Mapping[str, object]) -> Self:
        return cls(**settings)

    def map(self, data: Segments) -> "Estimate":
        """The mode of the posterior density of the stated parameters, with standard errors."""
        from bayes_windsde.inference.estimate import estimate

        return estimate(bind(self, data), "map")

    def to_pymc(self, data: Segments) -> "pm.Model":
        """A plain PyMC model, whose observed variable `power` has dimensions (segment, transition).

        It is tied to these days: for others, call `to_pymc` again in place of `pm.set_data` or `pm.observe`.
        """
        from bayes_windsde.inference.pymc_model import build

        return build(bind(self, data))

    def from_idata(self, idata: xr.DataTree, data: Segments) -> "Fit":
        """An ordinary `Fit` from draws that you sampled yourself, on `to_pymc(data)` or on a model of your own.

        Parameters
        ----------
        idata
            What `pm.sample` returned. Its posterior holds each of this model's parameters by name, unless `pm.do`
            fixed it. Your other variables and groups are kept, and `idata` itself is not changed.
        data
            The days that it was sampled on. `loo` scores the draws by this model's likelihood of them.
        """
        from bayes_windsde.inference.adoption import adopted

        if isinstance(idata, Segments):
            raise ModelError("from_idata takes the draws first, and then the data: from_idata(idata, data).")
        return adopted(bind(self, data), idata)

    def sample(
        self,
        data: Segments,
        draws: int = 1000,
        *,
        tune: int = 500,
        chains: int = 4,
        random_seed: Seed = None,
        progressbar: bool = True,
        **options: object,
    ) -> "Fit":
        """Draw from the posterior with NUTS, and warn in plain words if the draws cannot be trusted.

        Parameters
        ----------
        draws
            How many sets of parameters each chain keeps.
        tune
            How many it makes and discards first, while the sampler adapts.
        chains
            How many independent runs there are. Comparing them shows whether the sampler converged.
        **options
            Keywords of `pymc.sample`: `cores`, `target_accept`, `nuts_sampler` and so on.
        """
        from bayes_windsde.inference.sampling import sample

        sizes = _checks.chain_sizes(draws, tune, chains)
        return sample(bind(self, data), sizes, _checks.seed(random_seed), progressbar, options)


def bind(model: BaseModel, data: Segments, quiet: bool = False) -> AnyProcess:
    """The model's process on these training days. Unless `quiet`, its notes are raised as warnings."""
    process = model.process.learn(model, shares(checked_segments(data), model.process.takes_lower_bounds))
    if not process.used.any():
        raise DataError(NOTHING_TO_FIT)
    if not quiet:
        _checks.warn(process.notes)
    return process


def labelled(process: AnyProcess, pointwise: Floats) -> xr.DataArray:
    """Log densities as `log_likelihood` returns them."""
    dims = ("segment", "transition")
    coords = {dim: np.arange(size) for dim, size in zip(dims, pointwise.shape, strict=True)}
    return xr.DataArray(pointwise, coords | {"used": (dims, process.used)}, dims, name="log_likelihood")
