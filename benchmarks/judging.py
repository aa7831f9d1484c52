"""What the benchmarks of bands share: a backtest's quantiles at whole hours, and their scores."""

import warnings
from typing import NamedTuple

import numpy as np
from boosted import LEVELS, crps, hourly

import bayes_windsde as bw
from bayes_windsde.backtesting.schedule import scheduled
from bayes_windsde.data.ceilings import judged
from bayes_windsde.evaluation.quantiles import of_sorted

warnings.simplefilter("ignore", bw.WindSDEWarning)

MODELS = {"latent": bw.LatentModel(), "calibrated": bw.Model.calibrated(), "paper": bw.Model()}
PATHS, SEED = 1000, 1


class Judged(NamedTuple):
    """(segments, hours) arrays, NaN where nothing is measured. `inside` is NaN too where a band is not judged."""

    data: bw.Segments
    crps: np.ndarray
    inside: np.ndarray
    edges: np.ndarray
    """The quantiles at 0.1, 0.9 and 0.99, and the highest path."""


def schedule_of(data, warmup="90D"):
    return scheduled({"": data}, warmup, "30D", None)


def backtest(data, model="latent", **options):
    return bw.backtest(MODELS[model], data, paths=PATHS, random_seed=SEED, cores=1, progressbar=False, **options)


def judge(scenarios, observed=None):
    data, hours = scenarios.data, hourly(scenarios.data)
    y = ((data.observed if observed is None else observed) + 0 * data.forecast)[:, hours]
    levels = [*LEVELS, 0.05, 0.95, 0.1, 0.9, 0.99, 1]
    q = np.array([of_sorted(np.sort(day[hours]), levels).T for day in scenarios.ensemble.days()])
    low, high = q[..., len(LEVELS)], q[..., len(LEVELS) + 1]
    inside = np.where(np.isnan(y) | ~judged(data)[:, hours], np.nan, (low <= y) & (y <= high))
    return Judged(data, crps(y, q[..., : len(LEVELS)]), inside, q[..., -4:])


def ratio(scores, others):
    """Of two mean scores, on the points that both have."""
    both = ~np.isnan(scores + others)
    return scores[both].mean() / others[both].mean()


def geometric(values):
    return np.exp(np.mean(np.log(values), axis=0))


def with_summary(rows, *summaries):
    """Rows of a name and numbers, as text, and a last one that sums up each column."""
    last = [summary(column) for summary, column in zip(summaries, np.array([row[1:] for row in rows]).T, strict=True)]
    return [(name, *(f"{x:.3f}" for x in numbers)) for name, *numbers in [*rows, ("All", *last)]]


def distance(covers):
    return np.mean(np.abs(np.asarray(covers) - 0.9))
