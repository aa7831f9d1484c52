"""From paths of power to energy."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bayes_windsde._checks import HOUR, warn
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.predict import tables
from bayes_windsde.predict.ensemble import Ensemble


class Metered(NamedTuple):
    """Each path's energy, or NaN, and the hours that it covers."""

    energy: Floats
    hours: float


class Meter:
    """Reading brings every stamp to the start of an interval, whose mean it holds. Other data hold instants."""

    def __init__(self, data: Segments) -> None:
        self._hours = data.step / HOUR
        self._own = tables.own_points(data) if data.reading.options else None

    def steps(self, i: int, power: Floats) -> Floats:
        """The energy of the step that each of segment i's (points, paths) starts; NaN if the segment lacks it."""
        if self._own is not None:
            return np.where(self._own[i, :, None], power * self._hours, np.nan)
        return np.vstack([(power[1:] + power[:-1]) / 2 * self._hours, np.full(power.shape[1], np.nan)])

    def total(self, i: int, power: Floats) -> Metered:
        steps = self.steps(i, power)
        covered = ~np.isnan(steps[:, 0])
        return Metered(steps[covered].sum(axis=0) * (1 if covered.any() else np.nan), covered.sum() * self._hours)


def energies(ensemble: Ensemble) -> xr.DataArray:
    data, meter = ensemble.data, Meter(ensemble.data)
    each, short = [], 0
    for i, forecast in enumerate(data.forecast):
        power = ensemble.power(i)
        short += (np.isnan(power[:, 0]) & ~np.isnan(forecast)).any()
        each.append(meter.total(i, power))
    if short:
        warn([f"Measurements before `given` are missing in {short} of the segments. Their energy lacks that time."])
    coords = tables.coordinates(data, time=False) | {
        "hours": ("segment", [own.hours for own in each]),
        "weight": ("path", ensemble.probabilities()),
    }
    return xr.DataArray(np.array([own.energy for own in each]), coords, ("segment", "path"), name="energy")
