"""What a user should know about the segments that were kept. Nothing is changed here."""

import numpy as np

from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.account import Log
from bayes_windsde.data.sun import looks_solar
from bayes_windsde.data.text import counted, duration, listing, option


def gaps(observed: Floats) -> Integers:
    """Return the number of points in each gap that has a measurement on both sides in its segment."""
    segment, point = np.nonzero(~np.isnan(observed))
    lost = (np.diff(point) - 1)[np.diff(segment) == 0]
    return lost[lost > 0]


def count_gaps(observed: Floats, forecast: Floats, real: Mask, step: int, log: Log) -> None:
    """`real` is false for padding, which is not missing data."""
    # A file of whole days ends one step before its last segment's closing point.
    real = real.copy()
    real[-1:, -1] &= ~(np.isnan(observed) & np.isnan(forecast))[-1:, -1]
    inner = gaps(observed)
    if len(inner):
        text = f"{counted(len(inner), 'gap')} with {counted(inner.sum(), 'missing measurement')} in all"
        longest = duration((inner.max() + 1) * step)
        log.add("bridged", len(inner), f"{text}. One longer transition spans each, of up to {longest}.")
    if not np.isnan(observed).all():
        outer = (np.isnan(observed) & real).sum() - inner.sum()
        log.add(
            "info",
            outer,
            f"{counted(outer, 'point')} with no measurement, at the ends of segments or in whole ones.",
        )
    lacking = (np.isnan(forecast) & real).sum()
    log.add("info", lacking, f"{counted(lacking, 'point')} with no forecast, so with no transition and no band.")


def _has_run(flags: Mask, size: int) -> Mask:
    total = np.pad(np.cumsum(flags, axis=1, dtype=np.int32), ((0, 0), (1, 0)))
    return (total[:, size:] - total[:, :-size] == size).any(axis=1)


def find_suspects(observed: Floats, forecast: Floats, days: list[str], step: int, log: Log) -> None:
    """Point out what curtailment or a stuck meter looks like."""
    # Calm and full output are flat by nature.
    frozen = (np.diff(observed) == 0) & (observed[:, 1:] > 0.02) & (observed[:, 1:] < 0.95)
    under = (forecast - observed > 0.25) & (observed < 0.6 * forecast)
    for flags, hours, what in (
        (frozen, 2, "measurements frozen for 2 hours or more"),
        (under, 4, "output far under the forecast for 4 hours or more"),
    ):
        found = np.flatnonzero(_has_run(flags, max(4, hours * 3600 // step)))
        dates = listing(dict.fromkeys(days[i] for i in found), 12)
        text = f"{counted(len(found), 'segment')} with {what}, kept: {dates}. Drop any with {option('exclude')}."
        log.add("suspect", len(found), text)


def judge_match(observed: Floats, forecast: Floats, time: Integers, solar: bool, log: Log) -> None:
    """Warn of data that the model was not made for."""
    values = observed if not np.isnan(observed).all() else forecast
    known, step = np.count_nonzero(~np.isnan(values)), int(time[0, 1] - time[0, 0])
    if not solar and looks_solar(time, forecast):
        text = "The forecast is zero at the same hours of every day, as for solar power at night."
        log.add("warning", 1, f"{text} The models are a poor match for that unless you give {option('solar', True)}.")
    elif not solar and known >= 48 and (zeros := (values < 0.001).sum()) > 0.25 * known:
        text = (
            f"{zeros / known:.0%} of the values are zero. For solar power, give {option('solar', True)}. "
            "If this is a calm site, use LatentModel (--model latent), since the others never rest at zero."
        )
        log.add("warning", zeros, text)
    slopes = np.diff(forecast)[forecast[:, 1:] > 0.02]
    if (flat := (slopes == 0).sum()) > 0.6 * len(slopes) and np.count_nonzero(np.nan_to_num(slopes)) > 5:
        log.add("info", flat, "The forecast is mostly flat, with jumps at no regular step; they were kept.")
    if observed.size < 200 or np.isnan(observed).all():
        return
    moves = np.diff(observed)[observed[:, 1:] > 0.02]
    if len(moves) > 100 and (still := (moves == 0).sum()) > 0.45 * len(moves):
        text = f"{still / len(moves):.0%} of the measurements repeat the one before, as when coarser data are held"
        log.add("warning", still, f"{text}. The model expects a new measurement at every step.")
    lags = [lag for minutes in (15, 30, 45, 60, 90, 120) if 0 < (lag := minutes * 60 // step) < observed.shape[1] / 2]
    now = _distance(forecast, observed)
    behind = {lag: _distance(forecast[:, lag:], observed[:, :-lag]) for lag in lags}
    if now == 0:
        log.add("warning", 1, "The forecast equals the measurements. Check that they are two different columns.")
    elif behind and behind[lag := min(behind, key=lambda k: behind[k])] < 0.75 * now:
        text = (
            f"The forecast follows the measurements of {duration(lag * step)} before, so it is close to "
            "persistence, or its clock is shifted. "
            "The model expects a forecast made before the segment starts. With a later one the bands see the "
            "measurements coming, and their scores are far too good."
        )
        log.add("warning", 1, text)


def _distance(a: Floats, b: Floats) -> float:
    errors = abs(a - b)
    errors = errors[~np.isnan(errors)]
    return float(errors.mean()) if len(errors) > 100 else np.inf
