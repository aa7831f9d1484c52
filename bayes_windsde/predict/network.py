"""Turns a PyPSA network into a stochastic one. PyPSA itself is never imported: the caller brings the network."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_windsde._checks import spell, warn
from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import counted, listing, quote
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.predict import tables
from bayes_windsde.predict.ensemble import Ensemble
from bayes_windsde.predict.summing import calendar

if TYPE_CHECKING:
    from pypsa import Network

_MANY = 200
_NO_FUEL = ("", "AC", "DC", "electricity")
_MEGAWATTS = {"W": 1e-6, "kW": 1e-3, "GW": 1e3}


def _generators(network: "Network") -> pd.DataFrame:
    if not hasattr(network, "set_scenarios"):
        raise ModelError(
            f"to_pypsa takes a pypsa.Network of PyPSA 1.2.4 or later, not {type(network).__name__}. "
            'Install it with: pip install "bayes-windsde[pypsa]"'
        )
    if network.has_scenarios:
        raise ModelError(
            "The network already has scenarios, and PyPSA cannot change them. Keep one without, and pass "
            "network.copy(). Several sites go in with one call, as a portfolio's scenarios."
        )
    if (generators := network.c.generators.static).empty:
        raise ModelError('The network has no generator. Add the wind first: network.add("Generator", ...).')
    return generators


def _unknown(names: list[str], generators: pd.DataFrame, remedy: str) -> None:
    if lacking := [name for name in names if name not in generators.index]:
        raise ModelError(
            f"The network has no generator {listing(map(quote, lacking))}. "
            f"It has {listing(map(quote, generators.index))}. {remedy}"
        )


def _says_wind(label: object) -> bool:
    """As a word of its own: in "wind_2", "NorthWind" and PyPSA-Eur's "offwind-ac", but not in "Windsor"."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(label)).lower())
    return any(re.fullmatch(r"(on|off)?(shore)?wind(farm|park|power)?", word) for word in words)


def only_generator(network: "Network", name: str | None, solar: bool = False) -> str:
    """The generator that a lone series is for. Paths with solar power in them are not taken for the wind's."""
    generators, remedy = _generators(network), 'Name one, as in to_pypsa(network, generator="...").'
    if name is not None:
        _unknown([name := str(name)], generators, remedy)
        return name
    if len(generators) == 1:
        return str(generators.index[0])
    wind = [name for name, carrier in generators["carrier"].items() if _says_wind(carrier)]
    # A carrier outranks a name: "Wind Street" burns gas if its carrier says so.
    wind = wind or [name for name, carrier in generators["carrier"].items() if _says_wind(name) and carrier in _NO_FUEL]
    if len(wind) == 1 and not solar:
        return str(wind[0])
    raise ModelError(f"Cannot tell which of {listing(map(quote, generators.index))} the paths are for. {remedy}")


def by_generator(
    network: "Network", sites: Mapping[str, Ensemble], names: Mapping[str, str | None] | None
) -> dict[str, Ensemble]:
    """Each site under its own name or the one in `names`, where None leaves it out."""
    generators = _generators(network)
    remedy = "Match them with generators={site: generator}, where None leaves a site out."
    if not isinstance(names := {} if names is None else names, Mapping):
        raise ModelError(f"{remedy} For one generator that stands for all sites, use total().to_pypsa.")
    if strangers := [repr(name) for name in names if name not in sites]:
        raise ModelError(f"There is no site {listing(strangers)}. The sites are {listing(map(quote, sites))}. {remedy}")
    matched: dict[str, Ensemble] = {}
    for name, site in sites.items():
        if (generator := names.get(name, name)) is not None:
            if str(generator) in matched:
                raise ModelError(f"Two sites are matched to the generator {quote(generator)}. Give each its own.")
            matched[str(generator)] = site
    if not matched:
        raise ModelError("generators leaves every site out. Match at least one.")
    _unknown(list(matched), generators, remedy)
    return matched


def _snapshots(network: "Network") -> pd.DatetimeIndex:
    if not isinstance(times := network.snapshots.get_level_values(-1), pd.DatetimeIndex):
        raise ModelError(
            "The network's snapshots are not times. Set them to those of scenarios.to_frame().index, without a zone: "
            "network.set_snapshots(times), or times.tz_convert(None) if they have one."
        )
    return times.as_unit("ns")


