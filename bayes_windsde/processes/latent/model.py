"""`LatentModel`: the model for bands and paths."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayes_windsde._types import Floats
from bayes_windsde.data.ceilings import shares
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.model import BaseModel, labelled
from bayes_windsde.inference.parameters import Parameter
from bayes_windsde.inference.priors import Stated, checked_prior
from bayes_windsde.predict.request import checked_segments
from bayes_windsde.processes.latent.dynamics import NAMES
from bayes_windsde.processes.latent.likelihood import NormalScores
from bayes_windsde.processes.latent.margins import Margins
from bayes_windsde.processes.latent.process import Latent

if TYPE_CHECKING:
    from pytensor.tensor import TensorLike, TensorVariable

_PRIORS = dict.fromkeys(Margins._fields, "Normal(0, 1)") | {
    "memory": "LogNormal(log(5), 1)",
    "contrast": "LogNormal(log(3), 0.7)",
    "lag": "LogNormal(log(0.25), 0.7)",
    "noise": "LogNormal(log(0.06), 0.5)",
    "jump_odds": "LogNormal(log(0.1), 0.7)",
    "jump_size": "LogNormal(log(2), 0.7)",
    "sigma": "LogNormal(log(0.4), 0.4)",
}


def _is_term(name: object) -> bool:
    """As in "centre[slope]"."""
    return isinstance(name, str) and name.partition("[")[0] in Margins._fields and name.endswith("]")


def _check_names(values: Mapping[str, object]) -> None:
    if set(values) != set(_PRIORS):
        odd = next(name for name in (*values, *_PRIORS) if (name in values) != (name in _PRIORS))
        fault = f"has no parameter {odd}" if odd in values else f"needs a value for {odd}"
        raise ModelError(f"LatentModel {fault}. Give {', '.join(_PRIORS)}, as in **model.map(data).params.")


def _checked(parameter: Parameter, value: ArrayLike) -> Floats:
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.shape != parameter.shape or not np.isfinite(array).all() or (parameter.positive and array <= 0):
        wanted = "a positive number" if parameter.positive else f"{parameter.size} numbers, one for each term"
        raise ModelError(f"{parameter.name} must be {wanted}, not {value!r}.")
    return array


@dataclass(frozen=True, repr=False)
class LatentModel(BaseModel):
    """Bands and paths for one farm or a whole grid, from a censored Gaussian process.

    The band at each point is a regression on the forecast and on recent errors, and gives zero and full
    output a probability. A slow and a fast process join the points into smooth paths.

    Parameters
    ----------
    priors
        By parameter, a PyMC distribution from `.dist()` or its call as text. `centre`, `scale`, `skew` and
        `tail` are vectors of coefficients, with a Normal or StudentT prior. `memory` and `lag` (in hours),
        `contrast`, `noise`, `jump_odds`, `jump_size` and `sigma` are positive numbers. A name such as
        `centre[slope]`, as in a fit's summary, gives one coefficient a prior of its own.

    Examples
    --------
    >>> import bayes_windsde as bw
    >>> bw.LatentModel(priors={"memory": "Gamma(4, 0.3)"})
    LatentModel(priors={'memory': 'Gamma(alpha=4.0, beta=0.3)'})
    """

    process = Latent

    priors: Mapping[str, Stated] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.priors, Mapping) or not all(name in _PRIORS or _is_term(name) for name in self.priors):
            raise ModelError(
                f"priors must map some of {', '.join(_PRIORS)}, or single terms of the first four, to distributions, "
                f'as in {{"memory": "Gamma(4, 0.3)", "centre[slope]": "Normal(0, 2)"}}, not {self.priors!r}.'
            )
        changed = {k: v for k, v in self.priors.items() if not (isinstance(v, str) and v == _PRIORS.get(k))}
        object.__setattr__(self, "priors", _PRIORS | {k: checked_prior(k, v, k in NAMES) for k, v in changed.items()})

    def __repr__(self) -> str:
        changed = {name: prior for name, prior in self.priors.items() if prior != _PRIORS.get(name)}
        return f"LatentModel(priors={changed})" if changed else "LatentModel()"

    def describe(self) -> str:
        return "Latent model: censored margins with recent errors, a slow and a fast process, day types"

    @property
    def label(self) -> str:
        return "The latent model"

    def log_likelihood(self, data: Segments, **params: ArrayLike) -> xr.DataArray:
        """The log density of each measured power, given its segment's earlier ones; at a bound, its log probability.

        `params` are all of the parameters, such as `model.map(data).params`. Recent errors come from `data` itself.

        Returns
        -------
        xarray.DataArray
            (segment, transition), with a transition for every point. It is 0, and the coordinate `used` is
            False, where a measurement or the forecast is missing.
        """
        _check_names(params)
        process = self._unfitted(data)
        values = {parameter.name: _checked(parameter, params[parameter.name]) for parameter in process.parameters}
        normal = NormalScores.of(process.data, process.design(), values)
        return labelled(process, process.dynamics_of(normal).pointwise(values))

    def logp(self, data: Segments, **params: "TensorLike") -> "TensorVariable":
        """`log_likelihood` as a differentiable (segment, transition) tensor, for a PyMC model of your own."""
        from bayes_windsde.numerics.tensors import tensor
        from bayes_windsde.processes.latent.graph import joint

        _check_names(params)
        process, values = self._unfitted(data), {name: tensor(value) for name, value in params.items()}
        for parameter in process.parameters:
            known = values[parameter.name].type.shape
            if len(known) != len(parameter.shape) or known not in (parameter.shape, (None,)):
                raise ModelError(f"{parameter.name} must have the shape {parameter.shape}.")
        return joint(process.data, process.design(), values)

    def _unfitted(self, data: Segments) -> Latent:
        return Latent.unfitted(self, shares(checked_segments(data), lower_bounds=True))
