"""`Model`: an immutable description of an SDE, its likelihood and its priors."""

from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayes_windsde import _checks
from bayes_windsde._checks import Duration, Seed
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.priors import Priors
from bayes_windsde.inference.problem import Problem, checked_params, scenarios
from bayes_windsde.predict.scenarios import Scenarios
from bayes_windsde.processes.jacobi.evaluate import Params
from bayes_windsde.processes.jacobi.likelihoods import LIKELIHOODS, Key

if TYPE_CHECKING:
    import pymc as pm
    from pytensor.tensor import TensorVariable

    from bayes_windsde.inference.estimate import Estimate
    from bayes_windsde.inference.fit import Fit


@dataclass(frozen=True)
class Model:
    """The paper's Model 2 with the Beta proxy and delta, unless told otherwise.

    For bands that hold on unseen days, start from `Model.calibrated`.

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
        if self._key not in list(LIKELIHOODS):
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
        if self._horizon is not None:
            if not self._horizon:
                raise ModelError("horizon must be longer than zero. Use None for the data's own step.")
            object.__setattr__(self, "horizon", _checks.spell(self._horizon))

    @classmethod
    def calibrated(cls, **changes: Any) -> Self:
        """The settings that we recommend for bands. Keywords of `Model` replace any of them."""
        settings: dict[str, Any] = {"horizon": "2h", "recalibrate": True, "day_types": True, "epsilon": 0.01}
        return cls(**(settings | changes))

    @property
    def _key(self) -> Key:
        return self.dynamics, self.likelihood

    @property
    def _horizon(self) -> pd.Timedelta | None:
        return None if self.horizon is None else _checks.duration(self.horizon, "horizon")

    @property
    def _names(self) -> tuple[str, ...]:
        return ("theta0", "alpha", *["delta"] * self.initial, *["sigma"] * self.day_types)

    @property
    def _is_plain(self) -> bool:
        """One of the paper's models, with nothing that calibration adds."""
        return not (self.horizon or self.recalibrate or self.day_types)

    def _describe(self) -> str:
        number = {"tracking": "Model 2 (tracking)", "reverting": "Model 1 (reverting)"}[self.dynamics]
        extras = {
            "with delta": self.initial,
            f"{self.horizon} transitions": self.horizon,
            "recalibrated forecast": self.recalibrate,
            "day types": self.day_types,
        }
        parts = [number, f"{self.likelihood.title()} proxy", *(text for text, on in extras.items() if on)]
        return ", ".join([*parts, f"epsilon {self.epsilon:g}"])

    def _given(self, **values: Any) -> dict[str, Any]:
        """The values of this model's parameters, refusing a missing one and pointing out a spare one."""
        if missing := [name for name in self._names if values[name] is None]:
            off = {"delta": ", or use Model(initial=False)", "sigma": ", or use Model(day_types=False)"}
            raise ModelError(f"This model needs a value for {missing[0]}. Give one{off.get(missing[0], '')}.")
        spare = [name for name, value in values.items() if value is not None and name not in self._names]
        _checks.warn(f"This model has no parameter {name}, so its value is not used." for name in spare)
        return {name: values[name] for name in self._names}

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
        problem = Problem.of(self, data)
        params = checked_params(self._given(theta0=theta0, alpha=alpha, delta=delta, sigma=sigma), len(data))
        values, dims = problem.evaluator.pointwise(params), ("segment", "transition")
        return xr.DataArray(values, problem.coords | {"used": (dims, problem.used)}, dims, name="log_likelihood")

    def logp(
        self, data: Segments, *, theta0: Any, alpha: Any, delta: Any = None, sigma: Any = None
    ) -> "TensorVariable":
        """`log_likelihood` as a differentiable (segment, transition) tensor, for a PyMC model of your own.

        Each parameter is a scalar tensor, or a vector with one value for each segment.
        """
        from bayes_windsde.inference.pymc_model import symbolic_logp

        given = self._given(theta0=theta0, alpha=alpha, delta=delta, sigma=sigma)
        return symbolic_logp(Problem.of(self, data), given)

    def mle(self, data: Segments) -> "Estimate":
        """The maximum of the likelihood, with standard errors, AIC and BIC."""
        from bayes_windsde.inference.estimate import estimate

        return estimate(Problem.of(self, data), "mle")

    def map(self, data: Segments) -> "Estimate":
        """The mode of the posterior density of the stated parameters (theta0, alpha, delta)."""
        from bayes_windsde.inference.estimate import estimate

        return estimate(Problem.of(self, data), "map")

    def profile(self, data: Segments, **grid: ArrayLike) -> pd.DataFrame:
        """The profile likelihood along one of theta0, theta0_alpha, delta and sigma.

        Call it as `model.profile(data, theta0=[0.5, 1, 2])`. Each row has the highest log-likelihood
        at that value, and the other parameters that reach it.
        """
        from bayes_windsde.inference.optimise import profile

        return profile(Problem.of(self, data), grid)

    def to_pymc(self, data: Segments) -> "pm.Model":
        """A plain PyMC model, whose observed variable `power` has dimensions (segment, transition)."""
        from bayes_windsde.inference.pymc_model import build

        return build(Problem.of(self, data))

    def sample(
        self,
        data: Segments,
        draws: int = 1000,
        *,
        tune: int = 500,
        chains: int = 4,
        random_seed: Seed = None,
        progressbar: bool = True,
        **options: Any,
    ) -> "Fit":
        """Draw from the posterior with NUTS, and warn in plain words if the draws cannot be trusted.

        `options` are keywords of `pymc.sample`: `cores`, `target_accept`, `nuts_sampler` and so on.
        """
        from bayes_windsde.inference.sampling import sample

        sizes = {"draws": _checks.count(draws, "draws", 10), "tune": _checks.count(tune, "tune", 10)}
        sizes["chains"] = _checks.count(chains, "chains")
        return sample(Problem.of(self, data), sizes, _checks.seed(random_seed), progressbar, options)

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
        values = self._given(theta0=theta0, alpha=alpha, delta=delta, sigma=sigma)
        draws: Params = checked_params(values, 1, positive=True).each(np.atleast_1d)
        return scenarios(Problem.of(self, train), draws, test, paths, random_seed, given)
