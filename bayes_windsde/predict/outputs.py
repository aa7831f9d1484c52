"""Scenarios as the tables that are handed over. Those of a portfolio hold every site, and then the total."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from bayes_windsde._checks import warn
from bayes_windsde._files import PathLike, replacing
from bayes_windsde.data.text import as_text
from bayes_windsde.predict.export import daily_table, to_csv
from bayes_windsde.predict.joint import PortfolioScenarios
from bayes_windsde.predict.scenarios import LEVELS, Scenarios

type AnyScenarios = Scenarios | PortfolioScenarios

_NOT_CSV = (".parquet", ".nc", ".xlsx", ".xls", ".json")


def whole(result: AnyScenarios) -> Scenarios:
    """The one site, or the total of several."""
    return result.total() if isinstance(result, PortfolioScenarios) else result


def _with_total(sites: pd.DataFrame, total: pd.DataFrame) -> pd.DataFrame:
    """The total's rows have no `site`, since a site may have any name."""
    table = pd.concat([sites.assign(scope="site"), total.assign(scope="total")])
    return table[["scope", "site", *total.columns]]


def _each(result: AnyScenarios, table: Callable[[Scenarios], pd.DataFrame]) -> pd.DataFrame:
    if isinstance(result, Scenarios):
        return table(result)
    sites = pd.concat([table(own).assign(site=name) for name, own in result.items()])
    return _with_total(sites, table(result.total()))


def bands(
    result: AnyScenarios,
    levels: Sequence[float] = LEVELS,
    quantiles: Sequence[float] | None = None,
    reserve: float | None = None,
) -> pd.DataFrame:
    """A row to a time: the bands, or `quantiles` in their place, and the reserves at the level `reserve`."""

    def plain(some: AnyScenarios) -> pd.DataFrame:
        return some.quantiles(quantiles) if quantiles else some.to_frame(levels)

    table = plain(result) if isinstance(result, Scenarios) else _with_total(plain(result), plain(result.total()))
    if reserve is not None:
        reserves = _each(result, lambda own: own.reserve(reserve))
        for side in ("up", "down"):
            table[f"reserve_{side}_{100 * reserve:g}"] = reserves[side].to_numpy()
    return table


def energies(result: AnyScenarios, ramp: float | None = None) -> pd.DataFrame:
    return _each(result, lambda own: daily_table(own, ramp))


def write_csv(table: pd.DataFrame, path: PathLike | None) -> None:
    """To stdout if there is no path. An earlier file is replaced only by a whole one."""
    if "site" in table:
        table = table.assign(site=table["site"].map(as_text, na_action="ignore"))
    if path is None:
        to_csv(table, sys.stdout, lineterminator="\n")
        return
    if Path(path).suffix.lower() in _NOT_CSV:
        warn([f"{path} holds CSV, whatever its name says. End the name in .csv."])
    with replacing(path) as draft:
        to_csv(table, draft)
