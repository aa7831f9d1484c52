"""Every past morning once more: each segment is predicted as `predict` would have, from the fit then in use."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from bayes_windsde._checks import warn
from bayes_windsde.backtesting.schedule import Schedule
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.model import BaseModel
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.portfolio.correlation import learned_factors
from bayes_windsde.portfolio.model import Portfolio
from bayes_windsde.portfolio.paths import checked_sites, joined
from bayes_windsde.predict.ensemble import Ensemble, Simulated, Stitched
from bayes_windsde.predict.joint import PortfolioScenarios
from bayes_windsde.predict.request import PathSource, Request, checked_segments
from bayes_windsde.predict.scenarios import Scenarios
from bayes_windsde.predict.screening import screened

_CAUTIONS = 5

type Fits = Mapping[str, Predictor]


class Subject(NamedTuple):
    """A site or a portfolio, as a backtest sees either. A lone site's name is "".

    Attributes
    ----------
    sources
        Makes the sites' paths belong together, given their fits and their days.
    scenarios
        What the user gets for the sites' paths.
    """

    model: BaseModel
    sites: dict[str, Segments]
    sources: Callable[[Fits, Mapping[str, Segments]], Mapping[str, PathSource]]
    scenarios: Callable[[Mapping[str, Ensemble]], Scenarios | PortfolioScenarios]


def subject(model: BaseModel | Portfolio, data: Segments | Mapping[str, Segments]) -> Subject:
    if isinstance(model, Portfolio):
        return Subject(
            model.model,
            checked_sites(data),
            lambda fits, ahead: joined(fits, learned_factors(fits), ahead),
            PortfolioScenarios,
        )
    if not isinstance(model, BaseModel):
        raise ModelError(f"backtest takes a model, such as LatentModel() or fit.model, not {type(model).__name__}.")
    return Subject(model, {"": checked_segments(data)}, lambda fits, _: fits, lambda paths: Scenarios(paths[""]))


def replayed(
    what: Subject, schedule: Schedule, refits: list[Fits], requests: Mapping[str, Request]
) -> dict[str, Ensemble]:
    """`refits` has each period's new fits, and `requests` each site's tested segments."""
    fits: dict[str, Predictor] = {}
    parts: dict[str, list[Ensemble]] = {name: [] for name in requests}
    cautions: list[str] = []
    for period, new in zip(schedule.periods, refits, strict=True):
        fits |= new
        sources = what.sources({name: fits[name] for name in period.rows}, {k: requests[k].data for k in period.rows})
        for name, rows in period.rows.items():
            if len(rows):
                own = np.searchsorted(schedule.tested(name), rows)
                parts[name].append(part := Simulated(sources[name], requests[name][own]))
                cautions += screened(part.data, part.source.train)[1]
    warn(cautions[:_CAUTIONS] + [f"{len(cautions) - _CAUTIONS} more warnings on inputs."] * (len(cautions) > _CAUTIONS))
    return {name: Stitched(requests[name].data, own) for name, own in parts.items()}
