"""Further inputs, the availability and the curtailment flag, put on the forecast's grid."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_windsde._types import Floats, Integers, Mask
from bayes_windsde.data.account import Log
from bayes_windsde.data.assembly.availability import Availability, dated
from bayes_windsde.data.assembly.gather import gather
from bayes_windsde.data.assembly.merge import Power
from bayes_windsde.data.assembly.outage_tables import Site, given_availability, says_lost
from bayes_windsde.data.assembly.scale import MARGIN
from bayes_windsde.data.assembly.steps import Forecast, find_step
from bayes_windsde.data.assembly.timeline import Series
from bayes_windsde.data.grids import Input, silent
from bayes_windsde.data.options import Options
from bayes_windsde.data.parsing.units import factor
from bayes_windsde.data.text import counted, listing, option, quote
from bayes_windsde.errors import DataError

_ROUNDING = 0.005


@dataclass(frozen=True)
class Beside:
    """The series, and the segments' `time`, `capacity` and `deadlines`. `real` is false for padding."""

    series: dict[Input | str, list[Series]]
    power: Power
    time: Integers
    real: Mask
    capacity: Floats
    deadlines: Integers
    site: Site
    log: Log

    @property
    def step(self) -> int:
        return int(self.time[0, 1] - self.time[0, 0])

    def stretches(self, where: Mask) -> str:
        """Name the times that are marked."""
        times, show = np.unique(self.time[where]), self.power.clock.show
        runs = np.split(times, np.flatnonzero(np.diff(times) > self.step) + 1)
        named = [" to ".join(dict.fromkeys(map(show, run[[0, -1]]))) for run in runs[:4]]
        return listing(named + [""] * (len(runs) - len(named)), 4)

    def _in_unit(self, unit: str, step: int) -> Floats | float:
        """What turns a power into the unit of the measurements."""
        if unit == "%":
            return self.capacity / 100
        return factor(unit, step, self.power.unit, self.power.observed_step or self.power.forecast.step)

    def inputs(self, forecast: Floats) -> dict[Input, Floats]:
        found = {key: self._input(key, own) for key, own in self.series.items() if isinstance(key, Input)}
        for key, values in found.items():
            if (gaps := (np.isnan(values) & ~np.isnan(forecast))[:, :-1]).any():
                text = f"{_named(key)} is missing at {counted(gaps.sum(), 'point')} that have a forecast"
                self.log.add("warning", gaps.sum(), f"{text}: {self.stretches(np.pad(gaps, ((0, 0), (0, 1))))}.")
        levels = [grid for key, grid in found.items() if key.kind == "provider_quantiles"]
        if any((low > high + 1e-9).sum() > (low < high).sum() for low, high in pairwise(levels)):
            raise DataError(
                f"{self.log.source}: a lower quantile lies above a higher one. Check {option('provider_quantiles')}."
            )
        for key in (key for key in found if key.kind == "other_forecasts"):
            if (dead := silent(found[key], forecast)).any():
                text = f"{_named(key)} is near zero beside the forecast, and is not used there"
                times = self.stretches(dead[:, None] & self.real)
                self.log.add("warning", dead.sum(), f"{text}: {times}. Check its feed and its unit.")
        return found

    def _input(self, key: Input, series: list[Series]) -> Floats:
        rows, unit = gather(series, "forecast", self.power.clock, self.log)
        if not len(rows):
            return np.full(self.time.shape, np.nan)
        issued, time = rows["issued"].to_numpy(), rows["time"].to_numpy()
        values: NDArray = rows["value"].to_numpy()
        if key.kind == "direction":
            if np.abs(values).max() > 360 or (len(values) > 100 and np.abs(values).max() <= 2 * np.pi + 0.01):
                text = f"{_named(key)} runs from {values.min():g} to {values.max():g}, but is taken for degrees."
                self.log.add("warning", 1, f"{text} Give one column, from 0 to 360.")
            values = np.exp(1j * np.radians(values))  # so that a line from 350 to 10 passes north
        runs = Forecast(issued, time, values, find_step(time, issued) or self.step)
        values = np.where(self.real, runs.known(self.deadlines, self.time, self.step).values, np.nan)
        if key.kind in ("weather", "direction"):
            return values if key.kind == "weather" else np.degrees(np.angle(values)) % 360
        share = values * self._in_unit(unit, runs.step) / self.capacity
        if (far := np.abs(share - 0.5) > 0.5 + MARGIN).any():
            text = f"{_named(key)} lies far outside the capacity, and is not used there: {self.stretches(far)}."
            self.log.add("warning", far.sum(), f"{text} Check its unit.")
        near = (np.abs(share - 0.5) > 0.5) & ~far
        self.log.add(
            "clipped", near.sum(), f"{counted(near.sum(), 'value')} of {_named(key)} just outside the capacity."
        )
        return np.where(far, share if key.kind == "other_forecasts" else np.nan, np.clip(share, 0, 1))

    def curtailed(self, observed: Floats) -> Mask | None:
        if "curtailed" not in self.series:
            return None
        marked = np.zeros(self.time.shape, bool)
        for frame in (one.frame for one in self.series["curtailed"]):
            flagged = np.unique(frame["time"][frame["exclude"] > 0])
            # A list of flagged times alone shows its step only where some follow each other.
            own = find_step(np.unique(frame["time"])) or 1
            own = own if own <= 3600 or (frame["exclude"] == 0).any() else 1
            marked |= np.searchsorted(flagged, self.time + self.step) > np.searchsorted(
                flagged, self.time - own, "right"
            )
        marked &= ~np.isnan(observed)
        count = len(np.unique(self.time[marked]))
        self.log.add("info", count, f"{counted(count, 'measurement')} under curtailment, so only a lower bound.")
        if (share := marked.sum() / max(np.isfinite(observed).sum(), 1)) > 0.5:
            text = (
                f"{share:.0%} of the measurements are flagged as curtailed. Any mark but an empty one, 0, no or false"
            )
            self.log.add("warning", 1, f"{text} is a flag. Check {option('curtailed')}.")
        return marked

    def _availability(self, options: Options) -> Availability | None:
        if self.series.get("available"):
            rows, unit = gather(self.series["available"], "forecast", self.power.clock, self.log)
            return dated(rows, says_lost(self.series["available"][0].part.roles["forecast"], self.log), unit, True)
        if options.available is None or "available" in self.series:
            return None
        return given_availability(options.available, options, self.power.clock, self.site, self.log)

    def available(self, options: Options, observed: Floats, forecast: Floats) -> Floats | None:
        """The fraction of capacity in service, as announced by each deadline."""
        if (source := self._availability(options)) is None:
            return None
        unit = source.unit or ("" if self.power.capacity is None else self.power.capacity.unit)
        capacity = self.capacity / self._in_unit(unit, self.step)
        power, uncovered = source.at(self.time, self.deadlines, capacity)
        share, wanted = np.nan_to_num(power / capacity, nan=1.0), ~np.isnan(forecast)
        advice = f"Give {option('available')} as the power in service, in the unit of the capacity."
        if (wrong := wanted & (np.abs(share - 0.5) > 0.5 + _ROUNDING)).any():
            raise DataError(
                f"{self.log.source}: the availability lies outside 0 to the capacity, such as {power[wrong][0]:,.6g} "
                f"against {capacity[wrong][0]:,.6g}, at {self.stretches(wrong)}. {advice}"
            )
        share = np.clip(share, 0, 1)
        if not source.unit and not source.lost and 0 < source.value.max(initial=0) <= 1 < capacity.min() / 20:
            raise DataError(
                f"{self.log.source}: the availability is at most {source.value.max():g} against a capacity of "
                f"{capacity.min():,.6g}, as a fraction would be, at {self.stretches(wanted & (share < 1))}. {advice}"
            )
        if 0 < share[wanted].max() < 0.02 or (
            (over := observed > share + 0.02).sum() > max(np.isfinite(observed).sum() / 2, 12)
        ):
            raise DataError(
                f"{self.log.source}: the availability is at most {share[wanted].max():.2%} of the capacity, and too "
                f"low for the power at {self.stretches(wanted & (np.fmax(observed, forecast) > share))}. {advice}"
            )
        if over.any():
            text = f"{counted(over.sum(), 'measurement')} exceed the availability, and count as all of it"
            self.log.add("warning", over.sum(), f"{text}: {self.stretches(over)}. Check {option('available')}.")
        uncovered[:, -1] = False
        if (uncovered := uncovered & wanted).any():
            text = f"The availability does not cover the forecast at {self.stretches(uncovered)}. Its last known value"
            self.log.add("warning", uncovered.sum(), f"{text} holds there, or else the capacity. Extend it.")
        _check_derating(share, observed, forecast, options.forecast_derated, self.log)
        return share


