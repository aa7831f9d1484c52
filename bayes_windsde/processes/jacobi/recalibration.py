"""The expected production given the forecast: a shrunken, robust regression learned on training days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from bayes_windsde._checks import DAY, HOUR
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.predict.gaps import truncated
from bayes_windsde.processes import leads
from bayes_windsde.processes.blend import Provider, blended, lacking, learn_blend
from bayes_windsde.processes.clock import Clock
from bayes_windsde.processes.inputs import InputTerms, Target, angle, learn_inputs
from bayes_windsde.processes.jacobi.stretch import growth

_PENALTIES = (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 1e6)
"""The ridge penalties tried, in days' worth of data that say the raw forecast is right."""

_FEWEST_SEGMENTS = 5
_HOURLY_MEMORY, _RAMP_WEIGHT = np.exp(-3 / 24), 4.0
_HUBER, _TELLING = 2.0, 0.2


def _terms(p: Floats, step: pd.Timedelta, clock: Floats) -> dict[str, Floats]:
    """What the correction is made of, for (segments, points) forecasts that start at `clock` (in days).

    Saved fits hold coefficients by these names, so a term's meaning must never change.
    """
    per_hour = HOUR / step

    def smooth(hours: float) -> Floats:
        return gaussian_filter1d(p, hours * per_hour, axis=1, mode="nearest")

    level, room = 2 * p - 1, np.sqrt(p * (1 - p) + 0.01)
    turn = 2 * np.pi * (clock[:, None] + np.arange(p.shape[1]) * (step / DAY))
    return {
        # Bias that depends on the level: a cubic, with two terms that vanish in a calm.
        "constant": np.ones_like(p),
        "forecast": p,
        "middle": 4 * p * (1 - p),
        "square": level**2,
        "cube": level**3,
        # Detail that the forecast shows but cannot know.
        "smooth_90min": smooth(1.5) - p,
        "smooth_5h": smooth(5) - p,
        "segment_mean": p.mean(axis=1, keepdims=True) - p,
        # A forecast that comes early or late, as hourly means do when they are read as instants.
        "slope": np.gradient(smooth(1), axis=1) * per_hour,
        # Bias by time of day, such as curtailment on windy nights.
        "day_sine": room * np.sin(turn),
        "day_cosine": room * np.cos(turn),
        "level_sine": room * level * np.sin(turn),
        "level_cosine": room * level * np.cos(turn),
    }


def _more_terms(terms: dict[str, Floats], data: Segments, age: float | None) -> dict[str, Floats]:
    """An old run deserves less trust, and a share of a low sun is another thing than one of a high sun."""
    more: dict[str, Floats] = {}
    if age is not None:
        lead = leads.log_lead(data, age)
        more |= {f"lead_{name}": lead * terms[name] for name in ("constant", "forecast", "smooth_5h", "segment_mean")}
    if data.sun is not None:
        low = np.exp(-data.sun / 0.05)
        more |= {"sun": data.sun, "sun_low": low, "sun_low_forecast": low * terms["forecast"]}
    return terms | more


def _of_input(one: InputTerms, terms: dict[str, Floats], data: Segments) -> dict[str, Floats]:
    """An input's terms are made for the angle, whose change moves the power by this slope."""
    slope = 2 * np.sqrt(terms["middle"] / 4 + 0.01)
    return {k: slope * v for k, v in one(data, {"centre": np.stack(list(terms.values()), axis=-1)})["centre"].items()}


