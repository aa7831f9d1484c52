"""The latent process as a `Process`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.inference.parameters import Values
from bayes_windsde.inference.protocol import NOTHING_TO_FIT, Advice, Learned
from bayes_windsde.predict.request import Request
from bayes_windsde.processes.clock import Clock
from bayes_windsde.processes.latent import margins
from bayes_windsde.processes.latent.likelihood import DynamicsLikelihood
from bayes_windsde.processes.latent.margins import TERMS, Design
from bayes_windsde.processes.latent.paths import Paths
from bayes_windsde.processes.latent.recent import LEAD, Habits
from bayes_windsde.processes.latent.stages import TwoStage
from bayes_windsde.processes.latent.terms import terms_of

if TYPE_CHECKING:
    from bayes_windsde.processes.latent.model import LatentModel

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


@dataclass(frozen=True, eq=False)
class Latent(TwoStage):
    """`mode` holds the margins' best coefficients. `whole` is the training data, of which `data` may be a part."""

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
        # In place, since a copy would have to build the design and the recaps again.
        object.__setattr__(process, "mode", process.best_coefficients())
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

    @property
    def terms(self) -> Mapping[str, tuple[str, ...]]:
        return TERMS

    @cached_property
    def recalled(self) -> tuple[Floats, Floats]:
        """The training segments' recaps of recent errors, and the weights in them."""
        return self.habits.recaps(self.data, [self.whole], LEAD)

    def design_for(self, data: Segments, sources: Sequence[Segments]) -> Design:
        return margins.design(data, terms_of(data, self.habits.clock), self.habits.recaps(data, sources, LEAD)[0])

    def design(self) -> Design:
        """Made anew each time, since it is fifty times the size of the data."""
        return margins.design(self.data, terms_of(self.data, self.habits.clock), self.recalled[0])

    @property
    def courses(self) -> DynamicsLikelihood:
        return self.dynamics_likelihood

    def maker(self, draws: Values, request: Request) -> Paths:
        return Paths(self, draws, request)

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
