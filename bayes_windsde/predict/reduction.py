"""A few weighted paths in place of many."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from bayes_windsde import _checks
from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError
from bayes_windsde.predict.distances import distances_of
from bayes_windsde.predict.ensemble import Ensemble
from bayes_windsde.predict.selection import select
from bayes_windsde.predict.summing import common_unit

_CANDIDATES, _FEWEST_CANDIDATES, _PAIRS = 2000, 200, 20_000_000
"""Paths are in random order, so the first ones will do to choose from. They are still compared with all."""


class Reduced(Ensemble):
    """The paths `picks` of `full`, with weights."""

    weights: Floats

    def __init__(self, full: Ensemble, picks: Integers, weights: Floats) -> None:
        self.full, self.picks, self.weights = full, picks, weights
        self.data, self.count, self.seed, self.known = full.data, len(picks), full.seed, full.known
        self.notice = full.notice

    @property
    def recalled(self) -> Mask:
        return self.full.recalled

    def day(self, i: int) -> Floats:
        return self.full.day(i)[:, self.picks]

    @cached_property
    def _baseline(self) -> Ensemble:
        return reduced({"": self.full.baseline()}, self.count)[""]

    def baseline(self) -> Ensemble:
        """Reduced to as many paths, since fewer paths score worse."""
        return self._baseline

    def training(self, i: int) -> Segments:
        return self.full.training(i)

    def trained(self) -> Mask:
        return self.full.trained()

    def describe(self) -> str:
        weights = " to ".join(dict.fromkeys(f"{w:.3g}" for w in (self.weights.min(), self.weights.max())))
        return f"{self.count:,} of {self.full.count:,}, with weights of {weights}, seed {self.seed}"


def unreduced(ensemble: Ensemble) -> Ensemble:
    return ensemble.full if isinstance(ensemble, Reduced) else ensemble


def reduced(sites: Mapping[str, Ensemble], paths: int) -> dict[str, Ensemble]:
    """The same `paths` paths of every site, with the same weights."""
    first, count = next(iter(sites.values())), _checks.count(paths, "paths")
    if count > first.count:
        raise ModelError(f"Cannot keep {count:,} of {first.count:,} paths. Keep fewer, or predict more.")
    common_unit({name: site.data for name, site in sites.items()})
    picks, weights = np.arange(count), first.probabilities()
    if count < first.count:
        candidates = max(min(_CANDIDATES, _PAIRS // first.count), _FEWEST_CANDIDATES, 2 * count)
        picks, weights = select(distances_of(sites, min(candidates, first.count)), weights, count)
    if isinstance(first, Reduced):
        picks = first.picks[picks]
    return {name: Reduced(unreduced(site), picks, weights) for name, site in sites.items()}
