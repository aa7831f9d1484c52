"""How far apart two paths are, over all sites and segments, without holding the paths."""

from collections.abc import Iterable, Mapping
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from bayes_windsde._types import Floats
from bayes_windsde.evaluation.quantiles import quantiles
from bayes_windsde.predict.ensemble import Ensemble
from bayes_windsde.predict.selection import Distances
from bayes_windsde.predict.summing import calendar

_ENERGY = 0.5
"""How much a difference in energy counts, beside one in the course of the power."""
_TAIL = 0.05
"""What lies beyond this quantile, on either side, counts once more. Otherwise too few paths go there for a reserve."""
_BLOCK, _FEATURES = 128, 256
"""Matrix products of about this size run at full speed in little memory."""


class _Sum:
    """A sum of Euclidean distances from the first `candidates` paths to all, one view of the paths at a time."""

    def __init__(self, candidates: int, paths: int) -> None:
        self.distances, self._products = (np.zeros((candidates, paths), np.float32) for _ in range(2))
        self._norms = np.zeros(paths, np.float32)
        self._waiting: list[NDArray[np.float32]] = []
        self._blocks = [slice(k, min(k + _BLOCK, candidates)) for k in range(0, candidates, _BLOCK)]

    def look(self, view: Floats) -> None:
        """Add centred (features, paths) to the view under way."""
        self._waiting.append(view.astype(np.float32))
        self._norms += np.square(self._waiting[-1]).sum(axis=0)
        if sum(map(len, self._waiting)) >= _FEATURES:
            self._multiply()

    def _multiply(self) -> None:
        if self._waiting:
            view, self._waiting = np.vstack(self._waiting), []
            for block in self._blocks:
                self._products[block] += view[:, block].T @ view

    def spread(self) -> float:
        return float(np.sqrt(self._norms.mean()))

    def close(self, size: float) -> None:
        """Add the view's distances, scaled to a spread of `size`, and begin the next view."""
        self._multiply()
        if spread := self.spread():
            for block in self._blocks:
                squares = self._norms[block, None] + self._norms - 2 * self._products[block]
                self.distances[block] += np.sqrt(np.maximum(squares, 0)) * np.float32(size / spread)
        self._products[:], self._norms[:] = 0, 0


def _tails(power: Floats, weights: Floats | None) -> Floats:
    """How far each of the (points, paths) lies under the low quantile, and over the high one, centred."""
    low, high = quantiles(power, [_TAIL, 1 - _TAIL], weights)[..., None]
    beyond = np.maximum(np.vstack([low - power, power - high]), 0)
    return beyond - beyond.mean(axis=1, keepdims=True)


def _add_day(distances: _Sum, sites: Iterable[Floats], weights: Floats | None) -> tuple[float, Floats]:
    """Return the day's spread, by which it counts, and the paths' total energy less its mean."""
    total, energies = np.zeros((1, 1)), []
    for power in sites:
        centred = np.nan_to_num(power - power.mean(axis=1, keepdims=True))
        distances.look(centred)
        total = total + centred
        energies.append(np.trapezoid(centred, axis=0))
    size, energy = distances.spread(), np.array(energies)
    distances.close(size)
    views = [(energy, _ENERGY), (_tails(total, weights), 1)]
    if len(energy) > 1:
        views += [(total, 1), (energy.sum(axis=0, keepdims=True), _ENERGY)]
    for view, share in views:
        distances.look(view)
        distances.close(share * size)
    return size, energy.sum(axis=0)


def distances_of(sites: Mapping[str, Ensemble], candidates: int) -> Distances:
    """(candidates, paths). Each day adds the sites' power and energy, and the total's power, energy and tails."""
    first = next(iter(sites.values()))
    distances, variance, energy = _Sum(candidates, first.count), 0.0, np.zeros(first.count)
    visits = calendar({name: site.data for name, site in sites.items()}).visits(sites)
    for _, day in groupby(visits, lambda visit: visit[0]):
        size, own = _add_day(distances, (sites[name].power(row) for _, name, row in day), first.weights)
        variance, energy = variance + size**2, energy + own
    distances.look(energy[None])
    distances.close(_ENERGY * np.sqrt(variance))
    return distances.distances
