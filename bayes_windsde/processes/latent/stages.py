"""The latent process's parameters and likelihood, fitted in two stages: the margins, and then the dynamics."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bayes_windsde._types import Floats, Mask
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.objective import Objective
from bayes_windsde.inference.parameters import Parameter, Values
from bayes_windsde.inference.priors import parse
from bayes_windsde.inference.protocol import Block, Geometry, Process, Tensors
from bayes_windsde.numerics.arrays import NUMPY
from bayes_windsde.processes import day_types
from bayes_windsde.processes.latent.dynamics import NAMES, tables
from bayes_windsde.processes.latent.likelihood import DynamicsLikelihood, MarginLikelihood, NormalScores
from bayes_windsde.processes.latent.margins import AT_CAPACITY, Design, Margins, power
from bayes_windsde.processes.latent.tobit import STEPPED

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

    from bayes_windsde.processes.latent.model import LatentModel  # noqa: F401


def _coefficients(margin: str, terms: tuple[str, ...], priors: Mapping[str, str]) -> Parameter:
    own = {key[len(margin) + 1 : -1]: parse(text) for key, text in priors.items() if key.startswith(f"{margin}[")}
    if unknown := [term for term in own if term not in terms]:
        hint = "".join(f" Did you mean {close}?" for close in get_close_matches(unknown[0], terms, 1))
        raise ModelError(
            f"There is a prior for {margin}[{unknown[0]}], but on these data {margin} has no such term.{hint} "
            f"Its terms are {', '.join(terms)}."
        )
    return Parameter(margin, parse(priors[margin]), False, terms, own)


class TwoStage(Process["LatentModel"]):
    """A subclass gives the regressions: `terms`, `design`, and in `mode` what `best_coefficients` found.

    The sampled likelihood is that of the dynamics at the mode, times that of the margins relative to its own value
    there. So at the mode it is the joint density, and the two stages' posteriors are independent.
    """

    if TYPE_CHECKING:

        @property
        def mode(self) -> Values: ...

    @property
    @abstractmethod
    def terms(self) -> Mapping[str, tuple[str, ...]]:
        """By margin, the names of the columns of its matrix in `design`."""

    @abstractmethod
    def design(self) -> Design: ...

    @cached_property
    def parameters(self) -> list[Parameter]:
        priors = {name: str(text) for name, text in self.model.priors.items()}
        margins = [_coefficients(margin, tuple(self.terms[margin]), priors) for margin in Margins._fields]
        return margins + [Parameter(name, parse(priors[name])) for name in NAMES]

    @cached_property
    def margin_likelihood(self) -> MarginLikelihood:
        return MarginLikelihood(self.data, self.design(), self.parameters[: -len(NAMES)], self.weights)

    def best_coefficients(self) -> Values:
        objective = Objective(self.margin_likelihood, "map")
        return objective.values(objective.maximise(rough=True)[0])

    @cached_property
    def normal_scores(self) -> NormalScores:
        """Of the training measurements, at the mode."""
        return NormalScores.of(self.data, self.design(), self.mode)

    def dynamics_of(self, normal: NormalScores) -> DynamicsLikelihood:
        return DynamicsLikelihood(self.data, normal, self.parameters[-len(NAMES) :], self.weights)

    @cached_property
    def dynamics_likelihood(self) -> DynamicsLikelihood:
        return self.dynamics_of(self.normal_scores)

    @property
    def blocks(self) -> Mapping[str, Block]:
        margins = self.margin_likelihood
        margins.geometry = replace(margins.geometry, starts=[self.mode])
        return {"margins": margins, "dynamics": self.dynamics_likelihood}

    @cached_property
    def geometry(self) -> Geometry:
        medians = {p.name: np.array(p.prior.scipy().median()) for p in self.parameters if p.positive}
        return replace(DynamicsLikelihood.geometry, starts=[{**self.mode, **medians}])

    @property
    def informative(self) -> Mask:
        """A closing point alone is no part of the margins' fit, and its score is standard normal in any dynamics."""
        return np.asarray(self.used[:, :-1].any(axis=1))

    @cached_property
    def _at_mode(self) -> Floats:
        return self.margin_likelihood.pointwise(self.mode)

    @cached_property
    def _heights_at_mode(self) -> Floats:
        return self.margin_likelihood.heights(self.mode)

    def pointwise(self, values: Values) -> Floats:
        densities = self.dynamics_likelihood.pointwise(values)
        densities[self.margin_likelihood.at] += self.margin_likelihood.pointwise(values) - self._at_mode
        return densities

    def scores(self, values: Values) -> tuple[Floats, Floats]:
        heights, gradients = zip(
            self.margin_likelihood.scores(values), self.dynamics_likelihood.scores(values), strict=True
        )
        return heights[0] - self._heights_at_mode + heights[1], np.hstack(gradients)

    def by_segment(self, values: Values) -> Floats:
        return self.margin_likelihood.heights(values) - self._heights_at_mode + self.dynamics_likelihood.heights(values)

    def graph(self, values: Tensors) -> "TensorVariable":
        from bayes_windsde.processes.latent.graph import sampled

        return sampled(self.margin_likelihood, self.dynamics_likelihood, self.mode, values)

    def _expected(self, values: Values) -> tuple[Floats, Floats, Floats]:
        """By type: its odds before each point, and the mean and the variance of the score there."""
        densities, means, variances = self.dynamics_likelihood.filtered(values)
        return day_types.in_turn(densities)[1], means, np.maximum(variances, 1e-12)

    @cached_property
    def _margins(self) -> Margins:
        return self.design()(self.mode)

    def replicate(self, values: Values, rng: np.random.Generator) -> Floats:
        (odds, means, variances), side = self._expected(values), self.normal_scores.side
        types = day_types.chosen(odds, rng.random(odds.shape[1:]))
        chance, plain, jump = tables(values, self.dynamics_likelihood.hours).jumps[0]
        size = np.where(side == STEPPED, np.where(rng.random(types.shape) < chance, jump, plain), 1.0)
        u = rng.normal(np.choose(types, means), size * np.sqrt(np.choose(types, variances)))
        # A curtailed plant gives no more than it did.
        most = np.where(side == AT_CAPACITY, self.data.observed, 1.0)
        return np.minimum(np.asarray(power(NUMPY, u, self._margins)), most)

    def residuals(self, values: Values) -> Floats:
        odds, means, variances = self._expected(values)
        mean, (u, side, _) = (odds * means).sum(axis=0), self.normal_scores
        variance = (odds * (variances + (means - mean) ** 2)).sum(axis=0)
        return np.where(np.abs(side) < 1, (u - mean) / np.sqrt(variance), np.nan)
