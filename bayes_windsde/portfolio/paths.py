"""Joint paths: each site is simulated as it is alone, but part of its shocks are the day's common factors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_windsde._checks import DAY
from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.grids import length_of
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.portfolio.correlation import Factors
from bayes_windsde.portfolio.weather import RunningWeather, Weather
from bayes_windsde.predict.lineup import staggered
from bayes_windsde.predict.request import DayMaker, Request
from bayes_windsde.predict.summing import calendar
from bayes_windsde.processes.latent.paths import Paths


@dataclass(frozen=True, eq=False)
class Site:
    """A `PathSource` for the site at `index` among the factors' loadings."""

    predictor: Predictor
    weather: Weather
    index: int

    @property
    def train(self) -> Segments:
        return self.predictor.train

    def maker(self, request: Request) -> DayMaker:
        alone = self.predictor.maker(request)
        assert isinstance(alone, Paths)
        return _Joint(self, request, alone, alone.recalled)


@dataclass(frozen=True, eq=False)
class _Joint:
    site: Site
    request: Request
    alone: Paths
    recalled: Mask

    def __call__(self, i: int, seed: np.random.SeedSequence) -> Floats:
        site, request, alone = self.site, self.request, self.alone
        shared = site.weather.shared(site.index, site.predictor.draws, request.seed, request.data, i, alone.lanes)
        return alone(i, seed, shared)


def joined(
    predictors: Mapping[str, Predictor], factors: Factors, ahead: Mapping[str, Segments] | None = None
) -> dict[str, Site]:
    """`ahead` are the days to predict, which may be staggered where the training days were not."""
    trains = {name: site.train for name, site in predictors.items()}
    asked, weather = next(iter((ahead or trains).values())), Weather(factors)
    if asked.start is not None and (staggered(trains) or staggered(ahead or trains)):
        begun = next(iter(trains.values())).start
        weather = RunningWeather(factors, 0 if begun is None else begun[0].value, -(-length_of(asked) // DAY))
    return {name: Site(predictor, weather, index) for index, (name, predictor) in enumerate(predictors.items())}


def checked_sites(sites: Segments | Mapping[str, Segments]) -> dict[str, Segments]:
    """Sites with names of text, on one grid."""
    if not isinstance(sites, Mapping):
        raise DataError(f"A portfolio takes {{name: Segments}}, as read_sites gives, not {type(sites).__name__}.")
    calendar(sites)
    staggered(sites)
    if odd := [name for name in sites if not isinstance(name, str)]:
        raise DataError(f"A site's name must be text, not {odd[0]!r}. Use str(name).")
    return dict(sites)
