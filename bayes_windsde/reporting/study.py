"""The computations behind the report: the chosen model on days that it had not seen, and what it is compared with."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayes_windsde.backtesting.refits import approximated
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.sites import by_site
from bayes_windsde.data.text import listing, quote
from bayes_windsde.errors import DataError, WindSDEError, WindSDEWarning
from bayes_windsde.evaluation.joining import follows, in_order, joined, obstacle
from bayes_windsde.evaluation.scores import rank
from bayes_windsde.evaluation.unseen import in_common
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.processes import catalogue
from bayes_windsde.reporting.plan import TOO_SHORT, Plan, plans
from bayes_windsde.reporting.trials import AnyFit, AnyModel, Effort, History, Trial, backtested, label_of, predicted
from bayes_windsde.reporting.worth import Saving, savings

REFERENCES = ("latent", "calibrated", "paper")
"""The models that a site's chosen one is compared with, in the order shown."""


class Reference(NamedTuple):
    """Another model in the same test. `predictor` is its normal approximation on the fit's training days."""

    trial: Trial
    predictor: Predictor


def _pairs(fit: AnyFit, test: History) -> list[tuple[Segments, Segments]]:
    """Each tested site's training and test days."""
    trains, tests = by_site(fit.data), by_site(test)
    if strangers := [quote(name) for name in tests if name not in trains]:
        raise DataError(f"The fit has no site {listing(strangers)}. Its sites are {listing(map(quote, trains))}.")
    return [(trains[name], own) for name, own in tests.items()]


def _whole_history(fit: AnyFit, test: History | None) -> History:
    tests = {} if test is None else by_site(test)
    sites = {k: joined(own, tests[k]) if k in tests else in_order(own) for k, own in by_site(fit.data).items()}
    return sites[""] if isinstance(fit, Fit) else sites


def _alike(histories: Mapping[str, History]) -> Mapping[str, History]:
    """Providers are ranked on the points that all have. A portfolio has no rival."""
    return in_common(histories) if len(histories) > 1 else histories  # type: ignore[arg-type]


def _backtests(
    models: Mapping[str, AnyModel], histories: Mapping[str, History], effort: Effort
) -> tuple[dict[str, Trial], Plan]:
    """By the first plan whose warm-up the models can be fitted to."""
    error = DataError(TOO_SHORT)
    for plan in plans([data for own in histories.values() for data in by_site(own).values()], effort.notice):
        try:
            return {k: Trial(label_of(m), backtested(m, histories[k], plan, effort)) for k, m in models.items()}, plan
        except DataError as refusal:
            error = refusal
    raise error


@dataclass(frozen=True)
class Study:
    """Every provider's trial, the best first. The rest is about the best.

    Attributes
    ----------
    fits
        The best provider's fit, and any others that were given.
    history
        All the days that the backtest saw, or else the test days.
    method
        The backtest's plan, or the reason why the fits were tried on held-out days instead.
    test
        The test days, if any were given.
    failures
        Why a part of the report could not be made, by its name.
    """

    trials: dict[str, Trial]
    ranking: pd.DataFrame
    fits: dict[str, AnyFit]
    history: History
    method: Plan | str
    effort: Effort
    test: History | None = None
    failures: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of_histories(
        cls, model: AnyModel, histories: Mapping[str, History], sample: Callable[[History], AnyFit], effort: Effort
    ) -> Self:
        """Backtest each provider, and sample the posterior of the best alone."""
        histories = _alike(histories)
        trials, plan = _backtests(dict.fromkeys(histories, model), histories, effort)
        best = (ranking := _ranking(trials)).index[0]
        ordered = {name: trials[name] for name in ranking.index}
        return cls(ordered, ranking, {best: sample(histories[best])}, histories[best], plan, effort)

    @classmethod
    def of_fits(cls, fits: Mapping[str, AnyFit], tests: Mapping[str, History] | None, effort: Effort) -> Self:
        """Backtest each fit's model on its training and test days together, or else try the fit on the test days."""
        pairs = [pair for name, test in (tests or {}).items() for pair in _pairs(fits[name], test)]
        method: Plan | str = next(filter(None, (obstacle(*pair) for pair in pairs)), "")
        if not method:
            histories = _alike(
                {name: _whole_history(fit, tests[name] if tests else None) for name, fit in fits.items()}
            )
            try:
                trials, method = _backtests({name: fit.model for name, fit in fits.items()}, histories, effort)
            except DataError:
                if not tests:
                    raise
                method = "the history is too short to fit this model again on a part of it"
        if tests and isinstance(method, str):
            histories = _alike(tests)
            trials = {k: Trial(label_of(fit.model), predicted(fit, histories[k], effort)) for k, fit in fits.items()}
        names = (ranking := _ranking(trials)).index
        ordered, fitted = {name: trials[name] for name in names}, {name: fits[name] for name in names}
        return cls(ordered, ranking, fitted, histories[names[0]], method, effort, tests[names[0]] if tests else None)

    @property
    def main(self) -> Trial:
        return next(iter(self.trials.values()))

    @property
    def fit(self) -> AnyFit:
        return next(iter(self.fits.values()))

    @property
    def models(self) -> list[Trial]:
        """The chosen model, and then the others."""
        return [self.main, *(reference.trial for reference in self.references)]

    @contextmanager
    def sparing(self, part: str) -> Iterator[None]:
        """A part that fails is named on the page, and never costs the rest. Nobody asked to be warned by it."""
        try:
            with warnings.catch_warnings(action="ignore", category=WindSDEWarning):
                yield
        except Exception as error:
            self.failures[part] = str(error) if isinstance(error, WindSDEError) else f"{type(error).__name__}: {error}"

    def attempt[T](self, part: str, make: Callable[[], T]) -> T | None:
        with self.sparing(part):
            return make()
        return None

    @cached_property
    def references(self) -> list[Reference]:
        if not isinstance(fit := self.fit, Fit):
            return []
        found = []
        for model in (catalogue.chosen(name, False, {}) for name in REFERENCES):
            if model.label == fit.model.label:
                continue
            with self.sparing(model.label):
                predictor = approximated(model, fit.data, np.random.default_rng(self.effort.seed))
                tested = (
                    backtested(model, self.history, self.method, self.effort)
                    if isinstance(self.method, Plan)
                    else predicted(predictor, self.history, self.effort)
                )
                if (trial := Trial(model.label, tested, beside=self.main)).days:
                    found.append(Reference(trial, predictor))
        return found

    @cached_property
    def later(self) -> Trial | None:
        """The fit as it stands on the test days, if they all came after its training days."""
        if self.test is None or isinstance(self.method, str):
            return None
        pairs = _pairs(self.fit, self.test)
        whole = len(pairs) == len(by_site(self.fit.data))
        if whole and all(follows(test, train) and np.isfinite(test.observed).any() for train, test in pairs):
            with self.sparing("The fit on the later days"):
                trial = Trial(self.main.label, predicted(self.fit, self.test, self.effort, self.history))
                return trial if trial.days else None
        return None

    @cached_property
    def savings(self) -> list[Saving]:
        """Empty if the model has no use for further inputs."""
        if isinstance(self.method, Plan) and any(data.inputs for data in by_site(self.history).values()):
            with self.sparing("What each input saved"):
                if any(len(fit.weights()) or fit.effects() for fit in by_site(self.fit).values()):
                    return savings(self.fit.model, self.history, self.method, self.effort, self.main)
        return []


def _ranking(trials: Mapping[str, Trial]) -> pd.DataFrame:
    return rank({name: trial.scores for name, trial in trials.items()})
