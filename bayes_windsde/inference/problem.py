"""A model bound to its training data."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from bayes_windsde import _checks
from bayes_windsde._checks import DAY, Duration, Seed, spell
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.predict.baseline import Baseline
from bayes_windsde.predict.given import known_points
from bayes_windsde.predict.process import Process, stride
from bayes_windsde.predict.scenarios import Scenarios
from bayes_windsde.processes.jacobi.evaluate import Evaluator, Params
from bayes_windsde.processes.jacobi.likelihoods import LIKELIHOODS
from bayes_windsde.processes.jacobi.recalibration import Recalibration
from bayes_windsde.processes.jacobi.transitions import EDGE, Transitions, make_transitions

if TYPE_CHECKING:
    from bayes_windsde.inference.model import Model


def _segments(data: Any) -> Segments:
    if not isinstance(data, Segments):
        hint = "Take one of the pair (train, test)." if isinstance(data, tuple) else "Use read or Segments.from_frame."
        raise DataError(f"Expected Segments, not {type(data).__name__}. {hint}")
    if not len(data):
        raise DataError("No segment is selected. Check the slice or mask.")
    return data


@dataclass(frozen=True, eq=False)
class Problem:
    """`centre` is what the process follows on the training days: the forecast, recalibrated or not."""

    model: "Model"
    data: Segments
    centre: Floats
    recalibration: Recalibration | None

    @classmethod
    def of(cls, model: "Model", data: Segments) -> Self:
        data = _segments(data)
        recalibration, centre = Recalibration.learn(data) if model.recalibrate else (None, data.forecast)
        problem = cls(model, data, centre, recalibration)
        if not problem.transitions.used.any():
            raise DataError(
                "There is nothing to fit: no segment has two measurements with a forecast between them"
                + (f" at multiples of the horizon of {model.horizon}" if model.horizon else "")
                + ". Fit on measured history; a forecast alone is for predict."
            )
        _checks.warn(problem.notes)
        return problem

    @cached_property
    def transitions(self) -> Transitions:
        model, data = self.model, self.data
        span, open_ends = stride(model._horizon, data.step), LIKELIHOODS[model._key].open_ends
        return make_transitions(data.observed, self.centre, data.step / DAY, model.epsilon, span, open_ends)

    @property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.model._key, self.transitions)

    @property
    def observed(self) -> Floats:
        """The (segments, transitions) measurements that are scored, the early transition's first."""
        t = self.transitions
        return np.column_stack([t.first_observed, t.observed]) if self.model.initial else t.observed

    @property
    def used(self) -> NDArray[np.bool_]:
        t = self.transitions
        return np.column_stack([t.opening[2] > 0, t.used]) if self.model.initial else t.used

    @property
    def points(self) -> NDArray[np.int64]:
        """The point of a segment at which each transition ends."""
        return np.append(0, self.transitions.target) if self.model.initial else self.transitions.target

    @property
    def coords(self) -> dict[str, Any]:
        return {"segment": np.arange(len(self.data)), "transition": np.arange(len(self.points))}

    @property
    def notes(self) -> list[str]:
        """What the likelihood does to the data, beyond what the reading says."""
        notes, horizon, step = [], self.model._horizon, self.data.step
        if moved := self.transitions.moved:
            notes.append(
                f"{moved:,} measurements lie at exactly 0 or 1, where this likelihood has no finite density. They "
                f"count as {EDGE:g} inside. With many of them, Model 2 with the Beta proxy is the safer choice."
            )
        if horizon is not None and horizon > (length := (self.data.forecast.shape[1] - 1) * step):
            notes.append(f"The horizon of {spell(horizon)} is longer than a segment, so {spell(length)} is used.")
        elif horizon is not None and (used := stride(horizon, step) * step) != horizon:
            notes.append(
                f"The horizon of {spell(horizon)} is no multiple of the data's step, so {spell(used)} is used."
            )
        return notes


def as_params(values: Mapping[str, Any]) -> Params:
    """From the stated parameters to those of the numerics."""
    return Params(values["theta0"], values["theta0"] * values["alpha"], values.get("delta"), values.get("sigma"))


def checked_params(values: Mapping[str, Any], segments: int, positive: bool = False) -> Params:
    arrays = {}
    for name, value in values.items():
        try:
            array = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            array = np.array(np.nan)
        if not ((array > 0) & np.isfinite(array) if positive else array >= 0).all():
            raise ModelError(f"{name} must be a positive number, not {value!r}.")
        if array.ndim > 1 or array.size not in (1, segments):
            each = f", or one for each of the {segments} segments" if segments > 1 else ""
            raise ModelError(f"{name} has shape {array.shape}. Give one number{each}.")
        arrays[name] = array
    with np.errstate(over="ignore", invalid="ignore"):
        return as_params(arrays)


def scenarios(
    problem: Problem, draws: Params, data: Segments, paths: int, random_seed: Seed, given: Duration | None
) -> Scenarios:
    data, model = _segments(data), problem.model
    if np.isnan(data.forecast).all():
        raise DataError("There is no forecast to predict from. Check the forecast column and the days selected.")
    process = Process(model._key, model.epsilon, model._horizon, draws, problem.recalibration)
    seed, count = _checks.seed(random_seed), _checks.count(paths, "paths")
    return Scenarios(data, seed, process, Baseline(problem.data), count, known_points(data, given))
