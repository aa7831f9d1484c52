"""The Ops' twin, from `pytensor.scan` and automatic differentiation.

It takes the same RK4 steps, with the textbook densities and none of the compiled code. It is the
reference for the Ops' gradients, and the way to second derivatives and to JAX.
"""

from collections.abc import Callable
from functools import wraps

import pytensor
import pytensor.tensor as pt
from pytensor.graph import graph_replace
from pytensor.tensor import TensorVariable

from bayes_windsde.numerics.namespace import Value
from bayes_windsde.numerics.tensors import TENSORS, tensor
from bayes_windsde.processes.jacobi.early import MESH, Advance, early_moments
from bayes_windsde.processes.jacobi.likelihoods import LIKELIHOODS, Key
from bayes_windsde.processes.jacobi.moments import State, Step


def _on_placeholders(build: Callable[..., TensorVariable]) -> Callable[..., TensorVariable]:
    """Build on stand-ins for the inputs. `scan` would pull a random variable behind one into its loop."""

    @wraps(build)
    def built(key: Key, *inputs: Value) -> TensorVariable:
        tensors = [tensor(x) for x in inputs]
        stand_ins = [x.type() for x in tensors]
        return graph_replace(build(key, *stand_ins), dict(zip(stand_ins, tensors, strict=True)), strict=False)

    return built


def _fold(advance: Callable[..., State], sequences: list[TensorVariable], state: list[TensorVariable]) -> State:
    m, s = pytensor.scan(advance, sequences=sequences, outputs_info=state, return_updates=False)
    return m[-1], s[-1]


@_on_placeholders
def transition_logpdf(
    key: Key,
    theta0: TensorVariable,
    g: TensorVariable,
    epsilon: TensorVariable,
    observed: TensorVariable,
    ends: TensorVariable,
    steps: TensorVariable,
) -> TensorVariable:
    """The twin of `TransitionLogpdf`, on the tables of `Transitions.rectangular`."""
    likelihood = LIKELIHOODS[key]
    theta0, g = theta0[..., None], g[..., None]
    start, p, counts = ends[0], ends[1], ends[2]

    def advance(fields: TensorVariable, m: TensorVariable, s: TensorVariable) -> State:
        step = Step(*(fields[i] for i in range(len(Step._fields))))
        return likelihood.odes.advance(TENSORS, theta0, g, start, (m, s), step)

    state = _fold(advance, [steps], [start - steps[0, 1], pt.zeros_like(start)])
    return pt.where(counts > 0, likelihood.logpdf(TENSORS, theta0, g, epsilon, state, p, observed), 0.0)


@_on_placeholders
def early_logpdf(
    key: Key,
    theta0: TensorVariable,
    g: TensorVariable,
    delta: TensorVariable,
    epsilon: TensorVariable,
    observed: TensorVariable,
    opening: TensorVariable,
) -> TensorVariable:
    """The twin of `EarlyLogpdf`."""
    likelihood = LIKELIHOODS[key]
    p, slope, counts = opening[0], opening[1], opening[2]

    def fold(advance: Advance, state: State) -> State:
        return _fold(advance, [pt.as_tensor(MESH[:-1]), pt.as_tensor(MESH[1:])], [pt.full_like(p, x) for x in state])

    state = early_moments(TENSORS, likelihood.odes, (theta0, g, delta), p, slope, epsilon, fold)
    return pt.where(counts > 0, likelihood.logpdf(TENSORS, theta0, g, epsilon, state, p, observed), 0.0)
