"""`LatentModel`: the model for bands and paths."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.model import BaseModel, labelled
from bayes_windsde.inference.priors import Stated, checked_prior
from bayes_windsde.predict.request import checked_segments
from bayes_windsde.processes.latent.likelihood import Courses
from bayes_windsde.processes.latent.margins import TERMS
from bayes_windsde.processes.latent.process import Latent

if TYPE_CHECKING:
    from pytensor.tensor import TensorLike, TensorVariable

_PRIORS = dict.fromkeys(TERMS, "Normal(0, 1)") | {
    "memory": "LogNormal(log(5), 1)",
    "contrast": "LogNormal(log(3), 0.7)",
    "lag": "LogNormal(log(0.25), 0.7)",
    "noise": "LogNormal(log(0.06), 0.5)",
    "jump_odds": "LogNormal(log(0.1), 0.7)",
    "jump_size": "LogNormal(log(2), 0.7)",
    "sigma": "LogNormal(log(0.4), 0.4)",
}


def _shape(name: str) -> tuple[int, ...]:
    return (len(TERMS[name]),) if name in TERMS else ()


def _check_names(values: Mapping[str, object]) -> None:
    if set(values) != set(_PRIORS):
        odd = next(name for name in (*values, *_PRIORS) if (name in values) != (name in _PRIORS))
        fault = f"has no parameter {odd}" if odd in values else f"needs a value for {odd}"
        raise ModelError(f"LatentModel {fault}. Give {', '.join(_PRIORS)}, as in **model.map(data).params.")


def _checked(name: str, value: ArrayLike) -> Floats:
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.shape != _shape(name) or not np.isfinite(array).all() or (name not in TERMS and array <= 0):
        wanted = f"{len(TERMS[name])} numbers, one for each term" if name in TERMS else "a positive number"
        raise ModelError(f"{name} must be {wanted}, not {value!r}.")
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
        `contrast`, `noise`, `jump_odds`, `jump_size` and `sigma` are positive numbers.

    Examples
    --------
    >>> import bayes_windsde as bw
    >>> bw.LatentModel(priors={"memory": "Gamma(4, 0.3)"})
    LatentModel(priors={'memory': 'Gamma(alpha=4.0, beta=0.3)'})
    """

    process = Latent

    priors: Mapping[str, Stated] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.priors, Mapping) or not set(self.priors) <= set(_PRIORS):
            raise ModelError(
                f'priors must map some of {", ".join(_PRIORS)} to distributions, as in {{"memory": "Gamma(4, 0.3)"}}, '
                f"not {self.priors!r}."
            )
        changed = {k: v for k, v in self.priors.items() if not (isinstance(v, str) and v == _PRIORS[k])}
        object.__setattr__(
            self, "priors", _PRIORS | {k: checked_prior(k, v, k not in TERMS) for k, v in changed.items()}
        )

    def __repr__(self) -> str:
        changed = {name: prior for name, prior in self.priors.items() if prior != _PRIORS[name]}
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
        values = {name: _checked(name, value) for name, value in params.items()}
        process = Latent.unfitted(self, checked_segments(data))
        return labelled(process, Courses.of(data, process.design(), values).pointwise(values))

    def logp(self, data: Segments, **params: "TensorLike") -> "TensorVariable":
        """`log_likelihood` as a differentiable (segment, transition) tensor, for a PyMC model of your own."""
        from bayes_windsde.numerics.tensors import tensor
        from bayes_windsde.processes.latent.graph import joint

        _check_names(params)
        values = {name: tensor(value) for name, value in params.items()}
        if odd := [name for name, value in values.items() if value.ndim != len(_shape(name))]:
            raise ModelError(f"{odd[0]} must have the shape {_shape(odd[0])}.")
        return joint(data, Latent.unfitted(self, checked_segments(data)).design(), values)
