"""`backtest`: how a model's bands would have fared, had it been in use."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from bayes_windsde import _checks
from bayes_windsde._checks import Duration, Seed
from bayes_windsde.backtesting.refits import in_parallel, refitted, stitched
from bayes_windsde.backtesting.schedule import scheduled, starts_of
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.model import BaseModel
from bayes_windsde.predict.request import NOTICE, checked_segments, requested
from bayes_windsde.predict.scenarios import Scenarios


def backtest(
    model: BaseModel,
    data: Segments,
    warmup: Duration = "90D",
    refit: Duration = "30D",
    notice: Duration = NOTICE,
    paths: int = 1000,
    *,
    random_seed: Seed = None,
    given: Duration | None = None,
    sample: bool | Mapping[str, Any] = False,
    cores: int | None = None,
    progressbar: bool = True,
) -> Scenarios:
    """Predict a history in time order, each segment from what was known before it.

    Parameters
    ----------
    warmup
        Segments that start at least this long after the first are predicted. Earlier ones are only learned from.
    refit
        How often the model and the baseline are fitted again, to everything measured by then.
    notice
        How long before a segment its bands are issued. Only measurements stamped before then are used.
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
    if not isinstance(model, BaseModel):
        raise ModelError(f"backtest takes a model, such as LatentModel() or fit.model, not {type(model).__name__}.")
    if not isinstance(sample, bool | Mapping):
        raise ModelError('sample must be True, False or keywords of `sample`, such as {"draws": 500}.')
    cores = None if cores is None else _checks.count(cores, "cores")
    sampling = None if sample is False else {"cores": cores, **({} if sample is True else sample)}
    schedule = scheduled(starts_of(checked_segments(data)), warmup, refit, notice)
    request = requested(data[schedule.tested], paths, random_seed, given, data, notice)

    jobs = [partial(refitted, model, data, moment, request.seed, sampling) for moment in schedule.moments]
    predictors = in_parallel(jobs, cores if sampling is None else 1, progressbar)
    _checks.warn(predictors[-1].process.notes)
    return Scenarios(stitched(predictors, schedule, request))
