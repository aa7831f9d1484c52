"""What the margins are regressions on, as far as the forecast, the clock and the further inputs tell.

Each term is scaled so that a coefficient of 1 is a large effect, and one prior suits them all. Saved fits
hold coefficients by these names, so a term's meaning must never change. docs/latent.md has the formulas.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from bayes_windsde._checks import DAY, HOUR
from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.grids import hours_into_day
from bayes_windsde.data.segments import Segments
from bayes_windsde.processes import leads
from bayes_windsde.processes.blend import Provider, blended, learn_blend
from bayes_windsde.processes.clock import Clock
from bayes_windsde.processes.inputs import MARGINS, InputTerms, bumps, forecast_angle, smoothed

USUAL_LOG_SCALE = -2.2
_BUMPS, _SUN_BUMPS = 7, 5
_LEVELS = ("constant", "level", *(f"bump_{k}" for k in range(_BUMPS)))
_DAILY = ("day_sine", "day_cosine", "level_sine", "level_cosine")
_HEIGHTS = tuple(f"sun_{k}" for k in range(_SUN_BUMPS))

type Sizes = dict[str, dict[str, float]]
"""By margin, each term's size. The centre is in radians, and the other margins have no unit."""

SIZES: Sizes = {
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
_WITH_LEAD: Sizes = {
    "centre": {"log_lead": 0.03, "log_lead_level": 0.1, "log_lead_smooth": 0.3, "log_lead_mean": 0.3},
    "scale": {"log_lead": 0.25, "log_lead_level": 0.15, "log_lead_middle": 0.15},
    "skew": {"log_lead_level": 0.1},
    "tail": {"log_lead": 0.1},
}
_WITH_SUN: Sizes = {
    "centre": dict.fromkeys(_HEIGHTS, 0.08) | {"sun_low": 0.2, "sun_low_level": 0.2, "sun_rise": 0.1, "sun_level": 0.2},
    "scale": dict.fromkeys(_HEIGHTS, 0.5) | {"sun_low": 1.0, "sun_rise": 0.4, "sun_level": 0.6},
    "skew": {"sun_low": 0.2},
    "tail": {"sun_low": 0.15},
}


class Terms(NamedTuple):
    """(segments, points) arrays, and by margin the terms along one more axis.

    Attributes
    ----------
    offsets
        Each margin when all of its coefficients are zero: the power lies about the smoothed forecast.
    level, clock, days
        That forecast as a fraction, the time of day in days, and the days since the segment's own began.
    """

    offsets: dict[str, Floats]
    matrices: dict[str, Floats]
    names: dict[str, tuple[str, ...]]
    level: Floats
    clock: Floats
    days: Floats

    def at(self, index: int | Mask) -> "Terms":
        offsets, matrices = ({k: v[index] for k, v in part.items()} for part in (self.offsets, self.matrices))
        return Terms(offsets, matrices, self.names, self.level[index], self.clock[index], self.days[index])


@dataclass(frozen=True)
class Regressors:
    """Which terms a fit has. Called on data, it gives their values.

    Attributes
    ----------
    age
        The usual age of a run in hours, if there are terms in the lead time.
    """

    clock: Clock
    age: float | None = None
    solar: bool = False
    inputs: Sequence[InputTerms] = ()
    blend: Sequence[Provider] = ()

    @classmethod
    def of(cls, data: Segments, repeats: float) -> Self:
        """Without the inputs' own terms, which are learned from what these terms leave."""
        return cls(Clock.of(data), leads.usual_age(data), data.sun is not None, blend=learn_blend(data, repeats))

    @classmethod
    def from_dict(cls, saved: Mapping) -> Self:
        inputs = [InputTerms.from_dict(one) for one in saved.get("inputs", [])]
        blend = [Provider(*one) for one in saved.get("blend", [])]
        return cls(Clock(*saved["clock"]), saved.get("age"), saved.get("solar", False), inputs, blend)

    @property
    def sizes(self) -> Sizes:
        extra = [_WITH_LEAD] * (self.age is not None) + [_WITH_SUN] * self.solar
        sizes = {
            margin: own | {k: v for more in extra for k, v in more[margin].items()} for margin, own in SIZES.items()
        }
        if self.age is not None:
            del sizes["scale"]["lead"]
        return sizes

    def __call__(self, data: Segments) -> Terms:
        days = hours_into_day(data) / 24
        time = self.clock.starts(data)[:, None] + np.arange(days.shape[1]) * (data.step / DAY)
        near, level, values = _of_forecast(blended(data, self.blend), time, days)
        offsets = {"centre": near, "scale": 0 * near + USUAL_LOG_SCALE, "skew": 0 * near, "tail": 0 * near}
        if self.age is not None:
            values |= _of_lead(leads.log_lead(data, self.age), values)
            offsets["scale"] += leads.USUAL_GROWTH * values["log_lead"]
        if self.solar:
            values |= _of_sun(data, values["level"])
        columns = {margin: {k: size * values[k] for k, size in own.items()} for margin, own in self.sizes.items()}
        own = {margin: np.stack(list(columns[margin].values()), axis=-1) for margin in MARGINS if self.inputs}
        for one in self.inputs:
            for margin, more in one(data, own).items():
                columns[margin] |= more
        matrices = {margin: np.stack(list(own.values()), axis=-1) for margin, own in columns.items()}
        return Terms(offsets, matrices, {margin: tuple(own) for margin, own in columns.items()}, level, time, days)


def _of_forecast(data: Segments, time: Floats, days: Floats) -> tuple[Floats, Floats, dict[str, Floats]]:
    """The smoothed forecast as an angle and as a fraction, and the terms."""
    z = forecast_angle(data.forecast)
    near, middle, wide = (smoothed(z, hours, data) for hours in (1, 2, 5))
    level, mean, one = np.sin(middle) ** 2, z.mean(axis=1, keepdims=True), np.ones_like(z)
    signed, slope = 2 * level - 1, np.gradient(near, axis=1) * (HOUR / data.step)
    sine, cosine = np.sin(2 * np.pi * time), np.cos(2 * np.pi * time)
    values = {
        # Bias and spread that depend on the level.
        "constant": one,
        "level": signed,
        **{f"bump_{k}": bump for k, bump in enumerate(bumps(level, _BUMPS))},
        # Detail that the forecast shows but cannot know, and a forecast that comes early or late.
        "detail": z - near,
        "smooth_2h": middle - near,
        "smooth_5h": wide - middle,
        "segment_mean": mean - wide,
        "slope": slope,
        "level_smooth": signed * (wide - near),
        "level_mean": signed * (mean - wide),
        # Changeable weather, and the time since the forecast was made.
        "unrest": np.sqrt(smoothed((z - wide) ** 2, 3, data) + 1e-4),
        "range": one * z.std(axis=1, keepdims=True),
        "steepness": np.sqrt(slope**2 + 1e-4),
        "lead": np.minimum(days, 2) - 0.5,
        # The time of day, as with curtailment on windy nights.
        "day_sine": sine,
        "day_cosine": cosine,
        "level_sine": signed * sine,
        "level_cosine": signed * cosine,
        "half_day_sine": 2 * sine * cosine,
        "half_day_cosine": cosine**2 - sine**2,
    }
    return near, level, values


def _of_lead(lead: Floats, values: Mapping[str, Floats]) -> dict[str, Floats]:
    """An old run is less sure, and its level and detail deserve less trust."""
    return {
        "log_lead": lead,
        "log_lead_level": lead * values["level"],
        "log_lead_middle": lead * (0.5 - values["level"] ** 2),
        "log_lead_smooth": lead * (values["smooth_2h"] + values["smooth_5h"]),
        "log_lead_mean": lead * values["segment_mean"],
    }


def _of_sun(data: Segments, signed: Floats) -> dict[str, Floats]:
    """A share of a low sun is another thing than one of a high sun."""
    assert data.sun is not None
    low, slope = np.exp(-data.sun / 0.05), np.gradient(data.sun, axis=1) * (HOUR / data.step)
    return {
        **dict(zip(_HEIGHTS, bumps(np.sqrt(data.sun), _SUN_BUMPS), strict=True)),
        "sun_low": low,
        "sun_low_level": low * signed,
        "sun_rise": np.tanh(slope / (data.sun + 0.02)),
        "sun_level": signed * (np.sqrt(data.sun) - 0.6),
    }
