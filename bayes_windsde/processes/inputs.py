"""Other providers' forecasts and the weather, as terms of a regression. All is learned from the training days.

A term holds only what the main forecast's own terms do not tell. So zero means "as that forecast suggests", which is
the value of a missing input. Saved fits depend on these formulas.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bayes_windsde._checks import HOUR
from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.grids import Input, silent
from bayes_windsde.data.segments import Segments
from bayes_windsde.predict.gaps import filled

MARGINS = ("centre", "scale")
PROVIDER_SIZE = 0.15
_KNOTS = np.linspace(0.005, 0.995, 23)
_SHRINKAGE = (0.05, 3.0)

type Columns = dict[str, Floats]
"""(segments, points) terms by name, each so large that a coefficient of 1 is a large effect."""


def angle(power: Floats) -> Floats:
    return np.arcsin(np.sqrt(power))


def forecast_angle(forecast: Floats) -> Floats:
    """The angle is infinitely steep at 0 and 1, where a forecast says no more than it does nearby."""
    return angle(0.01 + 0.98 * np.clip(filled(forecast, 0.5), 0, 1))


def smoothed(values: Floats, hours: float, data: Segments) -> Floats:
    return gaussian_filter1d(values, hours * (HOUR / data.step), axis=1, mode="nearest")


def bumps(position: Floats, count: int) -> list[Floats]:
    """Gaussian bumps, evenly spaced from 0 to 1."""
    return [np.exp(-0.5 * ((position * (count - 1) - k) / 0.8) ** 2) for k in range(count)]


def _of_provider(values: Floats, data: Segments) -> dict[str, Columns]:
    apart = forecast_angle(values) - forecast_angle(data.forecast)
    near, wide = smoothed(apart, 1, data), smoothed(apart, 5, data)
    centre = {"weight": near, "detail": apart - near, "smooth": wide - near}
    scale = {"disagreement": 2 * np.sqrt(smoothed(apart**2, 2, data) + 1e-4)}
    return {"centre": {name: PROVIDER_SIZE * term for name, term in centre.items()}, "scale": scale}


def _of_weather(values: Floats, data: Segments, knots: Sequence[float], signed: Floats) -> dict[str, Columns]:
    # Midway between the rank, which spreads the common values, and the value, which spreads the storms.
    x, distinct = filled(values, knots[len(knots) // 2]), np.unique(knots)
    ranks = [np.flatnonzero(np.equal(knots, knot)).mean() / (len(knots) - 1) for knot in distinct]
    position = (np.interp(x, distinct, ranks) + np.interp(x, distinct[[0, -1]], [0, 1])) / 2
    near, wide = smoothed(position, 1, data), smoothed(position, 3, data)
    slope = np.gradient(near, axis=1) * (HOUR / data.step)
    centre = {f"bump_{k}": 0.04 * bump for k, bump in enumerate(bumps(near, 6))}
    centre |= {"detail": 0.2 * (position - near), "smooth": 0.3 * (wide - near), "slope": 0.3 * slope}
    centre |= {"level": 0.1 * signed * (near - 0.5)}
    scale = {f"bump_{k}": 0.2 * bump for k, bump in enumerate(bumps(near, 4))}
    return {"centre": centre, "scale": scale | {"unrest": np.sqrt(smoothed((position - wide) ** 2, 2, data) + 1e-4)}}


def _of_direction(values: Floats, data: Segments, signed: Floats) -> dict[str, Columns]:
    waves = {
        f"{name}_{k}": smoothed(filled(wave(k * np.radians(values)), 0.0), 1, data)
        for k in (1, 2, 3)
        for name, wave in (("sine", np.sin), ("cosine", np.cos))
    }
    centre = {name: 0.02 * wave for name, wave in waves.items()}
    centre |= {f"level_{name}": 0.02 * signed * wave for name, wave in waves.items()}
    scale = {name: 0.08 * wave for name, wave in list(waves.items())[:4]}
    turning = np.sqrt(
        np.maximum(1 - smoothed(waves["sine_1"], 2, data) ** 2 - smoothed(waves["cosine_1"], 2, data) ** 2, 0)
    )
    return {"centre": centre, "scale": scale | {"turning": 0.3 * turning}}


def values_of(key: Input, data: Segments) -> Floats:
    """NaN where the input is missing, and in a segment where it is no provider's forecast of this power."""
    values = data.inputs.get(key, np.full(data.forecast.shape, np.nan))
    if key.kind != "other_forecasts":
        return values
    wrong = (np.abs(values - 0.5) > 0.5).any(axis=1) | silent(values, data.forecast)
    return np.where(wrong[:, None], np.nan, values)


