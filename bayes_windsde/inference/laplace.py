"""The normal law that fits the posterior at its mode: NUTS starts from it, and a backtest can do with it alone."""

from typing import NamedTuple

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.inference.estimate import maximum
from bayes_windsde.inference.objective import Objective
from bayes_windsde.inference.protocol import AnyProcess

_FLATTEST = 0.25
"""No direction counts as wider than an sd of 2, where a kink or a boundary spoils the curvature."""


class Laplace(NamedTuple):
    """In the objective's coordinates, `mode + root @ z` for a standard normal z."""

    objective: Objective[AnyProcess]
    mode: Floats
    root: Floats

    def draws(self, count: int, rng: np.random.Generator) -> dict[str, Floats]:
        u = self.mode + rng.standard_normal((count, len(self.mode))) @ self.root.T
        return self.objective.values(np.clip(u, *self.objective.bounds.T))


def laplace(process: AnyProcess) -> Laplace:
    objective = Objective(process, "posterior")
    mode = maximum(objective)
    precisions, axes = np.linalg.eigh(np.nan_to_num(objective.curvature(mode)))
    # The symmetric root, unlike the axes themselves, moves smoothly with the data.
    return Laplace(objective, mode, (axes / np.sqrt(np.maximum(precisions, _FLATTEST))) @ axes.T)
