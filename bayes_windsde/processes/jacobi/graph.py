"""The log-likelihood of a data set as one tensor, on either back end."""

from collections.abc import Mapping
from functools import reduce
from types import ModuleType

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable

from bayes_windsde.errors import ModelError
from bayes_windsde.processes import day_types
from bayes_windsde.processes.jacobi import ops, scan
from bayes_windsde.processes.jacobi.evaluate import Params
from bayes_windsde.processes.jacobi.likelihoods import Key
from bayes_windsde.processes.jacobi.transitions import Transitions


def checked_tensors(values: Mapping[str, TensorLike], segments: int) -> dict[str, TensorVariable]:
    tensors = {name: pt.as_tensor(value).astype("float64") for name, value in values.items()}
    for name, tensor in tensors.items():
        if tensor.ndim > 1 or tensor.type.shape not in ((), (None,), (1,), (segments,)):
            raise ModelError(f"{name} must be a scalar, or a vector with one value for each of {segments} segments.")
    return {name: tensor.squeeze() for name, tensor in tensors.items()}


def _arrays(transitions: Transitions, backend: str) -> dict[str, np.ndarray]:
    """The values of a graph's shared variables, by name."""
    tables = transitions.table if backend == "numba" else transitions.rectangular()
    named = {name: getattr(transitions, name) for name in ("first_observed", "observed", "opening")}
    return named | {f"table_{i}": table for i, table in enumerate(tables)}


def _in_turn(typed: list[TensorVariable]) -> TensorVariable:
    """The log densities of `day_types.in_turn`, from one tensor for each type."""
    weighted = zip(np.log(day_types.WEIGHTS), typed, strict=True)
    so_far = pt.logaddexp(*(weight + one.cumsum(axis=1) for weight, one in weighted))
    before = so_far[:, :-1]
    return pt.inc_subtensor(so_far[:, 1:], pt.where(pt.isinf(before), 0.0, -before))


def _possible(params: Params[TensorVariable]) -> Params[TensorVariable]:
    """Where a value is negative or no finite number, a process without noise, under which no measurement has a density.

    A switch on the densities themselves would keep the kernel from summing them.
    """
    given = [value for value in (params.theta0, params.g, params.delta, params.sigma) if value is not None]
    possible = reduce(pt.and_, [(value >= 0) & (value < np.inf) for value in given])
    theta0, delta, sigma = (
        None if value is None else pt.where((value >= 0) & (value < np.inf), value, 1.0)
        for value in (params.theta0, params.delta, params.sigma)
    )
    return Params(theta0, pt.where(possible, params.g, 0.0), delta, sigma)


class LikelihoodGraph:
    """Holds the tables as shared variables, so that compiled code depends on neither their values nor their size."""

    def __init__(self, key: Key, transitions: Transitions, backend: str) -> None:
        self.key = key
        self.backend: ModuleType = ops if backend == "numba" else scan
        shared = [pytensor.shared(array, name, borrow=True) for name, array in _arrays(transitions, backend).items()]
        self.first_observed, self.observed, self.opening, *self.tables = shared
        self.epsilon = pt.constant(transitions.epsilon, dtype="float64")

    def _one_type(self, params: Params[TensorVariable], g: TensorVariable) -> TensorVariable:
        theta0, delta, epsilon = params.theta0, params.delta, self.epsilon
        later = self.backend.transition_logpdf(self.key, theta0, g, epsilon, self.observed, *self.tables)
        if delta is None:
            return later
        early = self.backend.early_logpdf(self.key, theta0, g, delta, epsilon, self.first_observed, self.opening)
        return pt.concatenate([early[:, None], later], axis=1)

    def pointwise(self, params: Params[TensorVariable]) -> TensorVariable:
        """The symbolic `Evaluator.pointwise`: (segments, transitions), the early transition first."""
        params = _possible(params)
        if (sigma := params.sigma) is None:
            return self._one_type(params, params.g)
        return _in_turn([self._one_type(params, params.g * pt.exp(k * sigma)) for k in day_types.SHIFTS])
