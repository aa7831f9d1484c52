"""The latent process as a `Process`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bayes_windsde._types import Integers
from bayes_windsde.data.known import Past
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.inference.parameters import Values
from bayes_windsde.inference.protocol import NOTHING_TO_FIT, Advice, Learned
from bayes_windsde.predict.request import Request
from bayes_windsde.processes.inputs import InputTerms, unused
from bayes_windsde.processes.latent import effects, margins
from bayes_windsde.processes.latent.margins import Design
from bayes_windsde.processes.latent.paths import Paths
from bayes_windsde.processes.latent.recent import RecentErrors, UsualErrors
from bayes_windsde.processes.latent.spells import spell_share
from bayes_windsde.processes.latent.stages import TwoStage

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
    """The margins' terms and the recent errors. `TwoStage` has the likelihood.

    Attributes
    ----------
    mode
        The margins' best coefficients.
    whole
        The training data, of which `data` may be a part.
    spell
        The share of the score's variance that lasts for days.
    """

    name = "latent"
    takes_lower_bounds = True

    usual: UsualErrors
    mode: Values
    whole: Segments
    spell: float = 0.0

    @classmethod
    def unfitted(cls, model: "LatentModel", data: Segments) -> Self:
        """With its terms, but no mode yet."""
        if (np.isnan(data.observed + data.forecast) | (False if data.curtailed is None else data.curtailed))[
            :, :-1
        ].all():
            raise DataError(NOTHING_TO_FIT)
        return cls(model, data, UsualErrors.learn(data), {}, data)

    @classmethod
    def learn(cls, model: "LatentModel", data: Segments) -> Self:
        process = cls.unfitted(model, data)
        # In place, since a copy would have to build the design and the recent errors again.
        object.__setattr__(process, "mode", process.best_coefficients())
        object.__setattr__(process, "spell", spell_share(data, margins.expected_scores(*process.normal_scores[:2])))
        return process

    @classmethod
    def restore(cls, model: "LatentModel", data: Segments, learned: Learned) -> Self:
        saved: Any = learned.facts["margins"]
        usual = UsualErrors.from_dict(saved["usual_errors"] if "usual_errors" in saved else saved["habits"])
        process = cls(model, data, usual, {}, data, saved.get("spell", 0.0))
        mode = {name: np.array([saved["mode"][name][term] for term in own]) for name, own in process.terms.items()}
        object.__setattr__(process, "mode", mode)
        return process

    @property
    def learned(self) -> Learned:
        mode = {name: dict(zip(terms, self.mode[name].tolist(), strict=True)) for name, terms in self.terms.items()}
        facts: dict[str, Any] = {"mode": mode, "usual_errors": asdict(self.usual), "spell": self.spell}
        return Learned({"margins": facts})

    def part(self, rows: Integers) -> Self:
        return replace(self, data=self.data[rows])

    @property
    def inputs(self) -> Sequence[InputTerms]:
        return self.usual.regressors.inputs

    @cached_property
    def terms(self) -> Mapping[str, tuple[str, ...]]:
        return margins.term_names(self.usual.regressors(self.data[:1]))

    @cached_property
    def recent_errors(self) -> RecentErrors:
        """Those of the training segments."""
        return self.usual.recent(self.data, Past.of(self.data, [self.whole]))

    def design_for(self, data: Segments, past: Past) -> Design:
        return margins.design(self.usual.regressors(data), self.usual.recent(data, past).means)

    def design(self) -> Design:
        """Made anew each time, since it is fifty times the size of the data."""
        return margins.design(self.usual.regressors(self.data), self.recent_errors.means)

    def provider_weights(self, draws: Values) -> pd.DataFrame | None:
        return effects.provider_weights(self, draws)

    def weather_effects(self, draws: Values) -> dict[str, pd.DataFrame]:
        return effects.weather_effects(self, draws)

    def maker(self, draws: Values, request: Request) -> Paths:
        return Paths(self, draws, request)

    @property
    def notes(self) -> list[str]:
        unstamped = "The data have no time stamps, so recent errors are not used. Segments.from_frame gives them."
        return [unstamped] * (self.data.start is None) + unused(self.data, self.inputs)

    @property
    def advice(self) -> Advice:
        return Advice(paths="Check the history for spikes, frozen values and curtailment, and see the backtest.")

    @property
    def glossary(self) -> Mapping[str, tuple[str, str]]:
        return _GLOSSARY
