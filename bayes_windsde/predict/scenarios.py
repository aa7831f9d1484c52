"""Simulated power, and what users ask of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from bayes_windsde._checks import Duration, duration, probabilities, spell, warn
from bayes_windsde._display import Displayed, Facts
from bayes_windsde._files import PathLike
from bayes_windsde._types import Floats, Mask
from bayes_windsde.data import ceilings
from bayes_windsde.data.known import hindsight
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError
from bayes_windsde.evaluation.quantiles import edges, reserves
from bayes_windsde.predict import tables
from bayes_windsde.predict.bids import Cost, bids
from bayes_windsde.predict.energy import energies
from bayes_windsde.predict.ensemble import Ensemble
from bayes_windsde.predict.loss import LEGEND, loss_of
from bayes_windsde.predict.network import only_generator, set_up
from bayes_windsde.predict.reduction import Reduced, reduced

if TYPE_CHECKING:
    from pypsa import Network

    from bayes_windsde.evaluation.scores import Scores

LEVELS = (0.5, 0.9, 0.99)


def start_of(continued: Mask, recalling: Mask, some: str) -> str:
    """What the paths know besides the forecast. `some` says where, given a count."""
    uses = {"a measurement": continued, "recent errors": recalling}
    used = [f"from {what} {some.format(where.sum())}" for what, where in uses.items() if where.any()]
    return ", and ".join(used) or "from the forecast alone"


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios(Displayed):
    """Possible courses of the power on each segment, as `Fit.predict` returns them.

    Paths are made from the seed one segment at a time, whenever they are needed. Only `paths` holds
    them all at once.
    """

    ensemble: Ensemble

    @property
    def data(self) -> Segments:
        """The segments that were predicted."""
        return self.ensemble.data

    @property
    def random_seed(self) -> int:
        """The seed that makes these paths again."""
        return self.ensemble.seed

    @property
    def weights(self) -> Floats:
        """Each path's probability. They sum to 1, and are equal until `reduce`."""
        return self.ensemble.probabilities()

    def __reduce__(self) -> tuple[type, tuple[Ensemble]]:
        return type(self), (self.ensemble,)

    @cached_property
    def paths(self) -> xr.DataArray:
        """(segment, time, path) fractions of capacity: NaN without a forecast, the measurements up to `given`."""
        values = np.empty((*self.data.forecast.shape, self.ensemble.count))
        for i, day in enumerate(self.ensemble.days()):
            values[i] = day
        coords = tables.coordinates(self.data) | {
            "path": np.arange(self.ensemble.count),
            "weight": ("path", self.weights),
        }
        return xr.DataArray(values, coords, ("segment", "time", "path"), name="power")

    @property
    def baseline(self) -> "Scenarios":
        """The same prediction by empirical error quantiles and a Gaussian copula, from the same training days.

        That of reduced scenarios is reduced to as many paths.
        """
        return Scenarios(self.ensemble.baseline())

    def _quantiles(self, probs: Sequence[float]) -> Floats:
        """(probs, segments, points)."""
        return np.stack([self.ensemble.quantiles(i, probs) for i in range(len(self.data))], axis=1)

    def _by_time(self, columns: Mapping[str, float]) -> pd.DataFrame:
        return tables.by_time(self.data, dict(zip(columns, self._quantiles(list(columns.values())), strict=True)))

    def bands(self, levels: float | Sequence[float] = LEVELS) -> xr.Dataset:
        """Central pointwise bands, in fractions of capacity.

        Returns
        -------
        xarray.Dataset
            `lower` and `upper` (level, segment, time), and `median` (segment, time).
        """
        levels = probabilities(levels, "levels")
        values, dims = self._quantiles(edges(levels)), ("level", "segment", "time")
        variables = {"lower": (dims, values[1::2]), "upper": (dims, values[2::2]), "median": (dims[1:], values[0])}
        return xr.Dataset(variables, tables.coordinates(self.data) | {"level": levels})

    def to_frame(self, levels: float | Sequence[float] = LEVELS) -> pd.DataFrame:
        """The bands as a table in the input's unit, one row to a time stamp.

        Where one segment ends as the next begins, the row is the later one's. Segments that overlap
        further keep their own rows, told apart by the columns `segment` and, with a deadline, `lead_day`.
        The columns `ceiling` and `curtailed` are there if the data have them.
        """
        return self._by_time(tables.band_columns(probabilities(levels, "levels")))

    def quantiles(self, probs: float | Sequence[float] = (0.1, 0.5, 0.9)) -> pd.DataFrame:
        """Quantiles in the input's unit, one row to a time stamp. Power stays under column `q10` 10% of the time."""
        return self._by_time(tables.quantile_columns(probabilities(probs, "probs")))

    def reserve(self, level: float = 0.99) -> pd.DataFrame:
        """The reserve to hold around the forecast, in the input's unit, one row to a time stamp.

        `up` covers a shortfall under the forecast with probability `level`, and `down` a surplus. Each is one-sided
        and never negative. `score` says how often they were exceeded. With `available`, they are around the column
        `expected`: the forecast for the part of the plant that is in service.
        """
        level, *others = probabilities(level, "level")
        if others:
            raise ModelError("reserve takes one level, such as 0.99. Call it once for each.")
        if isinstance(self.ensemble, Reduced) and 1 - level < self.weights.min():
            text = f"Each of these {self.ensemble.count} paths weighs more than {1 - level:.3g}, so this reserve"
            warn([f"{text} only reaches the outermost one and may be too small. Take it before reduce."])
        expected = ceilings.expected(self.data)
        up, down = reserves(expected, *self._quantiles([1 - level, level]))
        centre = {} if self.data.available is None else {"expected": expected}
        return tables.by_time(self.data, centre | {"up": up, "down": down})

    def energy(self) -> xr.DataArray:
        """Each path's energy, (segment, path), in the input's unit times hours: MWh for MW.

        For data that were read, each stamp starts an interval, and a segment's energy is the sum of its intervals.
        The paper's tables and bare arrays hold instants, which are joined by straight lines.

        The coordinate `hours` is the time that it covers, which is short where a forecast is missing,
        or a measurement before `given`. With no such time the energy is NaN. The coordinate `weight` is each path's
        probability.
        """
        return energies(self.ensemble)

    def bid(self, surplus: Cost, shortfall: Cost, period: Duration = "1h") -> pd.Series:
        """The energy to offer in each market period, in the input's unit times hours, by the period's start.

        It has the least expected imbalance cost: the quantile of the paths' energy in that period at
        surplus / (surplus + shortfall). Where segments overlap, the newest one bids. A period with only part of
        a forecast is NaN.

        Parameters
        ----------
        surplus, shortfall
            What is lost on each MWh delivered above the bid, and on each one missing: numbers, or series by time.
        period
            Periods follow the local clock. Those longer than an hour count from the start of the segment's day.
        """
        return bids(self.ensemble, surplus, shortfall, period)

    def ramp_probability(self, threshold: float, within: Duration = "1h", direction: str = "either") -> xr.DataArray:
        """For each segment, the chance that power changes by more than `threshold` within some period `within`.

        It is NaN for a segment with no forecast to make a ramp from.

        Parameters
        ----------
        threshold
            In the input's unit: MW if the data were read with a capacity in MW, else a fraction.
        direction
            "up", "down" or "either". After `given`, only the ramps still to come count.
        """
        signs = {"up": [1], "down": [-1], "either": [1, -1]}.get(direction)
        if signs is None or not (isinstance(threshold, Real) and threshold > 0):
            raise ModelError('A ramp needs a positive threshold, and a direction of "up", "down" or "either".')
        lags = duration(within, "within") // self.data.step
        if lags < 1:
            raise ModelError(
                f"within={within!r} is under the data's step of {spell(self.data.step)}. Give a longer time."
            )
        chances = []
        for day, scale, known in zip(self.ensemble.days(), tables.scale(self.data), self.ensemble.known, strict=True):
            power, exceeded = (day * scale[:, None])[max(known, 0) :], np.zeros(self.ensemble.count, bool)
            compared = False
            for lag in range(1, min(lags + 1, len(power))):
                change = power[lag:] - power[:-lag]
                compared |= bool(np.isfinite(change[:, 0]).any())
                exceeded |= np.any([(sign * change > threshold).any(axis=0) for sign in signs], axis=0)
            chances.append(np.average(exceeded, weights=self.ensemble.weights) if compared else np.nan)
        return xr.DataArray(chances, tables.coordinates(self.data, time=False), "segment", name="ramp_probability")

    def score(self, levels: float | Sequence[float] = LEVELS) -> "Scores":
        """Score the paths against the measurements, beside the baseline. Use days that the fit has not seen.

        The night, full outages and curtailed measurements are left out, and counted.
        """
        from bayes_windsde.evaluation.scores import Paths, score

        data, levels = self.data, probabilities(levels, "levels")
        ahead = np.arange(data.observed.shape[1]) > self.ensemble.known[:, None]
        measured = ahead & ~np.isnan(data.forecast + data.observed)
        if trained := (self.ensemble.trained() & measured.any(axis=1)).sum():
            warn([f"The fit was trained on {trained} of these segments, which flatters its scores. Test on others."])
        warn(hindsight(data, self.ensemble.notice))
        model, baseline = (Paths(each.days(), each.weights) for each in (self.ensemble, self.ensemble.baseline()))
        return score(model, baseline, data, measured, levels, self.random_seed)

    def reduce(self, paths: int = 20) -> "Scenarios":
        """A few of the paths, with `weights`, that stand for all of them. `loss` says how well.

        A path is kept or dropped over all segments at once, so reduce only the days that you schedule.
        """
        return Scenarios(reduced({"": self.ensemble}, paths)[""])

    @cached_property
    def loss(self) -> pd.DataFrame | None:
        """What `reduce` lost in a segment's energy and in the reserves, in the input's unit. None if not reduced.

        `full` and `reduced` are means over the segments or times, and `error` is their mean absolute difference.
        `random_error` is that of as many paths taken at random.
        """
        return loss_of(self.ensemble) if isinstance(self.ensemble, Reduced) else None

    def to_pypsa(self, network: "Network", generator: str | None = None) -> "Network":
        """Give a PyPSA network a scenario for each path, with its weight and `p_max_pu`, and return that network.

        Snapshots are taken as UTC if the data have a time zone, and as written if not. On an error, the network
        is unchanged.

        Parameters
        ----------
        generator
            By default the network's only one, or the only one whose carrier, or else whose name, has the word "wind".
        """
        set_up(network, {only_generator(network, generator, self.data.sun is not None): self.ensemble})
        return network

    def save(self, path: PathLike) -> None:
        """Write every path in the input's unit, as .csv, .parquet or .nc, one segment at a time.

        Reduced paths have their weights beside them: `weight_0` for `path_0`, or the coordinate `weight`.
        """
        from bayes_windsde.predict.export import write_paths

        write_paths(path, self.ensemble)

    def _facts(self) -> Facts:
        return [
            ("Paths", self.ensemble.describe()),
            ("Segments", tables.extent(self.data, len(self.data))),
            *([] if self.data.start is None else [("Period", tables.period([self.data]))]),
            ("Start", start_of(self.ensemble.known >= 0, self.ensemble.recalled, "in {:,} of them")),
            *([] if self.loss is None else [("Loss", f"Below, {LEGEND}")]),
        ]

    def _table(self) -> pd.DataFrame | None:
        return self.loss
