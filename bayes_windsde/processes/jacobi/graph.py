"""The log-likelihood of a data set as one tensor, on either back end."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_windsde.processes.jacobi import ops, scan
from bayes_windsde.processes.jacobi.day_types import SHIFTS, WEIGHTS
from bayes_windsde.processes.jacobi.evaluate import Params
from bayes_windsde.processes.jacobi.likelihoods import Key
from bayes_windsde.processes.jacobi.transitions import Transitions


def arrays(transitions: Transitions, backend: str) -> dict[str, np.ndarray]:
    """The values of a graph's shared variables, by name."""
    tables = transitions.table if backend == "numba" else transitions.rectangular()
    named = {name: getattr(transitions, name) for name in ("first_observed", "observed", "opening")}
    return named | {f"table_{i}": table for i, table in enumerate(tables)}


def _over_day_types(given_product: Callable[[Any], TensorVariable], params: Params) -> TensorVariable:
    joint = [
        np.log(weight) + given_product(params.g * pt.exp(params.sigma * shift))
        for shift, weight in zip(SHIFTS, WEIGHTS, strict=True)
    ]
    return pt.logaddexp(*joint)


class LikelihoodGraph:
    """Holds the tables as shared variables, so that compiled code depends on neither their values nor their size."""

    def __init__(self, key: Key, transitions: Transitions, backend: str) -> None:
        self.key = key
        self.backend: Any = ops if backend == "numba" else scan
        shared = [pytensor.shared(array, name, borrow=True) for name, array in arrays(transitions, backend).items()]
        self.first_observed, self.observed, self.opening, *self.tables = shared
        self.epsilon = pt.constant(transitions.epsilon, dtype="float64")

    def pointwise(self, observed: TensorVariable, params: Params) -> TensorVariable:
        """The symbolic `Evaluator.pointwise`: (segments, transitions), the early transition first."""

        def one_type(g: Any) -> TensorVariable:
            later = observed if params.delta is None else observed[:, 1:]
            values = self.backend.transition_logpdf(self.key, params.theta0, g, self.epsilon, later, *self.tables)
            if params.delta is None:
                return values
            return pt.concatenate([self._early(observed[:, 0], params, g)[:, None], values], axis=1)

        if params.sigma is None:
            return one_type(params.g)
        so_far = _over_day_types(lambda g: one_type(g).cumsum(axis=1), params)
        before = so_far[:, :-1]
        return pt.inc_subtensor(so_far[:, 1:], pt.where(pt.isinf(before), 0.0, -before))

    def by_segment(self, params: Params) -> TensorVariable:
        """The sum of `pointwise` over each segment's own measurements, with no array of the data's size."""

        def one_type(g: Any) -> TensorVariable:
            later = self.backend.segment_logpdf(self.key, params.theta0, g, self.epsilon, self.observed, *self.tables)
            return later if params.delta is None else later + self._early(self.first_observed, params, g)

        return one_type(params.g) if params.sigma is None else _over_day_types(one_type, params)

    def _early(self, observed: TensorVariable, params: Params, g: Any) -> TensorVariable:
        return self.backend.early_logpdf(self.key, params.theta0, g, params.delta, self.epsilon, observed, self.opening)
