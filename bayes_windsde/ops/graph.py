"""The pointwise log-likelihood of a data set as one tensor, on either back end."""

from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_windsde.ops import logpdf, scan
from bayes_windsde.sde.day_types import SHIFTS, WEIGHTS
from bayes_windsde.sde.evaluate import Params
from bayes_windsde.sde.likelihoods import Key
from bayes_windsde.sde.transitions import Transitions


def arrays(transitions: Transitions, backend: str) -> dict[str, np.ndarray]:
    """The values of a graph's shared variables, by name."""
    tables = transitions.table if backend == "numba" else transitions.rectangular()
    return {"opening": transitions.opening} | {f"table_{i}": table for i, table in enumerate(tables)}


class PointwiseGraph:
    """Holds the tables as shared variables, so that compiled code depends on neither their values nor their size."""

    def __init__(self, key: Key, transitions: Transitions, backend: str) -> None:
        self.key = key
        self.backend: Any = logpdf if backend == "numba" else scan
        shared = {
            name: pytensor.shared(array, name, borrow=True) for name, array in arrays(transitions, backend).items()
        }
        self.opening, *self.tables = shared.values()
        self.epsilon = pt.constant(transitions.epsilon, dtype="float64")

    def __call__(self, observed: TensorVariable, params: Params) -> TensorVariable:
        """The symbolic `Evaluator.pointwise`: (segments, transitions), the early transition first."""
        theta0, g, delta, sigma = params
        if sigma is None:
            return self._one_type(observed, theta0, g, delta)
        joint = [
            np.log(weight) + self._one_type(observed, theta0, g * pt.exp(sigma * shift), delta).cumsum(axis=1)
            for shift, weight in zip(SHIFTS, WEIGHTS, strict=True)
        ]
        so_far = pt.logaddexp(*joint)
        before = so_far[:, :-1]
        return pt.inc_subtensor(so_far[:, 1:], pt.where(pt.isinf(before), 0.0, -before))

    def _one_type(self, observed: TensorVariable, theta0: Any, g: Any, delta: Any) -> TensorVariable:
        later = observed if delta is None else observed[:, 1:]
        values = self.backend.transition_logpdf(self.key, theta0, g, self.epsilon, later, *self.tables)
        if delta is None:
            return values
        early = self.backend.early_logpdf(self.key, theta0, g, delta, self.epsilon, observed[:, 0], self.opening)
        return pt.concatenate([early[:, None], values], axis=1)
