"""Where `Scenarios` get their paths: one segment at a time, made again whenever they are needed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_windsde._checks import warn
from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.ceilings import shares
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.sun import from_forecast_alone, relit
from bayes_windsde.data.text import printable
from bayes_windsde.evaluation.quantiles import quantiles
from bayes_windsde.evaluation.unseen import seen
from bayes_windsde.predict.baseline import Baseline
from bayes_windsde.predict.request import DayMaker, PathSource, Request
from bayes_windsde.predict.screening import screened
from bayes_windsde.predict.streams import branch, day_keys, fit_stream


class Ensemble(ABC):
    """`count` paths for each segment of `data`. `known` is the point that each continues from, or -1."""

    data: Segments
    count: int
    seed: int
    known: Integers
    weights: Floats | None = None
    """None for a sample, whose paths are equally likely."""
    notice: pd.Timedelta | None = None
    """As the user gave it: None stands for the data's own deadline."""

    @abstractmethod
    def day(self, i: int) -> Floats:
        """(points, paths) fractions of capacity: NaN without a forecast, and the measurements up to `known`."""

    @abstractmethod
    def baseline(self) -> "Ensemble":
        """The baseline's answer to the same question, from the same training days."""

    @abstractmethod
    def training(self, i: int) -> Segments:
        """The data that segment i's source learned from."""

    @abstractmethod
    def trained(self) -> Mask:
        """Which segments the paths' source was trained on."""

    @property
    def recalled(self) -> Mask:
        """Which segments' paths use recent errors."""
        return np.zeros(len(self.data), bool)

    def days(self) -> Iterator[Floats]:
        return map(self.day, range(len(self.data)))

    def probabilities(self) -> Floats:
        return np.full(self.count, 1 / self.count) if self.weights is None else self.weights.copy()

    def power(self, i: int) -> Floats:
        """`day(i)` in the input's unit."""
        return self.day(i) if self.data.capacity is None else self.day(i) * self.data.capacity[i, :, None]

    def quantiles(self, i: int, probs: Sequence[float]) -> Floats:
        """(probs, points) of segment i."""
        return quantiles(self.day(i), probs, self.weights)

    def describe(self) -> str:
        return f"{self.count:,} for each segment, seed {self.seed}"


class Simulated(Ensemble):
    """One source's paths."""

    def __init__(self, source: PathSource, request: Request) -> None:
        self.source, self.request = source, request
        self.data, self.count, self.seed, self.known = request.data, request.paths, request.seed, request.known
        self.notice = request.notice

    def __reduce__(self) -> tuple[type, tuple[PathSource, Request]]:
        return type(self), (self.source, self.request)

    @cached_property
    def _prepared(self) -> tuple[DayMaker, np.random.SeedSequence, list[tuple[int, int, int]]]:
        train, past = self.source.train, self.request.past
        if train.inputs:  # a bad input of last week would pass for the forecast's latest errors
            past = past.changed(lambda earlier: screened(earlier, shares(train))[0])
        request = replace(self.request, data=screened(self.data, train)[0], past=past).for_process()
        return self.source.maker(request), fit_stream(self.seed, self.source.train), day_keys(self.data)

    @cached_property
    def _ceiling(self) -> Floats | None:
        return self.data.ceiling

    @property
    def recalled(self) -> Mask:
        return getattr(self._prepared[0], "recalled", super().recalled)

    def day(self, i: int) -> Floats:
        maker, stream, keys = self._prepared
        day = maker(i, branch(stream, *keys[i]))
        if self._ceiling is not None:
            day *= self._ceiling[i, :, None]
        day[np.isnan(self.data.forecast[i])] = np.nan
        day[: self.known[i] + 1] = self.data.observed[i, : self.known[i] + 1, None]
        return day

    def baseline(self) -> Ensemble:
        return Simulated(Baseline(self.source.train), self.request)

    def training(self, i: int) -> Segments:
        return self.source.train

    def trained(self) -> Mask:
        return seen(self.data, self.source.train)


def simulated(source: PathSource, request: Request, site: str = "") -> Simulated:
    """With the warnings that a user of these paths needs. `site` is the name in a portfolio."""
    data = request.data
    if data.sun is not None and from_forecast_alone(data):
        data = relit(data, [source.train], request.notice)
    cautions = [*screened(data, source.train)[1], *from_forecast_alone(data)]
    warn(f"{printable(site)}: {text}" if site else text for text in cautions)
    return Simulated(source, replace(request, data=data))


class Stitched(Ensemble):
    """Several ensembles, one after the other in time. `data` holds their segments in that order."""

    def __init__(self, data: Segments, parts: Sequence[Ensemble]) -> None:
        self.data, self.parts, self.count, self.seed = data, parts, parts[0].count, parts[0].seed
        self.known = np.concatenate([part.known for part in parts])
        self.notice = parts[0].notice
        self._places = [(part, i) for part in parts for i in range(len(part.data))]

    @property
    def recalled(self) -> Mask:
        return np.concatenate([part.recalled for part in self.parts])

    def day(self, i: int) -> Floats:
        part, own = self._places[i]
        return part.day(own)

    def baseline(self) -> Ensemble:
        return Stitched(self.data, [part.baseline() for part in self.parts])

    def training(self, i: int) -> Segments:
        part, own = self._places[i]
        return part.training(own)

    def trained(self) -> Mask:
        return np.concatenate([part.trained() for part in self.parts])
