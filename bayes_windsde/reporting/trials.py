"""One model, tried on days that it had not seen: a site's or a portfolio's."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_windsde._types import Mask
from bayes_windsde.backtesting.run import backtest
from bayes_windsde.data.segments import Segments
from bayes_windsde.evaluation.scores import Paths, Scores, score
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.model import BaseModel
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.portfolio.fit import PortfolioFit
from bayes_windsde.portfolio.model import Portfolio
from bayes_windsde.predict.outputs import AnyScenarios, whole
from bayes_windsde.predict.scenarios import LEVELS, Scenarios
from bayes_windsde.reporting.plan import Plan

_log = logging.getLogger(__name__)

type AnyModel = BaseModel | Portfolio
type AnyFit = Fit | PortfolioFit
type History = Segments | Mapping[str, Segments]


def in_a_sentence(label: str) -> str:
    return label[0].lower() + label[1:]


def label_of(model: AnyModel) -> str:
    return "The total" if isinstance(model, Portfolio) else model.label


@dataclass(frozen=True)
class Effort:
    """How the paths of a report are made. `notice` is that of `backtest`."""

    paths: int
    seed: int
    cores: int | None = None
    notice: pd.Timedelta | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that `backtest` and `predict` share, as the page shows them."""
        return {"paths": self.paths, "random_seed": self.seed} | (
            {} if self.notice is None else {"notice": self.notice}
        )


@dataclass(frozen=True)
class Trial:
    """Scenarios under the name that the page gives them.

    `beside` is another model's trial on the same days. Its baseline is this one's too, and is not made again.
    """

    label: str
    result: AnyScenarios
    beside: "Trial | None" = field(default=None, repr=False)

    @cached_property
    def scenarios(self) -> Scenarios:
        return whole(self.result)

    @cached_property
    def sites(self) -> dict[str, "Trial"]:
        """Empty for one site."""
        return {} if isinstance(self.result, Scenarios) else {k: Trial(k, own) for k, own in self.result.items()}

    @cached_property
    def scores(self) -> Scores:
        if self.beside is None:
            return self.scenarios.score()
        own = self.scenarios.ensemble
        return score(Paths(own.days(), own.weights), self.beside.scores, own.data, self.beside.scored, LEVELS, own.seed)

    @property
    def scored(self) -> Mask:
        return np.isfinite(self.scores.observed)

    @property
    def days(self) -> int:
        """How many segments were scored."""
        return int(self.scored.any(axis=1).sum())

    @property
    def lead_days(self) -> dict[int, pd.DataFrame]:
        """Each lead day's table of scores."""
        table = self.scores.by_lead_day
        return {int(day): table.loc[day] for day in table.index.unique("lead_day")}

    def score(self, name: str, column: str = "model") -> float:
        return float(self.scores.table.loc[name, column])


def backtested(model: AnyModel, history: History, plan: Plan, effort: Effort, what: str = "") -> AnyScenarios:
    _log.info("Backtesting %s.", what or in_a_sentence(label_of(model)))
    return backtest(model, history, *plan, cores=effort.cores, progressbar=False, **effort.keywords)  # type: ignore[arg-type]


def predicted(fit: AnyFit | Predictor, test: History, effort: Effort, history: History | None = None) -> AnyScenarios:
    return fit.predict(test, history=history, **effort.keywords)  # type: ignore[arg-type]
