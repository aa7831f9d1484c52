"""A process with draws of its parameters: all that prediction needs."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayes_windsde._checks import Duration, Seed
from bayes_windsde._types import Floats
from bayes_windsde.data.ceilings import plant
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference import parameters
from bayes_windsde.inference.parameters import Values
from bayes_windsde.inference.protocol import AnyProcess
from bayes_windsde.predict.ensemble import simulated
from bayes_windsde.predict.request import DayMaker, Request, requested
from bayes_windsde.predict.scenarios import Scenarios
from bayes_windsde.predict.streams import fit_stream


@dataclass(frozen=True, eq=False)
class Predictor:
    """The draws may come from NUTS or from a normal approximation, or be a single point."""

    process: AnyProcess
    draws: Values

    @property
    def train(self) -> Segments:
        return plant(self.process.data)

    def chosen(self, request: Request) -> Values:
        """One draw for each path. A path keeps its draw on every segment."""
        order = np.random.default_rng(fit_stream(request.seed, self.train)).permutation(parameters.count(self.draws))
        return parameters.draw(self.draws, np.resize(order, request.paths))

    def maker(self, request: Request) -> DayMaker:
        return self.process.maker(self.chosen(request), request)

    def predict(
        self,
        data: Segments,
        paths: int,
        *,
        random_seed: Seed = None,
        given: Duration | None = None,
        history: Segments | None = None,
        notice: Duration | None = None,
    ) -> Scenarios:
        return Scenarios(simulated(self, requested(data, paths, random_seed, given, history, notice)))


def flat_draws(process: AnyProcess, posterior: xr.Dataset) -> dict[str, Floats]:
    """A copy of the process's parameters, chain after chain."""
    return {
        p.name: np.array(posterior[p.name].transpose("chain", "draw", ...)).reshape(-1, *p.shape)
        for p in process.parameters
    }