@dataclass(frozen=True)
class Recalibration:
    """A correction to add to the forecast, and how the errors about it grow.

    Attributes
    ----------
    zone, opening
        The training days' `Clock`.
    age, growth, middle
        With lead times: a run's usual age in hours. Errors grow as exp(growth * (log lead - middle)).
    explained
        For each of `inputs`, the variance that it explains, over the variance that is left.
    blend, left
        The other providers, whose blend is what is corrected; and the variance of the angle that is left.
    """

    coefficients: dict[str, float]
    penalty: float
    zone: str | None
    opening: float | None
    age: float | None = None
    growth: float = 0.0
    middle: float = 0.0
    inputs: Sequence[InputTerms] = ()
    explained: Sequence[float] = ()
    blend: Sequence[Provider] = ()
    left: float = 1.0

    @classmethod
    def from_dict(cls, saved: Mapping) -> Self:
        inputs = [InputTerms.from_dict(one) for one in saved.get("inputs", [])]
        return cls(**{**saved, "inputs": inputs, "blend": [Provider(*one) for one in saved.get("blend", [])]})

    def __call__(self, data: Segments) -> Floats:
        """The expected production, NaN where there is no forecast."""
        data, clock = blended(data, self.blend), Clock(self.zone, self.opening).starts(data)
        own = _more_terms(_terms(truncated(data.forecast, 0.0), data.step, clock), data, self.age)
        terms = own | {name: term for one in self.inputs for name, term in _of_input(one, own, data).items()}
        return np.clip(data.forecast + sum(c * terms[name] for name, c in self.coefficients.items()), 0, 1)

    def stretch(self, data: Segments) -> Floats | None:
        """How many times the usual error each point's is, for its lead time and its missing inputs."""
        more = lacking(data, self.blend) / self.left
        more += sum(share * one.missing(data) for one, share in zip(self.inputs, self.explained, strict=True))
        if self.age is None and not more.any():
            return None
        older = 0.0 if self.age is None else self.growth * (leads.log_lead(data, self.age) - self.middle)
        return np.exp(older) * np.sqrt(1 + more)

    @classmethod
    def learn(cls, data: Segments) -> tuple[Self, Floats]:
        """The correction, and each training day's expected production as learned from the other days.

        The SDE is fitted around the latter, so that its spread is that of errors on unseen days.
        """
        measured = int((~np.isnan(data.observed + data.forecast)).any(axis=1).sum())
        if measured < _FEWEST_SEGMENTS:
            raise DataError(
                f"Recalibrating the forecast needs at least {_FEWEST_SEGMENTS} segments to train on, and has "
                f"{measured}. Give more days: twice as many for a split, which trains on every other one. "
                "Or use recalibrate=False (fit --no-recalibrate)."
            )
        repeats = 10 * (HOUR / data.step)
        data = blended(data, blend := learn_blend(data, repeats))
        p = truncated(data.forecast, 0.0)
        clock = Clock.of(data)
        age, rest = leads.usual_age(data), angle(data.observed) - angle(data.forecast)
        own = _more_terms(_terms(p, data.step, clock.starts(data)), data, age)
        target = Target(np.stack(list(own.values()), axis=-1), rest)
        inputs = learn_inputs(data, {"centre": target}, repeats) if data.inputs else []
        # One penalty serves all terms here, so an input that tells nothing is left out.
        inputs = [one for one in inputs if one.key.kind != "other_forecasts" and one.shrinkage["centre"] > _TELLING]
        each = [_of_input(one, own, data) for one in inputs]
        terms = own | {name: term for some in each for name, term in some.items()}

        # Points a quarter of an hour apart say all that finer ones do.
        thin = max(1, round(HOUR / 4 / data.step))
        x = np.stack([term[:, ::thin] for term in terms.values()], axis=-1)
        error = (data.observed - data.forecast)[:, ::thin]
        weight = np.where(np.isnan(error), 0, 1 / (p * (1 - p) + 0.05)[:, ::thin])
        y = np.nan_to_num(error)

        # Fit the hourly changes as well as the levels, so that ramps gain too.
        lag = max(1, round(HOUR / (thin * data.step)))
        x, y = (np.concatenate([a, a[:, lag:] - _HOURLY_MEMORY * a[:, :-lag]], axis=1) for a in (x, y))
        weight = np.concatenate([weight, _RAMP_WEIGHT * np.minimum(weight[:, lag:], weight[:, :-lag])], axis=1)

        coefficients, held_out, penalty = _robust_ridge(x, y, weight)
        correction = sum(c[:, None] * term for c, term in zip(held_out.T, terms.values(), strict=True))
        centre, found = np.clip(data.forecast + correction, 0, 1), dict(zip(terms, coefficients.tolist(), strict=True))
        left = np.nanmean((data.observed - centre) ** 2) + 1e-12
        explained = [float(np.mean(sum(found[k] * term for k, term in some.items()) ** 2) / left) for some in each]
        learned = cls(found, penalty, *clock, inputs=inputs, explained=explained, blend=blend)
        if blend:
            learned = replace(learned, left=float(np.nanmean((angle(data.observed) - angle(centre)) ** 2)) + 1e-12)
        if age is not None:
            lead = leads.log_lead(data, age)
            middle = float(lead[~np.isnan(rest)].mean())
            learned = replace(learned, age=age, growth=growth(data.observed, centre, lead), middle=middle)
        return learned, centre


def _robust_ridge(x: Floats, y: Floats, weight: Floats) -> tuple[Floats, Floats, float]:
    """Ridge regression with Huber's weights, so that a curtailed afternoon does not set the bias."""
    coefficients, held_out, penalty = _ridge(x, y, weight)
    for _ in range(3):
        size = np.abs(y - x @ coefficients) * np.sqrt(weight) + 1e-12
        huber = np.minimum(1, _HUBER * np.median(size[weight > 0]) / size)
        coefficients, held_out, penalty = _ridge(x, y, weight * huber)
    return coefficients, held_out, penalty


def _ridge(x: Floats, y: Floats, weight: Floats) -> tuple[Floats, Floats, float]:
    """The coefficients, those without each segment in turn, and the penalty that leaving segments out chose."""
    weighted = (x * weight[..., None]).swapaxes(1, 2)
    gram, moment = weighted @ x, weighted @ y[..., None]
    scale = np.diag(np.diag(gram.mean(axis=0)) + 1e-9)

    def without_each(penalty: float) -> Floats:
        return np.linalg.solve(gram.sum(axis=0) - gram + penalty * scale, moment.sum(axis=0) - moment)

    # The strongest penalty within half a standard error of the best: a few weeks can show a bias by chance.
    losses = np.array([(beta * (gram @ beta - 2 * moment)).sum(axis=(1, 2)) for beta in map(without_each, _PENALTIES)])
    gaps = losses - losses[losses.sum(axis=1).argmin()]
    best = _PENALTIES[np.flatnonzero(gaps.mean(axis=1) <= 0.5 * gaps.std(axis=1) / np.sqrt(len(x)))[-1]]
    coefficients = np.linalg.solve(gram.sum(axis=0) + best * scale, moment.sum(axis=0))
    return coefficients[:, 0], without_each(best)[..., 0], float(best)
