"""The computations behind the report: every provider and model, tried on days that it had not seen."""

import logging
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from bayes_windsde.backtesting.refits import approximated
from bayes_windsde.backtesting.run import backtest
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError, WindSDEWarning
from bayes_windsde.evaluation.joining import follows, in_order, joined, obstacle
from bayes_windsde.evaluation.scores import Scores, rank
from bayes_windsde.evaluation.unseen import in_common
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.model import BaseModel
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.predict.scenarios import Scenarios
from bayes_windsde.processes import catalogue
from bayes_windsde.reporting.plan import Plan, planned, required

_log = logging.getLogger(__name__)

REFERENCES = ("latent", "calibrated", "paper")
"""The models that stand beside the leading one, in the order shown."""


def in_a_sentence(label: str) -> str:
    return label[0].lower() + label[1:]


@dataclass(frozen=True)
class Effort:
    """How the paths of a report are made."""

    paths: int
    seed: int
    cores: int | None = None


@dataclass(frozen=True)
class Trial:
    """Scenarios of days that they were not learned from, under the name that the page gives them."""

    label: str
    scenarios: Scenarios

    @cached_property
    def scores(self) -> Scores:
        return self.scenarios.score()

    @property
    def days(self) -> int:
        """How many segments were scored."""
        return int(np.isfinite(self.scores.observed).any(axis=1).sum())

    def score(self, name: str, column: str = "model") -> float:
        return float(self.scores.table.loc[name, column])


def _backtested(model: BaseModel, history: Segments, plan: Plan, effort: Effort) -> Trial:
    _log.info("Backtesting %s.", in_a_sentence(model.label))
    tested = backtest(
        model, history, *plan, effort.paths, random_seed=effort.seed, cores=effort.cores, progressbar=False
    )
    return Trial(model.label, tested)


def _held_out(predictor: Predictor, test: Segments, effort: Effort) -> Trial:
    return Trial(predictor.process.model.label, predictor.predict(test, effort.paths, random_seed=effort.seed))


@dataclass(frozen=True)
class Reference:
    """Another model in the same test. `predictor` is its normal approximation on the fit's training days."""

    trial: Trial
    predictor: Predictor


@dataclass(frozen=True)
class Study:
    """Every provider's trial, the best first, and the best one's data under the other models.

    Attributes
    ----------
    fits
        The best provider's fit, and any others that were given.
    history
        The best provider's days: all that the backtest saw, or else the test days.
    method
        The backtest's plan, or the reason why the fits were tried on held-out days instead.
    failures
        By label, why a reference model could not be fitted.
    later
        The fit as it stands on the test days, if they all came after its training days.
    """

    trials: dict[str, Trial]
    ranking: pd.DataFrame
    fits: dict[str, Fit]
    history: Segments
    method: Plan | str
    references: list[Reference]
    failures: dict[str, str]
    later: Trial | None = None

    @classmethod
    def of_histories(
        cls, model: BaseModel, histories: Mapping[str, Segments], sample: Callable[[Segments], Fit], effort: Effort
    ) -> Self:
        """Backtest each provider, and sample the posterior of the best alone."""
        histories = in_common(histories)
        plan = required(planned(histories.values()))
        trials = {name: _backtested(model, data, plan, effort) for name, data in histories.items()}
        best = _ranking(trials).index[0]
        return cls._completed(trials, {best: sample(histories[best])}, histories, plan, effort)

    @classmethod
    def of_fits(cls, fits: Mapping[str, Fit], tests: Mapping[str, Segments] | None, effort: Effort) -> Self:
        """Backtest each fit's model on its training and test days together, where they can be put in order."""
        if tests is None:
            histories = in_common({name: in_order(fit.data) for name, fit in fits.items()})
            method: Plan | str = required(planned(histories.values()))
        elif reason := next(filter(None, (obstacle(fit.data, tests[name]) for name, fit in fits.items())), None):
            histories, method = in_common(tests), reason
        else:
            histories = in_common({name: joined(fit.data, tests[name]) for name, fit in fits.items()})
            if (plan := planned(histories.values())) is None:
                histories = in_common(tests)
            method = plan or "the history is too short"
        trials = {
            name: _backtested(fit.model, histories[name], method, effort)
            if isinstance(method, Plan)
            else _held_out(fit.predictor, histories[name], effort)
            for name, fit in fits.items()
        }
        best, later = _ranking(trials).index[0], None
        if tests and isinstance(method, Plan) and follows(test := tests[best], fits[best].data):
            scenarios = fits[best].predict(test, effort.paths, random_seed=effort.seed, history=histories[best])
            later = Trial(fits[best].model.label, scenarios) if np.isfinite(test.observed).any() else None
        return cls._completed(trials, fits, histories, method, effort, later)

    @classmethod
    def _completed(
        cls,
        trials: Mapping[str, Trial],
        fits: Mapping[str, Fit],
        histories: Mapping[str, Segments],
        method: Plan | str,
        effort: Effort,
        later: Trial | None = None,
    ) -> Self:
        ranking = _ranking(trials)
        fit, history = fits[ranking.index[0]], histories[ranking.index[0]]
        references, failures = [], {}
        for model in (catalogue.chosen(name, False, {}) for name in REFERENCES):
            if model.label == fit.model.label:
                continue
            try:
                # The page shows what a reference has to say of the data, and nobody asked to be warned by it.
                with warnings.catch_warnings(action="ignore", category=WindSDEWarning):
                    predictor = approximated(model, fit.data, np.random.default_rng(effort.seed))
                    trial = (
                        _backtested(model, history, method, effort)
                        if isinstance(method, Plan)
                        else _held_out(predictor, history, effort)
                    )
                    _ = trial.scores
                references.append(Reference(trial, predictor))
            except DataError as error:
                failures[model.label] = str(error)
        ordered = {name: trials[name] for name in ranking.index}
        fitted = {name: fits[name] for name in ranking.index if name in fits}
        return cls(ordered, ranking, fitted, history, method, references, failures, later)

    @property
    def main(self) -> Trial:
        return next(iter(self.trials.values()))

    @property
    def fit(self) -> Fit:
        return next(iter(self.fits.values()))

    @property
    def models(self) -> list[Trial]:
        """The best provider under each model, the leading one first."""
        return [self.main, *(reference.trial for reference in self.references)]


def _ranking(trials: Mapping[str, Trial]) -> pd.DataFrame:
    return rank({name: trial.scores for name, trial in trials.items()})
