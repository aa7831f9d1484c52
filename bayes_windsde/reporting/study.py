"""The computations behind the HTML report."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import pandas as pd

from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.evaluation.scores import Scores, rank
from bayes_windsde.evaluation.unseen import in_common
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.parameters import median
from bayes_windsde.inference.record import described
from bayes_windsde.predict.scenarios import Scenarios
from bayes_windsde.processes.jacobi.model import Model
from bayes_windsde.processes.jacobi.process import is_plain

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
        _log.info("Scoring %s on %d test segments.", fit.model.label.lower(), len(test))
        scenarios = fit.predict(test, paths, random_seed=seed)
        return cls(fit, scenarios, scenarios.score())

    @property
    def label(self) -> str:
        return self.fit.model.label

    def residuals(self) -> Floats | None:
        """Each training transition's surprise in standard deviations, at the posterior median; NaN if unused."""
        return self.fit.predictor.process.residuals(median(self.fit.predictor.draws))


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
        other = Model.calibrated(priors=fit.model.priors) if is_plain(fit.model) else Model(priors=fit.model.priors)
        settings = {name: value for name, value in described(fit.idata, "sampling").items() if name in _CARRIED_OVER}
        counterpart: Trial | str
        try:
            sampled = other.sample(fit.data, progressbar=False, **settings)
            counterpart = Trial.of(sampled, tests[best], paths, seed)
        except DataError as error:
            counterpart = f"{other.label} could not be fitted. {error}"
        return cls({name: trials[name] for name in ranking.index}, ranking, counterpart)

    @property
    def main(self) -> Trial:
        return next(iter(self.trials.values()))

    @property
    def pair(self) -> list[Trial]:
        return [self.main, self.counterpart] if isinstance(self.counterpart, Trial) else [self.main]
