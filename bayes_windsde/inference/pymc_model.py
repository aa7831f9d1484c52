"""A `Problem` as a PyMC model."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions import transforms
from pytensor.tensor import TensorVariable

from bayes_windsde._types import Floats
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.priors import Prior, parse
from bayes_windsde.inference.problem import Problem, as_params, scenarios
from bayes_windsde.processes.jacobi.evaluate import Params
from bayes_windsde.processes.jacobi.graph import LikelihoodGraph


def _graph(problem: Problem) -> LikelihoodGraph:
    return LikelihoodGraph(problem.model._key, problem.transitions, problem.model.backend)


def symbolic_logp(problem: Problem, values: Mapping[str, Any]) -> TensorVariable:
    tensors = {name: pt.as_tensor(value).astype("float64") for name, value in values.items()}
    for name, tensor in tensors.items():
        if tensor.ndim > 1 or tensor.type.shape not in ((), (None,), (1,), (len(problem.data),)):
            raise ModelError(
                f"{name} must be a scalar, or a vector with one value for each of {len(problem.data)} segments."
            )
    params = as_params({name: tensor.squeeze() for name, tensor in tensors.items()})
    return _graph(problem).pointwise(pytensor.shared(problem.observed), params)


def _product(theta0: TensorVariable, alpha: Prior) -> TensorVariable:
    """theta0 * alpha as the free variable, with the density that alpha's prior implies given theta0.

    The data pin the product down and leave theta0 loose. In (log theta0, log alpha) that is a thin
    diagonal ridge; in (log theta0, log product) it lies along an axis, where NUTS can rescale it.
    """
    family, frozen = getattr(pm, alpha.family), alpha.scipy()
    return pm.CustomDist(
        "theta0_alpha",
        theta0,
        logp=lambda g, theta0: pm.logp(family.dist(**alpha.arguments), g / theta0) - pt.log(theta0),
        random=lambda theta0, rng=None, size=None: theta0 * frozen.rvs(size, random_state=rng),
        support_point=lambda rv, size, theta0: theta0 * frozen.median(),
        default_transform=transforms.log,
    )


def _params(problem: Problem, values: Sequence[Any]) -> Params:
    """The arguments of `power`, which PyMC has broadcast to (1, 1), as scalars."""
    theta0, g, *others = (value.squeeze() for value in values)
    return Params(theta0, g, **dict(zip(problem.model._names[2:], others, strict=True)))


def _random(problem: Problem, *values: Floats, rng: np.random.Generator, size: Any = None) -> Floats:
    """One simulated path for each segment, at the points that are scored."""
    draws = _params(problem, values).each(np.atleast_1d)
    simulated = scenarios(problem, draws, problem.data, 1, rng, None)
    return np.where(problem.used, np.stack(list(simulated._days()))[:, problem.points, 0], problem.observed)


def build(problem: Problem, summed: bool = False) -> pm.Model:
    """`summed` gives the same posterior from a potential, which is all that NUTS needs."""
    priors = {name: parse(getattr(problem.model.priors, name)) for name in problem.model._names}
    graph, dims = _graph(problem), ("segment", "transition")

    def variable(name: str) -> TensorVariable:
        return getattr(pm, priors[name].family)(name, **priors[name].arguments)

    def logp(value: TensorVariable, *params: TensorVariable) -> TensorVariable:
        return graph.pointwise(value, _params(problem, params))

    with pm.Model(coords=problem.coords) as model:
        theta0 = variable("theta0")
        if priors["alpha"].scipy().support() == (0, np.inf):
            g = _product(theta0, priors["alpha"])
            pm.Deterministic("alpha", g / theta0)
        else:
            # A bounded prior needs alpha's own transform, or the sampler would run into its walls.
            g = pm.Deterministic("theta0_alpha", theta0 * variable("alpha"))
        params = theta0, g, *map(variable, list(priors)[2:])
        if summed:
            pm.Potential("power", graph.by_segment(_params(problem, params)).sum())
        else:
            observed = pm.Data("measured", problem.observed, dims=dims)
            pm.CustomDist("power", *params, logp=logp, random=partial(_random, problem), observed=observed, dims=dims)
    return model
