"""`Model`: an immutable description of an SDE, its likelihood and its priors."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayes_windsde import _checks
from bayes_windsde._checks import Duration, Seed
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.model import BaseModel, bind, labelled
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.predict.scenarios import Scenarios
from bayes_windsde.processes.jacobi.likelihoods import LIKELIHOODS
from bayes_windsde.processes.jacobi.priors import Priors
from bayes_windsde.processes.jacobi.process import Jacobi, is_plain, stated_names

if TYPE_CHECKING:
    from pytensor.tensor import TensorLike, TensorVariable

    from bayes_windsde.inference.estimate import Estimate


def checked_values(values: Mapping[str, ArrayLike], segments: int, positive: bool = False) -> dict[str, Floats]:
    arrays = {}
    for name, value in values.items():
        try:
            array = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            array = np.array(np.nan)
        if not ((array > 0) & np.isfinite(array) if positive else array >= 0).all():
            raise ModelError(f"{name} must be a positive number, not {value!r}.")
        if array.ndim > 1 or array.size not in (1, segments):
            each = f", or one for each of the {segments} segments" if segments > 1 else ""
            raise ModelError(f"{name} has shape {array.shape}. Give one number{each}.")
        arrays[name] = array
    return arrays


@dataclass(frozen=True)
class Model(BaseModel):
    """The paper's Model 2 with the Beta proxy and delta, unless told otherwise.

    Its bands are too narrow on real data. `Model.calibrated` widens them, and `LatentModel` is made for bands.

    Parameters
    ----------
    dynamics
        "tracking" (Model 2) follows the forecast's slope. "reverting" (Model 1) lags behind it.
    likelihood
        The proxy for the transition density: "beta" or "lamperti" for Model 2; "beta", "gaussian" or
        "shoji-ozaki" for Model 1. "beta" suits measurements near zero best.
    initial
        Include the early transition, which gives a segment's first error, and its parameter delta.
    epsilon
        The forecast is truncated to [epsilon, 1 - epsilon].
    priors
        The parameters' priors, as `Priors`.
    horizon
        Fit on transitions of this length, such as "2h", in place of the data's step.
    recalibrate
        Centre the process on the expected production given the forecast, learned on the training days.
    day_types
        Let days be calm, ordinary or gusty. This adds sigma, the spread of log(theta0 alpha) across days.
    backend
        How PyMC gets the likelihood: "numba" is the compiled Op; "scan" is far slower, but has second
        derivatives and runs under JAX.

    Examples
    --------
    >>> import bayes_windsde as bw
    >>> estimate = bw.Model().mle(bw.datasets.example())
    >>> round(estimate.theta0_alpha, 1)
    0.1
    """

    process = Jacobi

    dynamics: str = "tracking"
    likelihood: str = "beta"
    initial: bool = True
    epsilon: float = 0.02
    priors: Priors = field(default_factory=Priors)
    horizon: Duration | None = None
    recalibrate: bool = False
    backend: str = "numba"
    day_types: bool = False

    def __post_init__(self) -> None:
        if (self.dynamics, self.likelihood) not in list(LIKELIHOODS):
            pairs = "; ".join(f"{dynamics!r} with {proxy!r}" for dynamics, proxy in LIKELIHOODS)
            raise ModelError(
                f"There is no model with dynamics={self.dynamics!r} and likelihood={self.likelihood!r}. "
                f"The combinations are: {pairs}."
            )
        if self.backend not in ("numba", "scan"):
            raise ModelError(f'backend must be "numba" or "scan", not {self.backend!r}.')
        if not (isinstance(self.epsilon, Real) and 0.001 <= self.epsilon < 0.5):
            raise ModelError(f"epsilon must be at least 0.001 and under 0.5, such as 0.02, not {self.epsilon!r}.")
        if not isinstance(self.priors, Priors):
            raise ModelError('priors must be a Priors, such as Priors(theta0="Gamma(4, 2)").')
        for name in ("initial", "recalibrate", "day_types"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise ModelError(f"{name} must be True or False, not {getattr(self, name)!r}.")
            object.__setattr__(self, name, bool(getattr(self, name)))
        object.__setattr__(self, "epsilon", float(self.epsilon))
        if self.horizon is not None:
            if not (horizon := _checks.duration(self.horizon, "horizon")):
                raise ModelError("horizon must be longer than zero. Use None for the data's own step.")
            object.__setattr__(self, "horizon", _checks.spell(horizon))

    @classmethod
    def calibrated(cls, **changes: Any) -> Self:
        """The settings that give this SDE its best bands. Keywords of `Model` replace any of them."""
        settings: dict[str, Any] = {"horizon": "2h", "recalibrate": True, "day_types": True, "epsilon": 0.01}
        return cls(**(settings | changes))

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> Self:
        return cls(**{**settings, "priors": Priors(**settings["priors"])})

    @property
    def label(self) -> str:
        if is_plain(self):
            return "The paper's model" if self.dynamics == "tracking" else "The paper's Model 1"
        return "The calibrated model" if self == Model.calibrated(priors=self.priors) else "Your model"

    def describe(self) -> str:
        number = {"tracking": "Model 2 (tracking)", "reverting": "Model 1 (reverting)"}[self.dynamics]
        extras = {
            "with delta": self.initial,
            f"{self.horizon} transitions": self.horizon,
            "recalibrated forecast": self.recalibrate,
            "day types": self.day_types,
        }
        parts = [number, f"{self.likelihood.title()} proxy", *(text for text, on in extras.items() if on)]
        return ", ".join([*parts, f"epsilon {self.epsilon:g}"])

    def _own[T](self, **values: T | None) -> dict[str, T]:
        """The values of this model's parameters, refusing a missing one and pointing out a spare one."""
        names, stated = stated_names(self), {name: value for name, value in values.items() if value is not None}
        if missing := [name for name in names if name not in stated]:
            off = {"delta": ", or use Model(initial=False)", "sigma": ", or use Model(day_types=False)"}
            raise ModelError(f"This model needs a value for {missing[0]}. Give one{off.get(missing[0], '')}.")
        spare = [name for name in stated if name not in names]
        _checks.warn(f"This model has no parameter {name}, so its value is not used." for name in spare)
        return {name: stated[name] for name in names}

    def log_likelihood(
        self,
        data: Segments,
        *,
        theta0: ArrayLike,
        alpha: ArrayLike,
        delta: ArrayLike | None = None,
        sigma: ArrayLike | None = None,
    ) -> xr.DataArray:
        """The log density of each measured power, given its segment's earlier ones.

        Each parameter is a number, or one for each segment. A recalibration is learned from `data`
        itself, as in a fit; to judge a fit on other days, use `Scenarios.score`.

        Returns
        -------
        xarray.DataArray
            (segment, transition), the early transition first. It is 0, and the coordinate `used` is
            False, where a measurement or the forecast is missing.
        """
        process = bind(self, data)
        values = checked_values(self._own(theta0=theta0, alpha=alpha, delta=delta, sigma=sigma), len(data))
        with np.errstate(over="ignore", invalid="ignore"):
            return labelled(process, process.pointwise(values))

    def logp(
        self,
        data: Segments,
        *,
        theta0: "TensorLike",
        alpha: "TensorLike",
        delta: "TensorLike | None" = None,
        sigma: "TensorLike | None" = None,
    ) -> "TensorVariable":
        """`log_likelihood` as a differentiable (segment, transition) tensor, for a PyMC model of your own.

        Each parameter is a scalar tensor, or a vector with one value for each segment.
        """
        from bayes_windsde.processes.jacobi.graph import checked_tensors

        values, process = self._own(theta0=theta0, alpha=alpha, delta=delta, sigma=sigma), bind(self, data)
        return process.graph(checked_tensors(values, len(data)))

    def mle(self, data: Segments) -> "Estimate":
        """The maximum of the likelihood, with standard errors, AIC and BIC."""
        from bayes_windsde.inference.estimate import estimate

        return estimate(bind(self, data), "mle")

    def profile(self, data: Segments, **grid: ArrayLike) -> pd.DataFrame:
        """The profile likelihood along one of theta0, theta0_alpha, delta and sigma.

        Call it as `model.profile(data, theta0=[0.5, 1, 2])`. Each row has the highest log-likelihood
        at that value, and the other parameters that reach it.
        """
        from bayes_windsde.inference.estimate import profile

        return profile(bind(self, data), grid)

    def simulate(
        self,
        train: Segments,
        test: Segments,
        *,
        theta0: float,
        alpha: float,
        delta: float | None = None,
        sigma: float | None = None,
        paths: int = 5000,
        random_seed: Seed = None,
        given: Duration | None = None,
    ) -> Scenarios:
        """`Fit.predict` at fixed parameters, such as an estimate's or the paper's.

        `train` serves the baseline, and the recalibration if the model has one.
        """
        values = checked_values(self._own(theta0=theta0, alpha=alpha, delta=delta, sigma=sigma), 1, positive=True)
        draws = {name: np.atleast_1d(value) for name, value in values.items()}
        return Predictor(bind(self, train), draws).predict(test, paths, random_seed=random_seed, given=given)
