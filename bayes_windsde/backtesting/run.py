"""`backtest`: how a model's bands would have fared, had it been in use."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TypedDict, Unpack, overload

from bayes_windsde import _checks
from bayes_windsde._checks import Duration, Seed
from bayes_windsde.backtesting.refits import in_parallel, refitted
from bayes_windsde.backtesting.replay import Fits, replayed, subject
from bayes_windsde.backtesting.schedule import scheduled
from bayes_windsde.data.account import Note
from bayes_windsde.data.known import hindsight
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.model import BaseModel
from bayes_windsde.portfolio.model import Portfolio
from bayes_windsde.predict.joint import PortfolioScenarios
from bayes_windsde.predict.request import requests
from bayes_windsde.predict.scenarios import Scenarios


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
    notice: Duration | None = ...,
    paths: int = ...,
    **options: Unpack[_Options],
) -> Scenarios: ...
@overload
def backtest(
    model: Portfolio,
    data: Mapping[str, Segments],
    warmup: Duration = ...,
    refit: Duration = ...,
    notice: Duration | None = ...,
    paths: int = ...,
    **options: Unpack[_Options],
) -> PortfolioScenarios: ...
def backtest(
    model: BaseModel | Portfolio,
    data: Segments | Mapping[str, Segments],
    warmup: Duration = "90D",
    refit: Duration = "30D",
    notice: Duration | None = None,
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
        In a portfolio each site has its own: a young one joins late, or not at all, with a warning.
    refit
        How often the model and the baseline are fitted again, to everything measured by then.
    notice
        How long before a segment its bands are issued. By default that is the data's `deadline`, or 12 hours if
        they have none. Only earlier measurements are used, and a run issued later gets a warning.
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
    what = subject(model, data)
    if not isinstance(sample, bool | Mapping):
        raise ModelError('sample must be True, False or keywords of `sample`, such as {"draws": 500}.')
    if isinstance(given, str) and given == "latest":
        raise ModelError('In a backtest, given="latest" would be hindsight. Give a time, such as "6h".')
    cores = None if cores is None else _checks.count(cores, "cores")
    sampling = None if sample is False else {"cores": cores, **({} if sample is True else sample)}

    schedule = scheduled(what.sites, warmup, refit, notice)
    _checks.warn(schedule.remarks.values())
    sites = {name: own for name, own in what.sites.items() if len(schedule.tested(name))}
    tested = {name: _remarked(own[schedule.tested(name)], schedule.remarks.get(name)) for name, own in sites.items()}
    asked = requests(tested, paths, random_seed, given, sites, notice)
    _checks.warn([text for own in tested.values() for text in hindsight(own, notice)][:1])

    seed = next(iter(asked.values())).seed
    jobs = [
        partial(refitted, what.model, sites[name], period.moment, seed, sampling, name)
        for period in schedule.periods
        for name in period.refitted
    ]
    found = in_parallel(jobs, cores if sampling is None else 1, progressbar)
    _checks.warn(found[-1].process.notes)
    refits: list[Fits] = [{name: found.pop(0) for name in period.refitted} for period in schedule.periods]
    return what.scenarios(replayed(what, schedule, refits, asked))


def _remarked(data: Segments, remark: str | None) -> Segments:
    if remark is None:
        return data
    return replace(data, reading=replace(data.reading, notes=(*data.reading.notes, Note("info", 1, remark))))
