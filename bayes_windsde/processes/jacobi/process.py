"""The paper's SDE as a `Process`."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bayes_windsde._checks import DAY, spell
from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.inference.parameters import Parameter, Values
from bayes_windsde.inference.priors import parse
from bayes_windsde.inference.protocol import Advice, AnyProcess, Geometry, Learned, Process, Tensors
from bayes_windsde.predict.request import DayMaker, Request
from bayes_windsde.processes import day_types
from bayes_windsde.processes.jacobi import paths
from bayes_windsde.processes.jacobi.evaluate import Evaluator, Params
from bayes_windsde.processes.jacobi.geometry import geometry
from bayes_windsde.processes.jacobi.likelihoods import LIKELIHOODS, Key
from bayes_windsde.processes.jacobi.recalibration import Recalibration
from bayes_windsde.processes.jacobi.stretch import stretched
from bayes_windsde.processes.jacobi.sums import summing_kernel
from bayes_windsde.processes.jacobi.transitions import EDGE, Transitions, make_transitions

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

    from bayes_windsde.processes.jacobi.model import Model

GLOSSARY = {
    "theta0": ("per day", "the least rate at which an error fades"),
    "alpha": ("no unit", "the size of the noise, relative to theta0"),
    "theta0_alpha": ("per day", "how fast new error arises"),
    "delta": ("days", "how long before a day's start the error was zero"),
    "sigma": ("no unit", "the spread of log theta0_alpha across days"),
}


def stated_names(model: "Model") -> tuple[str, ...]:
    return ("theta0", "alpha", *["delta"] * model.initial, *["sigma"] * model.day_types)


def is_plain(model: "Model") -> bool:
    """One of the paper's models, with nothing that calibration adds."""
    return not (model.horizon or model.recalibrate or model.day_types)


def as_params(values: Mapping[str, Any]) -> Params[Any]:
    """From arrays or tensors by name to what the numerics take."""
    g = values["theta0_alpha"] if "theta0_alpha" in values else values["theta0"] * values["alpha"]
    return Params(values["theta0"], g, values.get("delta"), values.get("sigma"))


