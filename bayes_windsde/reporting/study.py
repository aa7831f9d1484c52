"""The computations behind the HTML report."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.evaluation.scores import Scores, rank
from bayes_windsde.evaluation.unseen import in_common
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.model import Model
from bayes_windsde.inference.record import described
from bayes_windsde.predict.scenarios import Scenarios
from bayes_windsde.processes.jacobi.day_types import SHIFTS, WEIGHTS
from bayes_windsde.processes.jacobi.moments import DYNAMICS

_log = logging.getLogger(__name__)

_CARRIED_OVER = ("draws", "tune", "chains", "random_seed", "cores", "target_accept")
"""The settings that the other model is sampled with too. Any others belong to one sampler."""


@dataclass(frozen=True)
class Trial:
    """A fit, tried on test days."""

    fit: Fit
    scenarios: Scenarios
    scores: Scores

    @classmethod
    def of(cls, fit: Fit, test: Segments, paths: int, seed: int) -> Self:
        _log.info("Scoring %s on %d test segments.", _label(fit.model).lower(), len(test))
        scenarios = fit.predict(test, paths, random_seed=seed)
        return cls(fit, scenarios, scenarios.score())

    @property
    def label(self) -> str:
        return _label(self.fit.model)

    def residuals(self) -> Floats:
        """Each training transition's surprise in standard deviations, at the posterior median; NaN if unused."""
        transitions, odes = self.fit._problem.transitions, DYNAMICS[self.fit.model.dynamics]
        theta0, g, _, sigma = self.fit._draws.each(np.median)
        by_type = np.array([transitions.moments(odes, theta0, g * np.exp((sigma or 0) * shift)) for shift in SHIFTS])
        mean, variance = np.tensordot(WEIGHTS, by_type, 1)
        return np.where(transitions.used, (transitions.observed - mean) / np.sqrt(variance), np.nan)


def _label(model: Model) -> str:
    if model._is_plain:
        return "The paper's model" if model.dynamics == "tracking" else "The paper's Model 1"
    return "The calibrated model" if model == Model.calibrated(priors=model.priors) else "Your model"


@dataclass(frozen=True)
class Study:
    """Every provider's trial, best first, and the best one's data under the other model.

    `counterpart` is the reason in words if that model cannot be fitted.
    """

    trials: dict[str, Trial]
    ranking: pd.DataFrame
    counterpart: Trial | str

    @classmethod
    def of(cls, fits: Mapping[str, Fit], tests: Mapping[str, Segments], paths: int, seed: int) -> Self:
        tests = in_common(tests)
        trials = {name: Trial.of(fit, tests[name], paths, seed) for name, fit in fits.items()}
        ranking = rank({name: trial.scores for name, trial in trials.items()})
        best = ranking.index[0]
        fit = fits[best]
        other = Model.calibrated(priors=fit.model.priors) if fit.model._is_plain else Model(priors=fit.model.priors)
        settings = {name: value for name, value in described(fit.idata, "sampling").items() if name in _CARRIED_OVER}
        counterpart: Trial | str
        try:
            sampled = other.sample(fit.data, progressbar=False, **settings)
            counterpart = Trial.of(sampled, tests[best], paths, seed)
        except DataError as error:
            counterpart = f"{_label(other)} could not be fitted. {error}"
        return cls({name: trials[name] for name in ranking.index}, ranking, counterpart)

    @property
    def main(self) -> Trial:
        return next(iter(self.trials.values()))

    @property
    def pair(self) -> list[Trial]:
        return [self.main, self.counterpart] if isinstance(self.counterpart, Trial) else [self.main]
