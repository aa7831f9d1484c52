"""The paths of several sites' total."""

from collections.abc import Iterable, Mapping
from functools import reduce
from itertools import groupby

import numpy as np

from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.known import Past
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import DataError
from bayes_windsde.predict.baseline import Baseline
from bayes_windsde.predict.ensemble import Ensemble, Simulated, Stitched
from bayes_windsde.predict.request import Request
from bayes_windsde.predict.summing import lined_up, summed


class Total(Ensemble):
    """The sum of the sites' paths, weighted by capacity, at the times that all have. They must be unreduced."""

    def __init__(self, sites: Mapping[str, Ensemble]) -> None:
        self.sites, first = sites, next(iter(sites.values()))
        data = {name: site.data for name, site in sites.items()}
        self.data, self.count, self.seed = summed(data, quiet=True), first.count, first.seed
        self._lineup, self.notice = lined_up(data), first.notice
        # The total is known up to its last measurement before the first point that some site has to predict.
        points = np.arange(self.data.observed.shape[1])
        each = (self._lineup.taken(k, points <= site.known[:, None], True) for k, site in enumerate(sites.values()))
        settled = np.logical_and.accumulate(reduce(np.logical_and, each), axis=1)
        self.known = np.where(np.isfinite(self.data.observed) & settled, points, -1).max(axis=1)

    def _members(self, i: int) -> list[tuple[Ensemble, int]]:
        return list(zip(self.sites.values(), self._lineup.rows[i].tolist(), strict=True))

    def day(self, i: int) -> Floats:
        total = np.zeros((self.data.forecast.shape[1], self.count))
        for k, site in enumerate(self.sites.values()):
            for row, own, here in self._lineup.pieces(i, k):
                total[here] += site.power(row)[own]
        if self._lineup.places is not None:
            total[np.any([places[i] < 0 for places in self._lineup.places], axis=0)] = np.nan
        total /= len(self.sites) if self.data.capacity is None else self.data.capacity[i, :, None]
        return total

    def training(self, i: int) -> Segments:
        trains = {name: site.training(row) for name, (site, row) in zip(self.sites, self._members(i), strict=True)}
        try:
            train = summed(trains, quiet=True)
            if np.isnan(train.observed - train.forecast).all():
                raise DataError("There is no time at which all are measured. Train them on a common period.")
        except DataError as error:
            raise DataError(f"The total's baseline learns from the sum of the sites' training days. {error}") from None
        return train

    def baseline(self) -> Ensemble:
        """One baseline for the summed series. A sum of the sites' own would take them to be independent."""
        parts = []
        for _, run in groupby(range(len(self.data)), lambda i: [site.training(row) for site, row in self._members(i)]):
            rows = list(run)
            request = Request(
                self.data[rows], self.count, self.seed, self.known[rows], Past.of(self.data[rows], []), self.notice
            )
            parts.append(Simulated(Baseline(self.training(rows[0])), request))
        return Stitched(self.data, parts)

    @property
    def recalled(self) -> Mask:
        return self._at_any_site(site.recalled for site in self.sites.values())

    def trained(self) -> Mask:
        return self._at_any_site(site.trained() for site in self.sites.values())

    def _at_any_site(self, masks: Iterable[Mask]) -> Mask:
        return np.any([mask[rows] for mask, rows in zip(masks, self._lineup.rows.T, strict=True)], axis=0)
