"""The log-likelihood of `Transitions` at given parameters, from the kernels and without PyTensor."""

from dataclasses import dataclass

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.processes import day_types
from bayes_windsde.processes.jacobi.kernels import early_kernel, transition_kernel
from bayes_windsde.processes.jacobi.likelihoods import Key
from bayes_windsde.processes.jacobi.transitions import Transitions


@dataclass(frozen=True)
class Params[T]:
    """Numbers, arrays or tensors. No delta means no early transition; no sigma, one type of day."""

    theta0: T
    g: T
    delta: T | None = None
    sigma: T | None = None


type Numbers = Params[Floats] | Params[float]


def _vector(value: Floats | float) -> Floats:
    return np.asarray(value, dtype=float).ravel()


@dataclass(frozen=True)
class Evaluator:
    key: Key
    transitions: Transitions

    def typed(self, params: Numbers) -> Floats:
        """The (types, segments, transitions) log densities, the early transition first."""
        t, theta0, g = self.transitions, _vector(params.theta0), _vector(params.g)

        def one_type(g: Floats) -> Floats:
            later = transition_kernel(self.key)(theta0, g, t.epsilon, t.observed, *t.table, False)[0]
            if params.delta is None:
                return later
            early = early_kernel(self.key)(theta0, g, _vector(params.delta), t.epsilon, t.first_observed, t.opening)
            return np.column_stack([early[0], later])

        products = [g] if params.sigma is None else g * day_types.factors(_vector(params.sigma))
        return np.stack([one_type(product) for product in products])

    def pointwise(self, params: Numbers) -> Floats:
        """The (segments, transitions) log density of each measurement, given its segment's earlier ones."""
        typed = self.typed(params)
        return typed[0] if params.sigma is None else day_types.in_turn(typed)[0]
