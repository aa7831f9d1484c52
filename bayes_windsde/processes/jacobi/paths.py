"""The fitted SDE's paths, and its draws of single transitions."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from bayes_windsde._checks import DAY
from bayes_windsde._types import Floats
from bayes_windsde.numerics.arrays import NUMPY
from bayes_windsde.predict.gaps import truncated
from bayes_windsde.predict.request import DayMaker, Request
from bayes_windsde.processes import day_types
from bayes_windsde.processes.jacobi.early import MESH, Advance, early_moments
from bayes_windsde.processes.jacobi.evaluate import Evaluator, Params
from bayes_windsde.processes.jacobi.likelihoods.beta import matched_size
from bayes_windsde.processes.jacobi.moments import DYNAMICS, State
from bayes_windsde.processes.jacobi.simulate import simulate
from bayes_windsde.processes.jacobi.stretch import stretched

if TYPE_CHECKING:
    from bayes_windsde.processes.jacobi.process import Jacobi


def _type_odds(process: "Jacobi", params: Params[Floats], request: Request, centre: Floats) -> Floats:
    """The (types, segments) odds of a calm or gusty day, given the measurements so far, at the median parameters."""
    data, known = request.data, request.known
    if params.sigma is None or (known < 0).all():
        return np.tile(day_types.WEIGHTS[:, None], len(data))
    evaluator = Evaluator(process.key, process.laid_out(process.levelled(data, centre), centre, data.step))
    middle = Params(*(None if draws is None else np.median(draws) for draws in vars(params).values()))
    return day_types.mix(evaluator.typed(middle).sum(axis=2))[1]  # type: ignore[arg-type]


def maker(process: "Jacobi", params: Params[Floats], request: Request) -> DayMaker:
    data, known, model = request.data, request.known, process.model
    centre = data.forecast if process.recalibration is None else process.recalibration(data)
    p, h, odds = truncated(centre, model.epsilon), data.step / DAY, _type_odds(process, params, request, centre)
    factors = None if params.sigma is None else day_types.factors(params.sigma)
    stretch, observed = process.stretch(data), process.levelled(data, centre)

    def day(i: int, seed: np.random.SeedSequence) -> Floats:
        for_type, for_steps = seed.spawn(2)
        g = params.g
        if factors is not None:
            types = day_types.chosen(odds[:, i, None], np.random.default_rng(for_type).random(len(g)))
            g = g * np.choose(types, factors)
        at = max(known[i], 0)
        start = observed[i, at] if known[i] >= 0 else None
        rest = simulate(
            model.dynamics, p[i, at:], h, model.epsilon, params.theta0, g, for_steps, delta=params.delta, start=start
        )
        if stretch is not None:
            rest = stretched(rest, p[i, at:, None], stretch[i, at:, None])
        return np.pad(rest, ((at, 0), (0, 0))) if at else rest

    return day


def moments(process: "Jacobi", params: Params[Floats], g: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of each scored measurement, given the one before and a product g for each."""
    t, odes = process.transitions, DYNAMICS[process.model.dynamics]
    if params.delta is None:
        return t.moments(odes, params.theta0, g)

    def fold(advance: Advance, state: State) -> State:
        for before, after in pairwise(MESH):
            state = advance(before, after, *state)
        return state

    p, slope, _ = t.opening
    m, s = map(
        np.asarray, early_moments(NUMPY, odes, (params.theta0, g[:, 0], params.delta), p, slope, t.epsilon, fold)
    )
    mean, variance = t.moments(odes, params.theta0, g[:, 1:])
    return np.column_stack([p + m, mean]), np.column_stack([2 * g[:, 0] * s, variance])


def replicate(process: "Jacobi", params: Params[Floats], rng: np.random.Generator) -> Floats:
    """A Beta draw with each transition's moments, as the simulator makes them."""
    g = np.full(process.used.shape, params.g)
    if params.sigma is not None:
        odds = day_types.in_turn(process.evaluator.typed(params))[1]
        g *= day_types.factors(params.sigma)[day_types.chosen(odds, rng.random(g.shape))]
    mean, variance = moments(process, params, g)
    mean = np.clip(mean, 1e-12, 1 - 1e-12)
    size = np.clip(np.asarray(matched_size(mean, variance)), 1e-3, 1e15)
    return rng.beta(mean * size, (1 - mean) * size)
