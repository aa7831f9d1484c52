"""The normal law that fits the posterior at its mode: NUTS starts from it, and a backtest can do with it alone."""

from typing import NamedTuple

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.inference.estimate import maximum
from bayes_windsde.inference.objective import Objective
from bayes_windsde.inference.protocol import AnyProcess, Block

_FLATTEST = 0.25
"""No direction counts as wider than an sd of 2, where a kink or a boundary spoils the curvature."""

_FARTHEST = 2.0
"""In sds: the mean is sought no farther from the mode, since a wall nearby would throw it out."""


class Normal(NamedTuple):
    """One block's law: in the objective's coordinates, `mean() + root @ z` for a standard normal z."""

    objective: Objective[Block]
    mode: Floats
    root: Floats

    def mean(self) -> Floats:
        """The posterior's mean, to first order in its skew.

        The gradient's mean over the posterior is zero. It is taken from one sd either side on each axis, and one
        Newton step cancels it. This matters most for a spread: at the mode, many coefficients leave it too small.
        """
        gradient = sum(self.objective(self.mode + side * axis)[1] for axis in self.root.T for side in (-1, 1)) / 2
        step = np.nan_to_num(self.root.T @ gradient, posinf=0, neginf=0)
        return self.mode + self.root @ step / max(1, np.linalg.norm(step) / _FARTHEST)


class Laplace(NamedTuple):
    """An independent normal law for each of a process's blocks."""

    blocks: dict[str, Normal]

    def draws(self, count: int, rng: np.random.Generator) -> dict[str, Floats]:
        ends = np.cumsum([len(normal.mode) for normal in self.blocks.values()])
        draws: dict[str, Floats] = {}
        standard = np.split(rng.standard_normal((count, ends[-1])), ends[:-1], axis=1)
        for normal, z in zip(self.blocks.values(), standard, strict=True):
            draws |= normal.objective.values(np.clip(normal.mean() + z @ normal.root.T, *normal.objective.bounds.T))
        return draws


def _normal(block: Block) -> Normal:
    objective = Objective(block, "posterior")
    mode = maximum(objective)
    precisions, axes = np.linalg.eigh(np.nan_to_num(objective.curvature(mode)))
    # The symmetric root, unlike the axes themselves, moves smoothly with the data.
    return Normal(objective, mode, (axes / np.sqrt(np.maximum(precisions, _FLATTEST))) @ axes.T)


def laplace(process: AnyProcess) -> Laplace:
    return Laplace({name: _normal(block) for name, block in process.blocks.items()})