@dataclass(frozen=True, eq=False)
class Jacobi(Process["Model"]):
    """`centre` is what the process follows on the training days: the forecast, recalibrated or not."""

    name = "jacobi"

    centre: Floats
    recalibration: Recalibration | None

    @classmethod
    def learn(cls, model: "Model", data: Segments) -> Self:
        recalibration, centre = Recalibration.learn(data) if model.recalibrate else (None, data.forecast)
        process = cls(model, data, centre, recalibration)
        if not process.transitions.used.any():
            raise DataError(
                "There is nothing to fit: no segment has two measurements with a forecast between them"
                + (f" at multiples of the horizon of {model.horizon}" if model.horizon else "")
                + ". Fit on measured history; a forecast alone is for predict."
            )
        return process

    @classmethod
    def restore(cls, model: "Model", data: Segments, learned: Learned) -> Self:
        saved: Any = learned.facts["recalibration"]
        return cls(model, data, learned.arrays["centre"], saved and Recalibration.from_dict(saved))

    @property
    def learned(self) -> Learned:
        saved = None if self.recalibration is None else asdict(self.recalibration)
        return Learned({"recalibration": saved}, {"centre": self.centre})

    @cached_property
    def parameters(self) -> list[Parameter]:
        return [Parameter(name, parse(getattr(self.model.priors, name))) for name in stated_names(self.model)]

    def with_derived(self, values: Mapping[str, Any]) -> dict[str, Any]:
        theta0, alpha = values["theta0"], values["alpha"]
        return {"theta0": theta0, "alpha": alpha, "theta0_alpha": theta0 * alpha, **values}

    @cached_property
    def geometry(self) -> Geometry:
        return geometry(self)

    @property
    def key(self) -> Key:
        return self.model.dynamics, self.model.likelihood

    def _stride(self, step: pd.Timedelta) -> int:
        """How many steps of the data one transition spans."""
        return 1 if self.model.horizon is None else max(1, round(pd.Timedelta(self.model.horizon) / step))

    def laid_out(self, observed: Floats, centre: Floats, step: pd.Timedelta) -> Transitions:
        open_ends = LIKELIHOODS[self.key].open_ends
        return make_transitions(observed, centre, step / DAY, self.model.epsilon, self._stride(step), open_ends)

    def stretch(self, data: Segments) -> Floats | None:
        return None if self.recalibration is None else self.recalibration.stretch(data)

    def levelled(self, data: Segments, centre: Floats) -> Floats:
        """The measurements as the SDE describes them: with the errors that they would have at the usual lead time."""
        factor = self.stretch(data)
        return stretched(data.observed, centre, None if factor is None else 1 / factor)

    @cached_property
    def transitions(self) -> Transitions:
        return self.laid_out(self.levelled(self.data, self.centre), self.centre, self.data.step)

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.key, self.transitions)

    @property
    def points(self) -> Integers:
        return np.append(0, self.transitions.target) if self.model.initial else self.transitions.target

    @cached_property
    def used(self) -> Mask:
        t = self.transitions
        return np.column_stack([t.opening[2] > 0, t.used]) if self.model.initial else t.used

    def pointwise(self, values: Values) -> Floats:
        return self.evaluator.pointwise(as_params(values))

    @cached_property
    def _sums(self) -> Callable[[Floats], tuple[float, Floats, Floats]]:
        t, kernel = self.transitions, summing_kernel(self.key)
        rest = self.model.initial, t.epsilon, t.observed, *t.table, t.first_observed, t.opening
        return lambda flat: kernel(flat, *rest)

    def total(self, flat: Floats) -> tuple[float, Floats]:
        return self._sums(flat)[:2]

    def scores(self, values: Values) -> tuple[Floats, Floats]:
        table = self._sums(self.layout.flat(values))[2]
        return table[:, 0], table[:, 1:]

    def by_segment(self, values: Values) -> Floats:
        return self.scores(values)[0]

    def graph(self, values: Tensors) -> "TensorVariable":
        from bayes_windsde.processes.jacobi.graph import LikelihoodGraph

        return LikelihoodGraph(self.key, self.transitions, self.model.backend).pointwise(as_params(values))

    @property
    def needs_pymc(self) -> bool:
        return self.model.backend == "scan"

    def maker(self, draws: Values, request: Request) -> DayMaker:
        return paths.maker(self, as_params(draws), request)

    def replicate(self, values: Values, rng: np.random.Generator) -> Floats:
        drawn, factor = paths.replicate(self, as_params(values), rng), self.stretch(self.data)
        return stretched(drawn, self.centre[:, self.points], None if factor is None else factor[:, self.points])

    def residuals(self, values: Values) -> Floats:
        params = replace(as_params(values), delta=None)
        products = params.g * day_types.factors(np.asarray(params.sigma or 0.0))
        mean, variance = np.tensordot(day_types.WEIGHTS, [paths.moments(self, params, g) for g in products], 1)
        return np.where(self.transitions.used, (self.transitions.observed - mean) / np.sqrt(variance), np.nan)

    @property
    def notes(self) -> list[str]:
        notes, step = [], self.data.step
        if moved := self.transitions.moved:
            notes.append(
                f"{moved:,} measurements lie at exactly 0 or 1, where this likelihood has no finite density. They "
                f"count as {EDGE:g} inside. With many of them, Model 2 with the Beta proxy is the safer choice."
            )
        if self.recalibration is None and any(key.kind != "provider_quantiles" for key in self.data.inputs):
            notes.append(
                "This model uses the main forecast alone. LatentModel() and Model.calibrated() use more inputs."
            )
        if self.model.horizon is None:
            return notes
        if (horizon := pd.Timedelta(self.model.horizon)) > (length := (self.data.forecast.shape[1] - 1) * step):
            notes.append(f"The horizon of {spell(horizon)} is longer than a segment, so {spell(length)} is used.")
        elif (used := self._stride(step) * step) != horizon:
            notes.append(
                f"The horizon of {spell(horizon)} is no multiple of the data's step, so {spell(used)} is used."
            )
        return notes

    @property
    def advice(self) -> Advice:
        one_type = not self.model.day_types
        return Advice(
            influence="Model.calibrated() lets days differ." * one_type,
            paths="LatentModel() (--model latent) has smooth paths that reach zero and capacity.",
            spread="For bands, use LatentModel() or Model.calibrated()." * one_type,
            bands=(
                "This is the paper's model, whose bands are too narrow on real data. "
                "Fit with --model latent, or with --calibrated."
            )
            * is_plain(self.model),
            watched=("theta0_alpha",),
        )

    @property
    def glossary(self) -> Mapping[str, tuple[str, str]]:
        return GLOSSARY

    def differs(self, other: AnyProcess) -> str | None:
        if self.model.initial != other.model.initial:
            return "only one includes each segment's first measurement. Give both the same `initial`"
        if not np.array_equal(self.points, other.points):
            return "their transitions differ in length. Give both the same `horizon`"
        own, theirs = (one.stretch(one.data) if isinstance(one, Jacobi) else None for one in (self, other))
        if (own is None) != (theirs is None) or (own is not None and not np.array_equal(own, theirs)):  # type: ignore[arg-type]
            return "they scale the errors differently by lead time. Compare them in a backtest"
        return None
