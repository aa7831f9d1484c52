"""`backtest`: how a model's bands would have fared, had it been in use."""

from collections.abc import Mapping
from functools import partial
from typing import TypedDict, Unpack, overload

import pandas as pd

from bayes_windsde import _checks
from bayes_windsde._checks import Duration, Seed
from bayes_windsde.backtesting.refits import in_parallel, refitted, stitched
from bayes_windsde.backtesting.schedule import scheduled, scheduled_together, starts_of
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.model import BaseModel
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.portfolio.correlation import learned_factors
from bayes_windsde.portfolio.model import Portfolio
from bayes_windsde.portfolio.paths import checked_sites, joined, requests
from bayes_windsde.predict.joint import PortfolioScenarios
from bayes_windsde.predict.request import NOTICE, checked_segments, requested
from bayes_windsde.predict.scenarios import Scenarios

type _Task = tuple[str | None, Segments, pd.Timestamp]
"""A refit: the site's name in a portfolio, its data, and when it is made."""


class _Options(TypedDict, total=False):
    random_seed: Seed
    given: Duration | None
    sample: bool | Mapping[str, object]
    cores: int | None
    progressbar: bool


@overload
def backtest(
    model: BaseModel,
    data: Segments,
    warmup: Duration = ...,
    refit: Duration = ...,
    notice: Duration = ...,
    paths: int = ...,
    **options: Unpack[_Options],
) -> Scenarios: ...
@overload
def backtest(
    model: Portfolio,
    data: Mapping[str, Segments],
    warmup: Duration = ...,
    refit: Duration = ...,
    notice: Duration = ...,
    paths: int = ...,
    **options: Unpack[_Options],
) -> PortfolioScenarios: ...
def backtest(
    model: BaseModel | Portfolio,
    data: Segments | Mapping[str, Segments],
    warmup: Duration = "90D",
    refit: Duration = "30D",
    notice: Duration = NOTICE,
    paths: int = 1000,
    *,
    random_seed: Seed = None,
    given: Duration | None = None,
    sample: bool | Mapping[str, object] = False,
    cores: int | None = None,
    progressbar: bool = True,
) -> Scenarios | PortfolioScenarios:
    """Predict a history in time order, each segment from what was known before it.

    Parameters
    ----------
    model
        Such as `LatentModel()`, or a `Portfolio`.
    data
        The history, with time stamps: `Segments`, or {name: Segments} for a portfolio.
    warmup
        Segments that start at least this long after the first are predicted. Earlier ones are only learned from.
        In a portfolio it counts from the first segment of the site that began last.
    refit
        How often the model and the baseline are fitted again, to everything measured by then.
    notice
        How long before a segment its bands are issued, 12 hours by default. Only earlier measurements are used.
    given
        As in `Fit.predict`: also continue each segment from its own measurement at this time.
    sample
        By default a refit is the posterior's mode with a normal approximation around it. True runs NUTS
        instead, and so does a mapping of keywords for `sample`.
    cores
        How many refits, or chains, run at once. The result is the same.

    Returns
    -------
    Scenarios
        Of the tested segments. Their `score()` is an honest test.

    Examples
    --------
    >>> import bayes_windsde as bw
    >>> tested = bw.backtest(bw.Model(), bw.datasets.example(), warmup="40D", paths=100, progressbar=False)
    >>> len(tested.data)
    20
    """
    if not isinstance(model, BaseModel | Portfolio):
        raise ModelError(f"backtest takes a model, such as LatentModel() or fit.model, not {type(model).__name__}.")
    if not isinstance(sample, bool | Mapping):
        raise ModelError('sample must be True, False or keywords of `sample`, such as {"draws": 500}.')
    if isinstance(given, str) and given == "latest":
        raise ModelError('In a backtest, given="latest" would be hindsight. Give a time, such as "6h".')
    cores = None if cores is None else _checks.count(cores, "cores")
    sampling = None if sample is False else {"cores": cores, **({} if sample is True else sample)}

    def refits(model: BaseModel, tasks: list[_Task], seed: int) -> list[Predictor]:
        jobs = [partial(refitted, model, own, moment, seed, sampling, site) for site, own, moment in tasks]
        predictors = in_parallel(jobs, cores if sampling is None else 1, progressbar)
        _checks.warn(predictors[-1].process.notes)
        return predictors

    if isinstance(model, BaseModel):
        data = checked_segments(data)
        schedule = scheduled(starts_of(data), warmup, refit, notice)
        request = requested(data[schedule.tested], paths, random_seed, given, data, notice)
        predictors = refits(model, [(None, data, moment) for moment in schedule.moments], request.seed)
        return Scenarios(stitched(predictors, schedule, request))

    sites = checked_sites(data)
    moments, schedules = scheduled_together(sites, warmup, refit, notice)
    tested = {name: sites[name][schedule.tested] for name, schedule in schedules.items()}
    asked = requests(tested, paths, random_seed, given, sites, notice)
    tasks: list[_Task] = [(name, site, moment) for moment in moments for name, site in sites.items()]
    found = iter(refits(model.model, tasks, next(iter(asked.values())).seed))
    by_moment = [{name: next(found) for name in sites} for _ in moments]
    sources = [joined(predictors, learned_factors(predictors)) for predictors in by_moment]
    return PortfolioScenarios({k: stitched([each[k] for each in sources], schedules[k], asked[k]) for k in sites})