@dataclass(frozen=True)
class InputTerms:
    """One input's terms.

    Attributes
    ----------
    knots
        The training quantiles of a weather input.
    explained
        By margin: the (own terms of the forecast, terms of the input) regression of the latter on the former.
    shrinkage
        By margin: what the terms are multiplied by. It is near zero for an input that tells nothing.
    """

    key: Input
    knots: Sequence[float]
    explained: Mapping[str, Sequence[Sequence[float]]]
    shrinkage: Mapping[str, float]

    @classmethod
    def from_dict(cls, saved: Mapping) -> Self:
        return cls(**{**saved, "key": Input(*saved["key"])})

    def missing(self, data: Segments) -> Mask:
        return np.isnan(values_of(self.key, data))

    def raw(self, data: Segments) -> dict[str, Columns]:
        values = values_of(self.key, data)
        if self.key.kind == "other_forecasts":
            return _of_provider(values, data)
        signed = 2 * np.sin(smoothed(forecast_angle(data.forecast), 2, data)) ** 2 - 1
        return _of_weather(values, data, self.knots, signed) if self.knots else _of_direction(values, data, signed)

    def __call__(self, data: Segments, own: Mapping[str, Floats]) -> dict[str, Columns]:
        """By margin. `own` has the forecast's terms along a last axis, for the margins that are wanted."""
        raw, there, found = self.raw(data), ~self.missing(data)[..., None], {}
        for margin, matrix in own.items():
            new = np.stack(list(raw[margin].values()), axis=-1) - matrix @ np.array(self.explained[margin])
            new *= there * self.shrinkage[margin]
            found[margin] = {f"{self.key.name}:{name}": new[..., k] for k, name in enumerate(raw[margin])}
        return found


class Target(NamedTuple):
    """For one margin: the forecast's own terms along a last axis, and the (segments, points) values to explain."""

    own: Floats
    values: Floats


def learn_inputs(data: Segments, targets: Mapping[str, Target], repeats: float) -> list[InputTerms]:
    """`repeats` is how many neighbouring points say much the same."""
    used, found = ~np.isnan(next(iter(targets.values())).values), []
    for key in data.inputs:
        there = used & ~np.isnan(values := values_of(key, data))
        if key.kind == "provider_quantiles" or there.sum() < 2 * repeats or np.ptp(values[there]) == 0:
            continue
        knots = np.quantile(values[there], _KNOTS).tolist() if key.kind == "weather" else []
        raw, explained = InputTerms(key, knots, {}, {}).raw(data), {}
        for margin, (own, _) in targets.items():
            x, y = own[there], np.stack(list(raw[margin].values()), axis=-1)[there]
            gram = x.T @ x
            explained[margin] = np.linalg.solve(gram + np.diag(1e-3 * np.diag(gram) + 1e-12), x.T @ y).tolist()
        found.append(InputTerms(key, knots, explained, dict.fromkeys(targets, 1.0)))
    if not found:
        return []
    terms = [one(data, {margin: target.own for margin, target in targets.items()}) for one in found]
    shrinkage = {
        margin: _evidence([np.stack(list(own[margin].values()), axis=-1)[used] for own in terms], y[used], repeats)
        for margin, (_, y) in targets.items()
    }
    # The blend has taken a provider's worth out of the errors. Its terms stay, to carry the doubt about its weight.
    shrinkage["centre"][[one.key.kind == "other_forecasts" for one in found]] = 1.0
    return [replace(one, shrinkage={k: float(v[i]) for k, v in shrinkage.items()}) for i, one in enumerate(found)]


def _evidence(groups: list[Floats], y: Floats, repeats: float) -> Floats:
    """The prior sd of each group's coefficients that makes y likeliest, by MacKay's iteration."""
    x, owner = np.hstack(groups), np.repeat(np.arange(len(groups)), [group.shape[1] for group in groups])
    noise = repeats * (y.var() + 1e-9)
    gram, moment, sds = x.T @ x / noise, x.T @ y / noise, np.ones(len(groups))
    for _ in range(30):
        covariance = np.linalg.inv(gram + np.diag(sds[owner] ** -2.0))
        determined = np.bincount(owner, 1 - np.diag(covariance) / sds[owner] ** 2)
        sds = np.clip(np.sqrt(np.bincount(owner, (covariance @ moment) ** 2) / (determined + 1e-9)), *_SHRINKAGE)
    return sds


def unused(data: Segments, learned: Sequence[InputTerms]) -> list[str]:
    """The note on inputs that a fit has no terms for."""
    taken = {one.key for one in learned}
    names = [repr(key.name) for key in data.inputs if key.kind != "provider_quantiles" and key not in taken]
    return [f"The inputs {', '.join(names)} are missing or constant on the training days, so are not used."] * bool(
        names
    )
