"""Proper scores and calibration of scenarios, with uncertainty from resampling days."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_windsde._checks import HOUR
from bayes_windsde._display import Displayed
from bayes_windsde._types import Floats
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.evaluation import rules
from bayes_windsde.evaluation.quantiles import edges, of_sorted, sort

_RESAMPLES = 2000
_INTERVAL = (0.05, 0.95)
_PINBALL = np.linspace(0.05, 0.95, 19)
_VARIOGRAM_PATHS = 500
_SHARES = ("coverage", "reserve")
"""The rows that say how often something happened. They should match their level, and lower is not better."""

type Paths = tuple[Iterable[Floats], Floats | None]
"""Each segment's (points, paths), and the paths' weights if they have any."""


@dataclass(frozen=True, eq=False, repr=False)
class Scores(Displayed):
    """How scenarios fared against the measurements, in fractions of capacity. Lower scores are better.

    Attributes
    ----------
    table
        A row to a score. The columns `model`, `baseline` and their `ratio` each have a `_low` and a
        `_high`: a 90% interval from resampling blocks of neighbouring segments. `coverage_99` should be
        0.99, and `reserve_up_exceeded_99` and `reserve_down_exceeded_99` 0.01 or less.
    by_lead
        Coverage, width and CRPS by time into the segment, with columns (model or baseline, score).
    pit
        Each measurement's rank among the paths, from 0 to 1. Calibrated paths give a uniform one.
    """

    table: pd.DataFrame
    by_lead: pd.DataFrame
    pit: pd.DataFrame
    # For `rank` and the report: the (segments, points) measurements that were scored, and the scores there.
    observed: Floats
    by_point: dict[str, Floats]
    baseline_by_point: dict[str, Floats]

    def _facts(self) -> list[tuple[str, str]]:
        scored = ~np.isnan(self.observed)
        return [
            ("Scored", f"{scored.sum():,} measurements on {scored.any(axis=1).sum():,} segments"),
            ("Unit", "fractions of capacity; low and high are a 90% interval from resampling blocks of segments"),
        ]

    def _table(self) -> pd.DataFrame:
        return self.table.drop(columns=["baseline_low", "baseline_high"])


def _whole_path(y: Floats, x: Floats, weights: Floats | None) -> tuple[float, float]:
    """The energy and variogram scores of (paths, hours), scaled so that short days and whole ones can be averaged."""
    some = x[:_VARIOGRAM_PATHS] if weights is None else x
    variogram = rules.variogram(y, some, weights) / len(y) ** 2 if len(y) > 1 else np.nan
    return rules.energy(y, x, weights) / np.sqrt(len(y)), variogram


def _pit(paths: Floats, weights: Floats | None, observed: Floats, tie: Floats) -> Floats:
    """The measurement counts as one more path, and takes a random place among those equal to it."""
    count = paths.shape[1]
    shares = np.ones(count) if weights is None else count * weights
    below, equal = (compare(paths, observed[:, None]) @ shares for compare in (np.less, np.equal))
    return (below + tie * (equal + 1)) / (count + 1)


def _score_day(
    paths: Floats, weights: Floats | None, observed: Floats, forecast: Floats, hour: int, levels: Sequence[float]
) -> dict[str, Floats]:
    """Scores for each point of a segment. Those of the whole path stand at its last measured point."""
    ordered, own = sort(paths, weights)
    bounds = of_sorted(ordered, edges(levels), own)
    bands = list(zip(levels, bounds[1::2], bounds[2::2], strict=True))
    scores = {f"coverage_{100 * level:g}": (low <= observed) & (observed <= high) for level, low, high in bands}
    scores |= {f"width_{100 * level:g}": high - low for level, low, high in bands}
    scores["crps"] = rules.crps(observed, ordered, own)
    quantiles = of_sorted(ordered, _PINBALL.tolist(), own)
    scores["pinball"] = rules.pinball(observed, quantiles, _PINBALL)

    for name in ("ramp_crps", "energy_score", "variogram_score"):
        scores[name] = np.full(len(observed), np.nan)
    if hour < len(observed):
        ramps = sort(paths[hour:] - paths[:-hour], weights)
        scores["ramp_crps"][hour:] = rules.crps(observed[hour:] - observed[:-hour], *ramps)
    if (hourly := hour * np.flatnonzero(~np.isnan(observed[::hour]))).size:
        whole = _whole_path(observed[hourly], paths[hourly].T, weights)
        scores["energy_score"][hourly[-1]], scores["variogram_score"][hourly[-1]] = whole

    for level in levels:
        low, high = of_sorted(ordered, [1 - level, level], own)
        scores[f"reserve_up_exceeded_{100 * level:g}"] = observed < np.minimum(low, forecast)
        scores[f"reserve_down_exceeded_{100 * level:g}"] = observed > np.maximum(high, forecast)
    return scores


def block_length(segments: int) -> int:
    """How many neighbouring segments are resampled together, since weather lasts longer than one."""
    return max(1, round(segments ** (1 / 3)))


def resampled(by_point: Floats, seed: int) -> Floats:
    """The mean over all points, then over each circular block resample. One seed gives paired resamples."""
    sums, counts = np.nansum(by_point, axis=1), (~np.isnan(by_point)).sum(axis=1)
    sums, counts = sums[counts > 0], counts[counts > 0]
    if (size := counts.size) < 2:
        return np.append(sums / counts if size else np.nan, np.full(_RESAMPLES, np.nan))
    length = block_length(size)
    firsts = np.random.default_rng(seed).integers(size, size=(_RESAMPLES, -(-size // length), 1))
    picks = np.vstack([np.arange(size), (firsts + np.arange(length)).reshape(_RESAMPLES, -1)[:, :size] % size])
    return sums[picks].sum(axis=1) / counts[picks].sum(axis=1)


def _with_interval(name: str, means: Floats) -> dict[str, float]:
    low, high = np.quantile(means[1:], _INTERVAL)
    return {name: means[0], f"{name}_low": low, f"{name}_high": high}


def score(
    sources: Mapping[str, Paths],
    observed: Floats,
    forecast: Floats,
    step: pd.Timedelta,
    levels: Sequence[float],
    seed: int,
) -> Scores:
    """Score the "model" and the "baseline" paths on the points where `observed` is not NaN."""
    measured = ~np.isnan(observed)
    if not measured.any():
        raise DataError("There are no measurements to score against. Predict days that have been measured.")
    hour, ties = max(1, round(HOUR / step)), np.random.default_rng(seed).random(observed.shape)
    by_point = {}
    for source, (days, weights) in sources.items():
        each = [
            _score_day(x, weights, y, p, hour, levels) | {"pit": _pit(x, weights, y, tie)}
            for x, y, p, tie in zip(days, observed, forecast, ties, strict=True)
        ]
        by_point[source] = {name: np.where(measured, [day[name] for day in each], np.nan) for name in each[0]}
    pit = pd.DataFrame({source: scores.pop("pit")[measured] for source, scores in by_point.items()})

    rows = {}
    for name in by_point["model"]:
        model, baseline = (resampled(by_point[source][name], seed) for source in ("model", "baseline"))
        rows[name] = _with_interval("model", model) | _with_interval("baseline", baseline)
        if not name.startswith(_SHARES):
            rows[name] |= _with_interval("ratio", model / np.where(baseline > 0, baseline, np.nan))

    by_lead = pd.DataFrame(
        {
            (source, name): pd.DataFrame(values).mean()
            for source, scores in by_point.items()
            for name, values in scores.items()
            if name.startswith(("coverage", "width", "crps"))
        }
    ).dropna(how="all")
    by_lead.index = pd.TimedeltaIndex(by_lead.index * step, name="lead")
    table = pd.DataFrame(rows).T.rename_axis("score")
    return Scores(table, by_lead, pit, observed, by_point["model"], by_point["baseline"])


def rank(scores: Mapping[str, Scores], by: str = "crps") -> pd.DataFrame:
    """Rank providers or models by a score on the same unseen measurements, the best first.

    Parameters
    ----------
    scores
        What `Scenarios.score` returned, by name.
    by
        "crps", "pinball", "ramp_crps", "energy_score" or "variogram_score".

    Returns
    -------
    pandas.DataFrame
        The score; its `difference` from the best, with a 90% interval from resampling blocks of days in pairs;
        and `p_best`, the share of the resamples that each wins.
    """
    if not (isinstance(scores, Mapping) and scores) or not all(isinstance(value, Scores) for value in scores.values()):
        raise ModelError('rank takes scores by name, as in rank({"A": fit_a.predict(test_a).score(), ...}).')
    (first_name, first), *others = scores.items()
    choices = [name for name in first.by_point if not name.startswith((*_SHARES, "width"))]
    if by not in choices:
        raise ModelError(f"Cannot rank by {by!r}. Choose one of {', '.join(choices)}.")
    for name, other in others:
        a, b = first.observed, other.observed
        if a.shape != b.shape or not np.allclose(a, b, rtol=0, atol=1e-9, equal_nan=True):
            raise ModelError(
                f"{first_name!r} and {name!r} were not scored on the same measurements. Predict the same days, "
                "with the same `given`, and exclude days on which one provider has no forecast."
            )
    means = np.array([resampled(value.by_point[by], 0) for value in scores.values()])
    beaten = means[:, 1:] > means[:, 1:].min(axis=0)
    wins = (~beaten / (~beaten).sum(axis=0)).mean(axis=1)
    best = means[means[:, 0].argmin()]
    rows = {
        name: {by: mean[0]}
        | _with_interval("difference", mean - best)
        | {"p_best": np.nan if np.isnan(mean[1]) else win}
        for name, mean, win in zip(scores, means, wins, strict=True)
    }
    return pd.DataFrame(rows).T.sort_values(by)
