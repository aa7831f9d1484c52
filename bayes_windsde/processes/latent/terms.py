"""What the margins are regressions on, as far as the forecast and the clock tell.

Each term is scaled so that a coefficient of 1 is a large effect, and one prior suits them all. Saved fits
hold coefficients by these names, so a term's meaning must never change.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bayes_windsde._checks import DAY, HOUR
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.predict.gaps import truncated
from bayes_windsde.processes.clock import Clock

_BUMPS = 7
_LEVELS = ("constant", "level", *(f"bump_{k}" for k in range(_BUMPS)))
_DAILY = ("day_sine", "day_cosine", "level_sine", "level_cosine")

# Each term's size. The centre is in radians, and the other margins have no unit.
SIZES: dict[str, dict[str, float]] = {
    "centre": dict.fromkeys(_LEVELS, 0.04)
    | {"constant": 0.1, "level": 0.1}
    | {"detail": 0.5, "smooth_2h": 0.5, "smooth_5h": 0.5, "segment_mean": 0.5, "slope": 1.0}
    | {"unrest": 0.2, "level_smooth": 0.2, "level_mean": 0.2}
    | dict.fromkeys(_DAILY, 0.015)
    | {"half_day_sine": 0.01, "half_day_cosine": 0.01},
    "scale": dict.fromkeys(_LEVELS, 0.25)
    | {"constant": 1.0, "level": 0.5}
    | {"unrest": 1.0, "range": 1.0, "steepness": 1.0, "segment_mean": 0.5, "lead": 0.2}
    | dict.fromkeys(_DAILY, 0.1),
    "skew": {"constant": 0.2, "level": 0.2},
    "tail": {"constant": 0.15, "level": 0.15},
}


def angle(power: Floats) -> Floats:
    return np.arcsin(np.sqrt(power))


class Terms(NamedTuple):
    """(segments, points) arrays: the smoothed forecast as an angle and as a fraction, and the time of day in days."""

    forecast: Floats
    level: Floats
    clock: Floats
    values: dict[str, Floats]

    def matrix(self, margin: str, rows: int | slice = slice(None)) -> Floats:
        """The margin's terms along a last axis."""
        return np.stack([size * self.values[name][rows] for name, size in SIZES[margin].items()], axis=-1)


def terms_of(data: Segments, clock: Clock) -> Terms:
    # The angle is infinitely steep at 0 and 1, where a forecast says no more than it does nearby.
    z, per_hour = angle(0.01 + 0.98 * truncated(data.forecast, 0.0)), HOUR / data.step

    def smooth(values: Floats, hours: float) -> Floats:
        return gaussian_filter1d(values, hours * per_hour, axis=1, mode="nearest")

    near, middle, wide = (smooth(z, hours) for hours in (1, 2, 5))
    level, mean, one = np.sin(middle) ** 2, z.mean(axis=1, keepdims=True), np.ones_like(z)
    signed, slope = 2 * level - 1, np.gradient(near, axis=1) * per_hour
    into = np.arange(z.shape[1]) * (data.step / DAY)
    time = clock.starts(data)[:, None] + into
    sine, cosine = np.sin(2 * np.pi * time), np.cos(2 * np.pi * time)
    values = {
        # Bias and spread that depend on the level.
        "constant": one,
        "level": signed,
        **{f"bump_{k}": np.exp(-0.5 * ((level * (_BUMPS - 1) - k) / 0.8) ** 2) for k in range(_BUMPS)},
        # Detail that the forecast shows but cannot know, and a forecast that comes early or late.
        "detail": z - near,
        "smooth_2h": middle - near,
        "smooth_5h": wide - middle,
        "segment_mean": mean - wide,
        "slope": slope,
        "level_smooth": signed * (wide - near),
        "level_mean": signed * (mean - wide),
        # Changeable weather, and the time since the forecast was made.
        "unrest": np.sqrt(smooth((z - wide) ** 2, 3) + 1e-4),
        "range": one * z.std(axis=1, keepdims=True),
        "steepness": np.sqrt(slope**2 + 1e-4),
        "lead": one * (np.minimum(into, 2) - 0.5),
        # The time of day, as with curtailment on windy nights.
        "day_sine": sine,
        "day_cosine": cosine,
        "level_sine": signed * sine,
        "level_cosine": signed * cosine,
        "half_day_sine": 2 * sine * cosine,
        "half_day_cosine": cosine**2 - sine**2,
    }
    return Terms(near, level, time, values)
