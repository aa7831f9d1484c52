"""What a manifest asks `deliver` to make for a site or a portfolio. `fit_many` checks these keys and leaves them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from pathlib import Path
from typing import Any, Self

import pandas as pd

from bayes_windsde._checks import count, duration, probabilities
from bayes_windsde.errors import ModelError
from bayes_windsde.fleet.paths import anchored_column
from bayes_windsde.predict.scenarios import LEVELS
from bayes_windsde.predict.stale import METER_DELAY
from bayes_windsde.predict.tables import band_columns, quantile_columns

SCHEDULE_KEYS = ("refit", "meter_delay")
ORDER_KEYS = ("quantiles", "levels", "paths", "scenarios", "bid")


@dataclass(frozen=True)
class Order:
    """`columns` has the probability under each column of the bands, and `bid` the keywords of `Scenarios.bid`."""

    columns: dict[str, float]
    paths: int
    scenarios: int
    bid: dict[str, Any]
    seed: int

    @classmethod
    def of(cls, own: Mapping[str, Any], given: Mapping[str, Any], folder: Path) -> Self:
        """`given` is `own` over the defaults."""
        # `quantiles` and `levels` make one choice, so either of a site's replaces both defaults.
        choice = own if own.get("quantiles") is not None or own.get("levels") is not None else given
        if choice.get("quantiles") is None:
            columns = band_columns(probabilities(_listed(choice.get("levels", LEVELS)), "levels"))
        elif choice.get("levels") is None:
            columns = quantile_columns(probabilities(_listed(choice["quantiles"]), "quantiles"))
        else:
            raise ModelError("quantiles and levels both choose the columns of the bands. Leave one of them out.")
        paths, wanted = count(given.get("paths", 5000), "paths"), given.get("scenarios", 0)
        scenarios = paths * wanted if isinstance(wanted, bool) else count(wanted, "scenarios", 0)
        if scenarios > paths:
            raise ModelError(f"{scenarios:,} scenarios cannot be chosen from {paths:,} paths. Give more paths.")
        seed = count(given.get("random_seed", 0), "random_seed", 0)
        return cls(columns, paths, scenarios, _bid(given.get("bid", False), folder), seed)

    def settings(self) -> dict[str, Any]:
        """Without costs by time, which are data."""
        bid = {key: value for key, value in self.bid.items() if key == "period" or isinstance(value, Real)}
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"bid": [list(self.bid), bid]}


def _listed(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


def _bid(given: object, folder: Path) -> dict[str, Any]:
    if given is False:
        return {}
    if not isinstance(given, Mapping) or set(given) - {"period"} != {"surplus", "shortfall"}:
        raise ModelError('bid takes two costs and maybe a period: bid = {surplus = 4, shortfall = 9, period = "1h"}.')
    bid = {} if "period" not in given else {"period": duration(given["period"], "The period of a bid")}
    for side in ("surplus", "shortfall"):
        if isinstance(cost := given[side], str) and all(cost.rpartition(":")):
            bid[side] = anchored_column(cost, folder)
        elif isinstance(cost, pd.Series) or (isinstance(cost, Real) and not isinstance(cost, bool) and not cost < 0):
            bid[side] = cost
        else:
            raise ModelError(f'The {side} of a bid must be a cost of zero or more, or "FILE:COLUMN", not {cost!r}.')
    return bid


def schedule_of(given: Mapping[str, Any]) -> tuple[pd.Timedelta, pd.Timedelta]:
    """How often a site is refitted, and how late its measurements may be."""
    if not (refit := duration(given.get("refit", "30D"), "refit")):
        raise ModelError('refit must be longer than zero, such as "30D".')
    return refit, duration(given.get("meter_delay", METER_DELAY), "meter_delay")
