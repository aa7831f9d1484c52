"""The fitted SDE as a maker of paths."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY
from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.segments import Segments
from bayes_windsde.processes.jacobi.day_types import SHIFTS, WEIGHTS
from bayes_windsde.processes.jacobi.evaluate import Evaluator, Params
from bayes_windsde.processes.jacobi.likelihoods import LIKELIHOODS, Key
from bayes_windsde.processes.jacobi.recalibration import Recalibration
from bayes_windsde.processes.jacobi.simulate import simulate
from bayes_windsde.processes.jacobi.transitions import make_transitions, truncated

type DayMaker = Callable[[int, np.random.SeedSequence], Floats]
"""Makes one segment's (points, paths). Rows before the measurement that it continues from are left unset."""


class PathSource(Protocol):
    def maker(self, data: Segments, known: Integers, paths: int, seed: int) -> DayMaker:
        """`known` is the point whose measurement each segment continues from, or -1."""
        ...


def stride(horizon: pd.Timedelta | None, step: pd.Timedelta) -> int:
    """How many steps of the data one transition spans."""
    return 1 if horizon is None else max(1, round(horizon / step))


@dataclass(frozen=True)
class Process:
    """The SDE with a set of parameter draws, of which each path takes one."""

    key: Key
    epsilon: float
    horizon: pd.Timedelta | None
    draws: Params
    recalibration: Recalibration | None

    def maker(self, data: Segments, known: Integers, paths: int, seed: int) -> DayMaker:
        centre = data.forecast if self.recalibration is None else self.recalibration(data)
        p, h = truncated(centre, self.epsilon), data.step / DAY
        chosen = np.resize(np.random.default_rng(seed).permutation(len(self.draws.theta0)), paths)
        theta0, g, delta, sigma = self.draws.each(lambda values: values[chosen])
        types = self._type_probabilities(data, centre, known)

        def day(i: int, seed: np.random.SeedSequence) -> Floats:
            for_type, for_steps = seed.spawn(2)
            product = g
            if sigma is not None:
                product = g * np.exp(sigma * np.random.default_rng(for_type).choice(SHIFTS, paths, p=types[:, i]))
            at = max(known[i], 0)
            start = data.observed[i, at] if known[i] >= 0 else None
            rest = simulate(
                self.key[0], p[i, at:], h, self.epsilon, theta0, product, for_steps, delta=delta, start=start
            )
            return np.pad(rest, ((at, 0), (0, 0))) if at else rest

        return day

    def _type_probabilities(self, data: Segments, centre: Floats, known: Integers) -> Floats:
        """The odds of a calm or gusty day, updated by the measurements so far at the median parameters."""
        if self.draws.sigma is None or (known < 0).all():
            return np.tile(WEIGHTS[:, None], len(data))
        so_far = np.where(np.arange(centre.shape[1]) <= known[:, None], data.observed, np.nan)
        span, open_ends = stride(self.horizon, data.step), LIKELIHOODS[self.key].open_ends
        transitions = make_transitions(so_far, centre, data.step / DAY, self.epsilon, span, open_ends)
        return Evaluator(self.key, transitions).type_probabilities(self.draws.each(np.median))
