"""Proper scores and calibration of scenarios, with uncertainty from resampling days."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_windsde._checks import HOUR
from bayes_windsde._display import Displayed, Facts, significant
from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data import ceilings
from bayes_windsde.data.grids import instants, lead_days
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.evaluation.pointwise import WHOLE_PATH, of_quantiles, of_segment
from bayes_windsde.evaluation.resampling import resampled, shared_days, with_interval

_SHARES = ("coverage", "reserve", "below")
"""The rows that say how often something happened. They should match their level, and lower is not better."""
_REASONS = {"night": "at night", "outage": "in a full outage", "curtailed": "curtailed"}

type ByPoint = dict[str, Floats]


class Paths(NamedTuple):
    """Each segment's (points, paths), and the paths' weights if they have any."""

    days: Iterable[Floats]
    weights: Floats | None


class _Judged(NamedTuple):
    by_point: ByPoint
    pit: Floats
    quantiles: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Scores(Displayed):
    """How scenarios fared against the measurements, in fractions of capacity. Lower scores are better.

    Attributes
    ----------
    table
        A row to a score. The columns `model`, `baseline` and their `ratio` each have a `_low` and a
        `_high`: a 90% interval from resampling blocks of neighbouring days. `coverage_99` should be
        0.99, and `reserve_up_exceeded_99` and `reserve_down_exceeded_99` 0.01 or less.
    by_lead_day
        The same columns, indexed by lead day and score. Lead day 1 is a segment's first day.
        The two scores of whole paths belong to no one day, and are absent.
    by_lead
        Coverage, width and CRPS by time into the segment, with columns (model or baseline, score).
    pit
        Each measurement's rank among the paths, from 0 to 1. Calibrated paths give a uniform one.
    provider
        The paths' quantiles beside those read with `provider_quantiles`, on the points that have both, or None.
        The columns are those of `table`, with `provider` in place of `baseline`.
    left_out
        How many measurements were not scored, by reason: "night", "outage" or "curtailed".
    days
        Where segments overlap, the (segments, points) number of the day with which each point is resampled; else None.
    """

    table: pd.DataFrame
    by_lead: pd.DataFrame
    pit: pd.DataFrame
    # For `rank` and the report: the (segments, points) measurements that were scored, and the scores there.
    observed: Floats
    by_point: ByPoint
    baseline_by_point: ByPoint
    days: Integers | None
    by_lead_day: pd.DataFrame
    provider: pd.DataFrame | None
    left_out: dict[str, int]

    def _facts(self) -> Facts:
        scored = ~np.isnan(self.observed)
        twice = "" if self.days is None else ", counted in each segment that holds them"
        return [
            ("Scored", f"{scored.sum():,} measurements on {scored.any(axis=1).sum():,} segments{twice}"),
            *([("Left out", omissions(self))] if self.left_out else []),
            ("Unit", "fractions of capacity; low and high are a 90% interval from resampling blocks of days"),
        ]

    def _table(self) -> pd.DataFrame:
        return self.table.drop(columns=["baseline_low", "baseline_high"])

    def __repr__(self) -> str:
        return "\n\n".join([super().__repr__(), *(as_plain(*each) for each in further_tables(self).items())])

    def _repr_html_(self) -> str:
        return super()._repr_html_() + "".join(
            f"<p>{title}</p>{table.to_html(float_format=significant, na_rep='', border=0)}"
            for title, table in further_tables(self).items()
        )


def omissions(scores: Scores) -> str:
    """Such as "120 curtailed; 2,000 at night"."""
    return "; ".join(f"{count:,} {_REASONS[reason]}" for reason, count in scores.left_out.items())


def further_tables(scores: Scores) -> dict[str, pd.DataFrame]:
    """What is shown after `table`, by title."""
    tables, days = {}, scores.by_lead_day
    if len(days.index.unique("lead_day")) > 1:
        shown = days.index.get_level_values("score").str.startswith(("coverage", "crps"))
        tables["By lead day"] = days[shown].drop(columns=["baseline_low", "baseline_high"])
    if scores.provider is not None:
        tables["Beside the provider's quantiles"] = scores.provider.drop(columns=["provider_low", "provider_high"])
    return tables


def as_plain(title: str, table: pd.DataFrame) -> str:
    return f"{title}:\n{table.to_string(float_format=significant, na_rep='')}"


def _left_out(data: Segments, measured: Mask) -> dict[str, int]:
    """Each measurement counts once, under its first reason, however many segments hold it."""
    marks = {
        "night": data.sun,
        "outage": data.available,
        "curtailed": None if data.curtailed is None else ~data.curtailed,
    }
    at = np.arange(measured.size).reshape(measured.shape) if data.start is None else instants(data)
    counts, rest = {}, measured
    for reason, free in marks.items():
        if free is not None:
            counts[reason], rest = len(np.unique(at[rest & ~(free > 0)])), rest & (free > 0)
    return {reason: count for reason, count in counts.items() if count}


def _compared(model: ByPoint, other: ByPoint, name: str, seed: int, days: Integers | None) -> pd.DataFrame:
    rows = {}
    for row in model:
        ours, theirs = (resampled(source[row], seed, days) for source in (model, other))
        rows[row] = with_interval("model", ours) | with_interval(name, theirs)
        if not row.startswith(_SHARES):
            rows[row] |= with_interval("ratio", ours / np.where(theirs > 0, theirs, np.nan))
    return pd.DataFrame(rows).T.rename_axis("score")


def _within(scores: ByPoint, points: Mask) -> ByPoint:
    return {name: np.where(points, values, np.nan) for name, values in scores.items() if name not in WHOLE_PATH}


def _by_lead(by_point: Mapping[str, ByPoint], step: pd.Timedelta) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            (source, name): pd.DataFrame(values).mean()
            for source, scores in by_point.items()
            for name, values in scores.items()
            if name.startswith(("coverage", "width", "crps"))
        }
    ).dropna(how="all")
    return table.set_axis(pd.TimedeltaIndex(table.index * step, name="lead"))


def score(
    model: Paths, baseline: Paths | Scores, data: Segments, measured: Mask, levels: Sequence[float], seed: int
) -> Scores:
    """Score both on the `measured` points at which a band can be right or wrong.

    In place of the baseline's paths, another model's scores on the same points will do.
    """
    scored = measured & ceilings.judged(data)
    if not scored.any():
        why = " Those that there are were at night, in a full outage or curtailed." * bool(measured.any())
        raise DataError(f"There are no measurements to score against.{why} Predict days that have been measured.")
    observed, days = np.where(scored, data.observed, np.nan), shared_days(data, scored)
    hour, ties = max(1, round(HOUR / data.step)), np.random.default_rng(seed).random(observed.shape)
    offered = {float(key.name): grid for key, grid in data.inputs.items() if key.kind == "provider_quantiles"}
    probs = sorted(offered)

    def judge(paths: Paths) -> _Judged:
        segments = zip(paths.days, observed, ceilings.expected(data), ties, strict=True)
        each = [of_segment(x, paths.weights, y, p, tie, hour, levels, probs) for x, y, p, tie in segments]
        by_point = {name: np.where(scored, [day.scores[name] for day in each], np.nan) for name in each[0].scores}
        return _Judged(by_point, by_point.pop("pit")[scored], np.stack([day.quantiles for day in each], axis=1))

    ours, our_pit, quantiles = judge(model)
    if isinstance(baseline, Scores):
        simple, simple_pit = baseline.baseline_by_point, baseline.pit["baseline"].to_numpy()
    else:
        simple, simple_pit, _ = judge(baseline)

    lead = lead_days(data)
    by_day = {
        int(day): _compared(_within(ours, lead == day), _within(simple, lead == day), "baseline", seed, days)
        for day in np.unique(lead[scored])
    }
    provider = None
    if offered and (both := scored & ~np.isnan(list(offered.values())).any(axis=0)).any():
        own = dict(zip(probs, quantiles, strict=True))
        pair = (of_quantiles({p: its[p] for p in probs}, np.where(both, observed, np.nan)) for its in (own, offered))
        provider = _compared(next(pair), next(pair), "provider", seed, days)
    return Scores(
        table=_compared(ours, simple, "baseline", seed, days),
        by_lead=_by_lead({"model": ours, "baseline": simple}, data.step),
        pit=pd.DataFrame({"model": our_pit, "baseline": simple_pit}),
        observed=observed,
        by_point=ours,
        baseline_by_point=simple,
        days=days,
        by_lead_day=pd.concat(by_day, names=["lead_day"]),
        provider=provider,
        left_out=_left_out(data, measured),
    )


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
    means = np.array([resampled(value.by_point[by], 0, first.days) for value in scores.values()])
    beaten = means[:, 1:] > means[:, 1:].min(axis=0)
    wins = (~beaten / (~beaten).sum(axis=0)).mean(axis=1)
    best = means[means[:, 0].argmin()]
    rows = {
        name: {by: mean[0]}
        | with_interval("difference", mean - best)
        | {"p_best": np.nan if np.isnan(mean[1]) else win}
        for name, mean, win in zip(scores, means, wins, strict=True)
    }
    return pd.DataFrame(rows).T.sort_values(by)