def _points(data: Segments, snapshots: pd.DatetimeIndex, generator: str) -> Integers:
    """Each snapshot's position among the data's points, segment after segment."""
    if data.start is None:
        raise DataError("to_pypsa needs time stamps. Make the data with read or Segments.from_frame.")
    wanted = np.flatnonzero(tables.wanted(data))
    times = pd.DatetimeIndex(tables.stamps(data)[wanted].to_numpy("datetime64[ns]"))
    if (twice := snapshots.isin(times[times.duplicated()])).any():
        raise DataError(f"Several segments cover the snapshot {snapshots[twice][0]}. Predict only one for each time.")
    wanted, times = wanted[~times.duplicated()], times[~times.duplicated()]
    found = times.get_indexer(snapshots)
    if (lacking := found < 0).any():
        clock = "as written" if data.start.tz is None else "in UTC, as PyPSA's snapshots are"
        raise DataError(
            f"The paths for {quote(generator)} lack {lacking.sum():,} of {counted(len(snapshots), 'snapshot')}, the "
            f"first at {snapshots[lacking][0]}. They run from {times.min()} to {times.max()} ({clock}) in steps of "
            f"{spell(data.step)}, wherever there is a forecast. Predict those times, or set other snapshots."
        )
    return wanted[found]


def _cautions(generator: str, settings: pd.Series, data: Segments, points: Integers) -> list[str]:
    if data.capacity is None or settings["p_nom_extendable"] or (data.capacity == 1).all():
        return []
    capacity = data.capacity.ravel()[points] * _MEGAWATTS.get(data.unit, 1)
    if np.allclose(capacity, settings["p_nom"], rtol=1e-3, atol=0):
        return []
    sizes = " to ".join(dict.fromkeys(f"{size:,.6g}" for size in (capacity.min(), capacity.max())))
    return [f"{quote(generator)} has p_nom {settings['p_nom']:,.6g} and a capacity of {sizes}"]


def _availability(sites: Mapping[str, Ensemble], points: Mapping[str, Integers]) -> dict[str, Floats]:
    """(snapshots, paths) for each generator. Only the segments that hold a snapshot are made."""
    values = {name: np.empty((len(points[name]), site.count)) for name, site in sites.items()}
    for _, name, row in calendar({name: site.data for name, site in sites.items()}).visits(sites):
        segment, point = np.divmod(points[name], sites[name].data.forecast.shape[1])
        if (here := segment == row).any():
            values[name][here] = sites[name].day(row)[point[here]]
    return values


def set_up(network: "Network", sites: Mapping[str, Ensemble]) -> None:
    """Give each generator its paths. All that can fail comes before the first change."""
    generators, snapshots, first = _generators(network), _snapshots(network), next(iter(sites.values()))
    points = {name: _points(site.data, snapshots, name) for name, site in sites.items()}
    values = _availability(sites, points)
    for name, own in values.items():
        if (lacking := np.isnan(own[:, 0])).any():
            raise DataError(
                f"The paths for {quote(name)} have no value at {snapshots[lacking][0]}: a measurement before `given` "
                "is missing. Start the snapshots after it."
            )
    sizes = [text for n, site in sites.items() for text in _cautions(n, generators.loc[n], site.data, points[n])]
    spacing = np.diff(snapshots.unique().sort_values())
    cautions = {
        f"PyPSA multiplies the paths by p_nom, which differs from the capacity: {listing(sizes, 4)}.": bool(sizes),
        f"The snapshots are further apart than the paths' step of {spell(first.data.step)}. Each gets the power at "
        "its time, not the mean until the next.": spacing.size and spacing.min() > first.data.step,
        f"PyPSA copies the network for each of {first.count:,} paths. Call reduce(20) first.": first.count > _MANY,
    }
    warn(text for text, holds in cautions.items() if holds)

    names = tables.path_names(first.count)
    columns = pd.MultiIndex.from_product([names, list(values)], names=["scenario", "name"])
    ours = pd.DataFrame(np.stack(list(values.values()), axis=2).reshape(len(snapshots), -1), network.snapshots, columns)
    try:
        network.set_scenarios(pd.Series(first.probabilities(), names))
    except NotImplementedError as error:
        raise ModelError(f"PyPSA cannot give this network scenarios. {error}") from None
    series = network.c.generators.dynamic
    others = series["p_max_pu"].loc[:, ~series["p_max_pu"].columns.isin(columns)]
    both = pd.concat([others, ours], axis=1) if others.size else ours
    order = network.c.generators.static.index
    series["p_max_pu"] = both[order[order.isin(both.columns)]]