def _named(key: Input) -> str:
    return f"The vendor's quantile {key.name}" if key.kind == "provider_quantiles" else f"The input {quote(key.name)}"


def _check_derating(share: Floats, observed: Floats, forecast: Floats, derated: bool, log: Log) -> None:
    """A forecast that allows for outages stays under the availability, and needs no scaling down."""
    out = (share < 0.8) & (share > 0) & ~np.isnan(observed + forecast)
    if out.sum() < 48:
        return
    plain, scaled = (np.abs(observed - own)[out].mean() for own in (forecast, forecast * share))
    under = (forecast <= share + 0.02)[out].mean() > 0.99
    if not derated and under and plain < 0.85 * scaled:
        text = (
            "During outages the forecast fits better as it is than scaled down, so it seems to allow for them already."
        )
        log.add("warning", 1, f"{text} If so, give {option('forecast_derated', True)}.")
    elif derated and not under and scaled < plain:
        text = "During outages the forecast exceeds the availability, so it seems to be for the whole plant."
        log.add("warning", 1, f"{text} If so, leave out {option('forecast_derated')}.")


def check_disguise(inputs: dict[Input, Floats], observed: Floats, forecast: Floats, log: Log) -> None:
    """No forecast leaves only a fraction of the error that another does. Ranks see through a change of unit."""
    for key, values in inputs.items():
        if key.kind == "direction" or (both := ~np.isnan(values + observed + forecast) & (observed > 0)).sum() < 100:
            continue
        ranks = pd.DataFrame({"input": values[both], "forecast": forecast[both], "observed": observed[both]})
        left = 1 - ranks.corr("spearman")["observed"] ** 2
        if left["input"] < min(0.05, 0.2 * left["forecast"]):
            text = f"{_named(key)} follows the measurements far more closely than a forecast can, so it seems to be"
            log.add(
                "warning",
                1,
                f"{text} measured too. Its scores would be far too good. Leave it out of {option(key.kind)}.",
            )
