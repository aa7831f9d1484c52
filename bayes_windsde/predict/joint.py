"""Scenarios of several sites whose paths belong together."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from bayes_windsde._checks import Duration, probabilities, warn
from bayes_windsde._display import Displayed, Facts
from bayes_windsde._files import PathLike
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import listing, quote
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.predict import tables
from bayes_windsde.predict.bids import Cost
from bayes_windsde.predict.ensemble import Ensemble
from bayes_windsde.predict.lineup import staggered
from bayes_windsde.predict.loss import LEGEND
from bayes_windsde.predict.network import by_generator, set_up
from bayes_windsde.predict.reduction import Reduced, reduced, unreduced
from bayes_windsde.predict.scenarios import LEVELS, Scenarios, start_of
from bayes_windsde.predict.summing import calendar
from bayes_windsde.predict.total import Total

if TYPE_CHECKING:
    from pypsa import Network

    from bayes_windsde.evaluation.scores import Scores


class UnknownSiteError(ModelError, KeyError):
    """Also a KeyError, as `in` and `get` expect of a mapping."""

    def __str__(self) -> str:
        return str(self.args[0])


class PortfolioScenarios(Displayed, Mapping[str, Scenarios]):
    """Joint paths of several sites: a read-only mapping of name to `Scenarios`, in which path k is one weather.

    `to_frame`, `quantiles` and `save` give every site. `score`, `reserve`, `energy`, `bid` and `loss` are the total's.
    """

    def __init__(self, ensembles: Mapping[str, Ensemble]) -> None:
        self._ensembles = dict(ensembles)
        self._calendar = calendar(self.data)
        self._first = next(iter(self._ensembles.values()))
        if any(site.count != self._first.count for site in self._ensembles.values()):
            raise ModelError("Joint scenarios need the same number of paths at every site. Predict them together.")
        if any(not np.array_equal(site.probabilities(), self.weights) for site in self._ensembles.values()):
            raise ModelError("Joint scenarios need the same weights at every site. Reduce them together.")
        self._sites = {name: Scenarios(site) for name, site in self._ensembles.items()}

    def __reduce__(self) -> tuple[type, tuple[dict[str, Ensemble]]]:
        return type(self), (self._ensembles,)

    def __getitem__(self, name: str) -> Scenarios:
        if name not in self._sites:
            hint = "Names are text." if not isinstance(name, str) else "For their sum, call total()."
            raise UnknownSiteError(f"There is no site {name!r}. The sites are {listing(map(quote, self))}. {hint}")
        return self._sites[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sites)

    def __len__(self) -> int:
        return len(self._sites)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            hint = f" Use total().{name} for the sum, or [name].{name} for one site."
            single = not name.startswith("_") and hasattr(Scenarios, name)
            raise AttributeError(f"PortfolioScenarios has no attribute {name!r}.{hint if single else ''}")

    @property
    def data(self) -> dict[str, Segments]:
        """The segments that were predicted, by site."""
        return {name: site.data for name, site in self._ensembles.items()}

    @property
    def random_seed(self) -> int:
        """The seed that makes these paths again."""
        return self._first.seed

    @property
    def weights(self) -> Floats:
        """Each path's probability, at every site. They sum to 1, and are equal until `reduce`."""
        return self._first.probabilities()

    @cached_property
    def _total(self) -> Scenarios:
        total, first = Total({name: unreduced(site) for name, site in self._ensembles.items()}), self._first
        return Scenarios(Reduced(total, first.picks, first.weights) if isinstance(first, Reduced) else total)

    def total(self) -> Scenarios:
        """The sites' summed power, as a fraction of their summed capacity. Without capacities they count equally.

        It has the segments that every site has, and is NaN wherever one lacks a value; a warning counts both.
        Its baseline is fitted to the sum of the training days.
        """
        warn(note.text for note in self._total.data.reading.notes)
        return self._total

    def _by_site(self, columns: Mapping[str, float]) -> pd.DataFrame:
        probs = list(columns.values())
        values = {name: np.empty((len(probs), *data.forecast.shape)) for name, data in self.data.items()}
        for _, name, row in self._calendar.visits(self):
            values[name][:, row] = self._ensembles[name].quantiles(row, probs)
        each: dict[str, dict[str, Floats]] = {name: dict(zip(columns, values[name], strict=True)) for name in self}
        frames = {name: tables.by_time(data, each[name]) for name, data in self.data.items()}
        return pd.concat(frames, names=["site"]).reset_index("site")

    def to_frame(self, levels: float | Sequence[float] = LEVELS) -> pd.DataFrame:
        """Each site's bands as in `Scenarios.to_frame`, one site after the other, with a column `site`."""
        return self._by_site(tables.band_columns(probabilities(levels, "levels")))

    def quantiles(self, probs: float | Sequence[float] = (0.1, 0.5, 0.9)) -> pd.DataFrame:
        """Each site's quantiles as in `Scenarios.quantiles`, one site after the other, with a column `site`."""
        return self._by_site(tables.quantile_columns(probabilities(probs, "probs")))

    def reserve(self, level: float = 0.99) -> pd.DataFrame:
        """The total's reserve: `total().reserve(level)`. The sum of the sites' own would overstate it."""
        return self.total().reserve(level)

    def energy(self) -> xr.DataArray:
        """The total's energy: `total().energy()`."""
        return self.total().energy()

    def bid(self, surplus: Cost, shortfall: Cost, period: Duration = "1h") -> pd.Series:
        """The total's bid: `total().bid(...)`. The sites' errors partly cancel, so it is not the sum of theirs."""
        return self.total().bid(surplus, shortfall, period)

    def score(self, levels: float | Sequence[float] = LEVELS) -> "Scores":
        """The total's scores: `total().score(levels)`."""
        return self.total().score(levels)

    def reduce(self, paths: int = 20) -> "PortfolioScenarios":
        """The same few paths of every site, with `weights`, that stand for the sites and for their total."""
        return PortfolioScenarios(reduced(self._ensembles, paths))

    @property
    def loss(self) -> pd.DataFrame | None:
        """What `reduce` lost of the total: `total().loss`. Each site has its own too."""
        return self.total().loss if isinstance(self._first, Reduced) else None

    def to_pypsa(self, network: "Network", generators: Mapping[str, str | None] | None = None) -> "Network":
        """As `Scenarios.to_pypsa`, with each site's paths for the generator of its name.

        Parameters
        ----------
        generators
            {site: generator} where the names differ. None in place of a generator leaves the site out.
        """
        set_up(network, by_generator(network, self._ensembles, generators))
        return network

    def save(self, path: PathLike) -> None:
        """Write every site's paths in the input's unit, as .csv, .parquet or .nc, with a `site` column or dimension."""
        from bayes_windsde.predict.export import write_sites

        write_sites(path, self._ensembles)

    def _facts(self) -> Facts:
        start, rows = self._calendar.start, self._calendar.rows
        shared = len(self._calendar.shared().rows)
        segments = tables.extent(self._first.data, len(rows))
        if staggered(self.data):
            segments += "; the sites' days start at different hours"
        elif shared < len(rows):
            segments += f"; every site has {shared:,} of them"
        uses = np.array([[(site.known >= 0).any(), site.recalled.any()] for site in self._ensembles.values()])
        return [
            ("Sites", f"{len(self):,}: {listing(map(quote, self))}"),
            ("Paths", self._first.describe()),
            ("Segments", segments),
            *([] if start is None else [("Period", tables.period(list(self.data.values())))]),
            ("Start", start_of(uses[:, 0], uses[:, 1], "at {:,} of the sites")),
            *([] if self._table() is None else [("Loss", f"Below, of the total, {LEGEND}")]),
        ]

    def _table(self) -> pd.DataFrame | None:
        try:
            return self._total.loss if isinstance(self._first, Reduced) else None
        except DataError:  # Sites without a total can still be shown.
            return None
