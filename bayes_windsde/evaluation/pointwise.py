"""The scores of one segment's paths, at each of its points."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.evaluation import rules
from bayes_windsde.evaluation.quantiles import edges, of_sorted, sort

_PINBALL = np.linspace(0.05, 0.95, 19)
_VARIOGRAM_PATHS = 500

WHOLE_PATH = ("energy_score", "variogram_score")
"""These stand at the segment's last measured hour."""


class Scored(NamedTuple):
    """The scores at each point by name, and (probs, points) quantiles."""

    scores: dict[str, Floats]
    quantiles: Floats


def _pit(paths: Floats, weights: Floats | None, observed: Floats, tie: Floats) -> Floats:
    """The measurement counts as one more path, and takes a random place among those equal to it."""
    count = paths.shape[1]
    below, equal = (
        np.count_nonzero(found, axis=1) if weights is None else found @ (count * weights)
        for found in (paths < observed[:, None], paths == observed[:, None])
    )
    return (below + tie * (equal + 1)) / (count + 1)


def _of_course(paths: Floats, weights: Floats | None, observed: Floats, hour: int) -> dict[str, Floats]:
    """Of the changes in an hour, and of the whole path, scaled so that short days and whole ones can be averaged."""
    scores = {name: np.full(len(observed), np.nan) for name in ("ramp_crps", *WHOLE_PATH)}
    if hour < len(observed):
        ramps = sort(paths[hour:] - paths[:-hour], weights)
        scores["ramp_crps"][hour:] = rules.crps(observed[hour:] - observed[:-hour], *ramps)
    if (hourly := hour * np.flatnonzero(~np.isnan(observed[::hour]))).size:
        y, x = observed[hourly], paths[hourly].T
        scores["energy_score"][hourly[-1]] = rules.energy(y, x, weights) / np.sqrt(len(y))
        if len(y) > 1:
            some = x[:_VARIOGRAM_PATHS] if weights is None else x
            scores["variogram_score"][hourly[-1]] = rules.variogram(y, some, weights) / len(y) ** 2
    return scores


def of_segment(
    paths: Floats,
    weights: Floats | None,
    observed: Floats,
    expected: Floats,
    tie: Floats,
    hour: int,
    levels: Sequence[float],
    probs: Sequence[float],
) -> Scored:
    """`hour` is in points, and `tie` is uniform noise."""
    ordered, own = sort(paths, weights)
    bounds = of_sorted(ordered, edges(levels), own)
    bands = list(zip(levels, bounds[1::2], bounds[2::2], strict=True))
    scores = {f"coverage_{100 * level:g}": (low <= observed) & (observed <= high) for level, low, high in bands}
    scores |= {f"width_{100 * level:g}": high - low for level, low, high in bands}
    scores["crps"] = rules.crps(observed, ordered, own)
    scores["pinball"] = rules.pinball(observed, of_sorted(ordered, _PINBALL.tolist(), own), _PINBALL)
    scores |= _of_course(paths, weights, observed, hour)
    for level in levels:
        low, high = of_sorted(ordered, [1 - level, level], own)
        scores[f"reserve_up_exceeded_{100 * level:g}"] = observed < np.minimum(low, expected)
        scores[f"reserve_down_exceeded_{100 * level:g}"] = observed > np.maximum(high, expected)
    scores["pit"] = _pit(paths, weights, observed, tie)
    return Scored(scores, of_sorted(ordered, probs, own) if probs else np.zeros((0, len(observed))))


def of_quantiles(quantiles: Mapping[float, Floats], observed: Floats) -> dict[str, Floats]:
    """What a few quantiles can be judged by, in rising order. The outermost two make a band, and so on inwards."""
    probs, values = list(quantiles), np.array(list(quantiles.values()))
    pinball = rules.pinball(observed.ravel(), values.reshape(len(probs), -1), np.array(probs))
    scores: dict[str, np.ndarray] = {"pinball": pinball.reshape(observed.shape)}
    scores |= {f"below_{100 * p:g}": observed < quantile for p, quantile in quantiles.items()}
    for k in range(len(probs) // 2):
        level, low, high = f"{100 * (probs[~k] - probs[k]):g}", values[k], values[~k]
        scores |= {f"coverage_{level}": (low <= observed) & (observed <= high), f"width_{level}": high - low}
    return {name: np.where(np.isnan(observed), np.nan, values) for name, values in scores.items()}
