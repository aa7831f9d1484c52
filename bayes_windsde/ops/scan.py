"""The Ops' twin, from `pytensor.scan` and automatic differentiation.

It takes the same RK4 steps, with the textbook densities and none of the compiled code. It is the
reference for the Ops' gradients, and the way to second derivatives and to JAX.
"""

from typing import Any

import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_windsde.sde.arrays import Arrays
from bayes_windsde.sde.early import MESH, early_moments
from bayes_windsde.sde.likelihoods import LIKELIHOODS, Key
from bayes_windsde.sde.moments import State, Step

TENSORS = Arrays(pt, pt.gammaln)


def _fold(advance: Any, sequences: list[Any], state: list[TensorVariable]) -> State:
    m, s = pytensor.scan(advance, sequences=sequences, outputs_info=state, return_updates=False)
    return m[-1], s[-1]


def transition_logpdf(
    key: Key, theta0: Any, g: Any, epsilon: Any, observed: Any, ends: Any, steps: Any
) -> TensorVariable:
    """The twin of `TransitionLogpdf`, on the tables of `Transitions.rectangular`."""
    likelihood = LIKELIHOODS[key]
    theta0, g = (pt.as_tensor(x).astype("float64")[..., None] for x in (theta0, g))
    start, p, counts = ends[0], ends[1], ends[2]

    def advance(fields: TensorVariable, m: TensorVariable, s: TensorVariable) -> State:
        step = Step(*(fields[i] for i in range(len(Step._fields))))
        return likelihood.odes.advance(TENSORS, theta0, g, start, (m, s), step)

    state = _fold(advance, [steps], [start - steps[0, 1], pt.zeros_like(start)])
    return pt.where(counts > 0, likelihood.logpdf(TENSORS, theta0, g, epsilon, state, p, observed), 0.0)


def early_logpdf(
    key: Key, theta0: Any, g: Any, delta: Any, epsilon: Any, observed: Any, opening: Any
) -> TensorVariable:
    """The twin of `EarlyLogpdf`."""
    likelihood = LIKELIHOODS[key]
    theta0, g, delta = (pt.as_tensor(x).astype("float64") for x in (theta0, g, delta))
    p, slope, counts = opening[0], opening[1], opening[2]

    def fold(advance: Any, state: State) -> State:
        return _fold(advance, [pt.as_tensor(MESH[:-1]), pt.as_tensor(MESH[1:])], [pt.full_like(p, x) for x in state])

    state = early_moments(TENSORS, likelihood.odes, (theta0, g, delta), p, slope, epsilon, fold)
    return pt.where(counts > 0, likelihood.logpdf(TENSORS, theta0, g, epsilon, state, p, observed), 0.0)
