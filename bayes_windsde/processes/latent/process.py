"""The latent process as a `Process`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.inference.objective import Objective
from bayes_windsde.inference.parameters import Parameter, Values
from bayes_windsde.inference.priors import parse
from bayes_windsde.inference.protocol import NOTHING_TO_FIT, Advice, Geometry, Learned, Process, Tensors
from bayes_windsde.numerics.arrays import NUMPY
from bayes_windsde.predict.request import Request
from bayes_windsde.processes import day_types
from bayes_windsde.processes.clock import Clock
from bayes_windsde.processes.latent import margins
from bayes_windsde.processes.latent.dynamics import tables
from bayes_windsde.processes.latent.likelihood import Courses, Points
from bayes_windsde.processes.latent.margins import TERMS, Design
from bayes_windsde.processes.latent.paths import Paths
from bayes_windsde.processes.latent.recent import LEAD, Habits
from bayes_windsde.processes.latent.sums import COEFFICIENTS
from bayes_windsde.processes.latent.terms import terms_of
from bayes_windsde.processes.latent.tobit import STEPPED

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

    from bayes_windsde.processes.latent.model import LatentModel

_RANGES = {"memory": (0.01, 1e4), "contrast": (1e-3, 1e4), "lag": (1e-3, 100.0)}
_RANGES |= {"noise": (1e-4, 10.0), "jump_odds": (1e-4, 10.0), "jump_size": (1e-3, 100.0), "sigma": (1e-3, 4.0)}

_GLOSSARY = {
    "centre": ("prior sds", "how each term moves the middle of the band"),
    "scale": ("prior sds", "how each term widens the band"),
    "skew": ("prior sds", "how each term stretches the band upward"),
    "tail": ("prior sds", "how each term makes large errors rarer"),
    "memory": ("hours", "about how long an error lasts"),
    "contrast": ("no unit", "how much faster the fast part of an error fades than the slow part, less one"),
    "lag": ("hours", "about how long the power takes to follow the two parts"),
    "noise": ("no unit", "the size of what does not last from one point to the next, over that of the rest"),
    "jump_odds": ("no unit", "the odds that a step is a jump"),
    "jump_size": ("no unit", "the size of what a jump adds, over that of a plain step"),
    "sigma": ("no unit", "the spread across days of the log of the speed at which errors change"),
}


def _parameters(model: "LatentModel") -> list[Parameter]:
    return [Parameter(name, parse(text), name not in TERMS, TERMS.get(name, ())) for name, text in model.priors.items()]


@dataclass(frozen=True, eq=False)
class Latent(Process["LatentModel"]):
    """`mode` holds the margins' best coefficients. `whole` is the training data, of which `data` may be a part.

    The sampled likelihood is `Courses` at that mode, times `Points` relative to its own value there. So at the
    mode it is the joint density, and the draws carry the uncertainty of both the margins and the dynamics.
    """

    name = "latent"

    habits: Habits
    mode: Values
    whole: Segments

    @classmethod
    def unfitted(cls, model: "LatentModel", data: Segments) -> Self:
        """With its terms, but no mode yet."""
        if np.isnan(data.observed + data.forecast)[:, :-1].all():
            raise DataError(NOTHING_TO_FIT)
        clock = Clock.of(data)
        return cls(model, data, Habits.learn(data, clock, terms_of(data, clock)), {}, data)

    @classmethod
    def learn(cls, model: "LatentModel", data: Segments) -> Self:
        process = cls.unfitted(model, data)
        objective = Objective(process.single, "map")
        # In place, since a copy would have to build the design and the recaps again.
        object.__setattr__(process, "mode", objective.values(objective.maximise()[0]))
        return process

    @classmethod
    def restore(cls, model: "LatentModel", data: Segments, learned: Learned) -> Self:
        saved: Any = learned.facts["margins"]
        habits = Habits(**saved["habits"] | {"clock": Clock(*saved["habits"]["clock"])})
        return cls(model, data, habits, {k: np.array([saved["mode"][k][t] for t in TERMS[k]]) for k in TERMS}, data)

    @property
    def learned(self) -> Learned:
        mode = {name: dict(zip(terms, self.mode[name].tolist(), strict=True)) for name, terms in TERMS.items()}
        return Learned({"margins": {"mode": mode, "habits": asdict(self.habits)}})

    def part(self, rows: Integers) -> Self:
        return replace(self, data=self.data[rows])

    @cached_property
    def parameters(self) -> list[Parameter]:
        return _parameters(self.model)

    @cached_property
    def geometry(self) -> Geometry:
        medians = {p.name: np.array(p.prior.scipy().median()) for p in self.parameters if p.positive}
        return Geometry(ranges=_RANGES, starts=[{**self.mode, **medians}], whiten=True, target_accept=0.85)

    @cached_property
    def recalled(self) -> tuple[Floats, Floats]:
        """The training segments' recaps of recent errors, and the weights in them."""
        return self.habits.recaps(self.data, [self.whole], LEAD)

    def design_for(self, data: Segments, sources: Sequence[Segments]) -> Design:
        return margins.design(data, terms_of(data, self.habits.clock), self.habits.recaps(data, sources, LEAD)[0])

    def design(self) -> Design:
        """Made anew each time, since it is fifty times the size of the data."""
        return margins.design(self.data, terms_of(self.data, self.habits.clock), self.recalled[0])

    @cached_property
    def single(self) -> Points:
        return Points(self.data, self.design(), self.parameters[: len(TERMS)])

    @cached_property
    def courses(self) -> Courses:
        return Courses.of(self.data, self.design(), self.mode)

    @cached_property
    def _constants(self) -> Floats:
        """What each segment's log-likelihood holds that no parameter moves."""
        return self.courses.slopes - self.single.scores(self.mode)[0]

    @cached_property
    def _at_mode(self) -> Floats:
        return self.single.pointwise(self.mode)

    def pointwise(self, values: Values) -> Floats:
        densities = self.courses.pointwise(values)
        densities[self.single.at] += self.single.pointwise(values) - self._at_mode
        return densities

    def scores(self, values: Values) -> tuple[Floats, Floats]:
        flat = self.layout.flat(values)
        points, courses = self.single.table(flat), self.courses.table(flat[COEFFICIENTS:])
        return points[0] + courses[0] + self._constants, np.vstack([points[1:], courses[1:]]).T

    def by_segment(self, values: Values) -> Floats:
        return self.scores(values)[0]

    def total(self, flat: Floats) -> tuple[float, Floats]:
        (height, gradient), courses = self.single.total(flat), self.courses.table(flat[COEFFICIENTS:]).sum(axis=1)
        return height + courses[0] + self._constants.sum(), np.concatenate([gradient, courses[1:]])

    def graph(self, values: Tensors) -> "TensorVariable":
        from bayes_windsde.processes.latent.graph import sampled

        return sampled(self.single, self.courses, self.mode, values)

    def maker(self, draws: Values, request: Request) -> Paths:
        return Paths(self, draws, request)

    def _expected(self, values: Values) -> tuple[Floats, Floats, Floats]:
        """By type: its odds before each point, and the mean and the variance of the score there."""
        densities, means, variances = self.courses.filtered(values)
        return day_types.in_turn(densities)[1], means, np.maximum(variances, 1e-12)

    @cached_property
    def _margins(self) -> margins.Margins:
        return self.design()(self.mode)

    def replicate(self, values: Values, rng: np.random.Generator) -> Floats:
        odds, means, variances = self._expected(values)
        types = day_types.chosen(odds, rng.random(odds.shape[1:]))
        chance, plain, jump = tables(values, self.courses.hours).jumps[0]
        size = np.where(
            self.courses.by_segment[1] == STEPPED, np.where(rng.random(types.shape) < chance, jump, plain), 1.0
        )
        u = rng.normal(np.choose(types, means), size * np.sqrt(np.choose(types, variances)))
        return np.asarray(margins.power(NUMPY, u, self._margins))

    def residuals(self, values: Values) -> Floats:
        odds, means, variances = self._expected(values)
        mean, (u, side) = (odds * means).sum(axis=0), self.courses.by_segment
        variance = (odds * (variances + (means - mean) ** 2)).sum(axis=0)
        return np.where(np.abs(side) < 1, (u - mean) / np.sqrt(variance), np.nan)

    @property
    def notes(self) -> list[str]:
        unstamped = "The data have no time stamps, so recent errors are not used. Segments.from_frame gives them."
        return [unstamped] * (self.data.start is None)

    @property
    def advice(self) -> Advice:
        return Advice(paths="Check the history for spikes, frozen values and curtailment, and see the backtest.")

    @property
    def glossary(self) -> Mapping[str, tuple[str, str]]:
        return _GLOSSARY
