"""A moving ceiling, from outages or from the sun: divide by it, model the share, and multiply back."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.segments import Segments, Selector


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Shares(Segments):
    """Power as a share of the ceiling, which is what a process models. `plant` is what it was made from."""

    plant: Segments

    def __getitem__(self, which: Selector) -> Self:
        return replace(super().__getitem__(which), plant=self.plant[which])


def plant(data: Segments) -> Segments:
    """The inverse of `shares`."""
    return data.plant if isinstance(data, Shares) else data


def _share(power: Floats, ceiling: Floats | None) -> Floats:
    return power if ceiling is None else np.minimum(power / np.where(ceiling > 0, ceiling, np.nan), 1)


def shares(data: Segments, lower_bounds: bool = False) -> Segments:
    """Under a ceiling of zero nothing is measured. Nor is it when curtailed, unless `lower_bounds` are wanted."""
    if isinstance(data, Shares) or (data.ceiling is None and data.curtailed is None):
        return data
    observed, allowed_for = _share(data.observed, data.ceiling), data.ceiling if data.forecast_derated else data.sun
    if data.curtailed is not None:
        observed = np.where(data.curtailed & ~(lower_bounds & (observed > 0)), np.nan, observed)
    inputs = {k: _share(grid, allowed_for) if k.kind == "other_forecasts" else grid for k, grid in data.inputs.items()}
    own: dict[str, Any] = {"observed": observed, "forecast": _share(data.forecast, allowed_for), "inputs": inputs}
    return Shares(**{each.name: getattr(data, each.name) for each in fields(data)} | own, plant=data)


def expected(data: Segments) -> Floats:
    """The forecast for the part of the plant that is in service."""
    return data.forecast if data.available is None or data.forecast_derated else data.forecast * data.available


def judged(data: Segments) -> Mask:
    """The points at which a band can be right or wrong: not at night, in a full outage or under curtailment."""
    free = np.ones(data.forecast.shape, bool) if data.ceiling is None else data.ceiling > 0
    return free if data.curtailed is None else free & ~data.curtailed
