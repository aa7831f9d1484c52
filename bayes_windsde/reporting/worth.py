"""What each further input is worth: the same backtest again, without it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_windsde.data.grids import Input
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.sites import by_site
from bayes_windsde.data.text import quote
from bayes_windsde.evaluation.quantiles import sort
from bayes_windsde.evaluation.resampling import resampled, with_interval
from bayes_windsde.evaluation.rules import crps
from bayes_windsde.predict.outputs import whole
from bayes_windsde.reporting.plan import Plan
from bayes_windsde.reporting.trials import AnyModel, Effort, History, Trial, backtested


class Saving(NamedTuple):
    """The share of the CRPS that some inputs saved, with a 90% interval from resampling days in pairs."""

    inputs: list[Input]
    share: float
    low: float
    high: float


def _without(history: History, dropped: list[Input]) -> History:
    def less(data: Segments) -> Segments:
        return replace(data, inputs={key: grid for key, grid in data.inputs.items() if key not in dropped})

    return less(history) if isinstance(history, Segments) else {name: less(data) for name, data in history.items()}


def savings(model: AnyModel, history: History, plan: Plan, effort: Effort, main: Trial) -> list[Saving]:
    """Of each input, and then of all together: two that say the same can each be spared, but not both."""
    given = (key for data in by_site(history).values() for key in data.inputs)
    inputs, scores = list(dict.fromkeys(key for key in given if key.kind != "provider_quantiles")), main.scores
    with_all, found = resampled(scores.by_point["crps"], effort.seed, scores.days), []
    for dropped in [[key] for key in inputs] + [inputs] * (len(inputs) > 1):
        what = f"without {quote(dropped[0].name) if len(dropped) == 1 else 'any further input'}"
        made = whole(backtested(model, _without(history, dropped), plan, effort, what)).ensemble.days()
        by_point = np.array([crps(y, *sort(paths, None)) for y, paths in zip(scores.observed, made, strict=True)])
        saved = 1 - with_all / resampled(by_point, effort.seed, scores.days)
        found.append(Saving(dropped, *with_interval("", saved).values()))
    return found
