"""`PortfolioFit`: a fit for each site, and how their errors go together."""

import json
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Self, cast

import numpy as np
import pandas as pd
import xarray as xr

from bayes_windsde._checks import Duration, Seed, warn
from bayes_windsde._display import Displayed, Facts
from bayes_windsde._files import PathLike
from bayes_windsde.data.files.sources import Source
from bayes_windsde.data.rereading import reread
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import counted, listing, printable, quote
from bayes_windsde.errors import DataError
from bayes_windsde.inference import netcdf, record
from bayes_windsde.inference.fit import Fit
from bayes_windsde.portfolio.correlation import SHOCKS, Factors
from bayes_windsde.portfolio.paths import checked_sites, joined
from bayes_windsde.predict.downloads import Download, downloaded
from bayes_windsde.predict.ensemble import simulated
from bayes_windsde.predict.joint import PortfolioScenarios, UnknownSiteError
from bayes_windsde.predict.request import requests
from bayes_windsde.predict.stale import stale_inputs

if TYPE_CHECKING:
    from bayes_windsde.portfolio.model import Portfolio
    from bayes_windsde.processes.latent.model import LatentModel

FORMAT = "bayes_windsde.portfolio"
_FEWEST_SHARED = 10


class PortfolioFit(Displayed, Mapping[str, Fit]):
    """What `Portfolio.sample` returns, and `load` for its file. `fit[name]` is that site's own `Fit`.

    Attributes
    ----------
    model : Portfolio
        What was fitted.
    """

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, model: "Portfolio", fits: Mapping[str, Fit], factors: Factors) -> None:
        self.model, self._fits, self._factors = model, dict(fits), factors

    def __getitem__(self, name: str) -> Fit:
        if name not in self._fits:
            raise UnknownSiteError(f"There is no site {name!r}. The sites are {listing(map(quote, self))}.")
        return self._fits[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def data(self) -> dict[str, Segments]:
        """The training data, by site."""
        return {name: fit.data for name, fit in self.items()}

    @property
    def correlation(self) -> xr.DataArray:
        """(shock, site, other): how the sites' slow shocks, and their fast ones, are correlated."""
        coords = {"shock": list(SHOCKS), "site": list(self), "other": list(self)}
        return xr.DataArray(self._factors.correlations(), coords, list(coords), name="correlation")

    def _shared(self) -> pd.DataFrame:
        means = (self._factors.correlations().sum(axis=2) - 1) / max(len(self) - 1, 1)
        columns = {"segments": np.diag(self._factors.overlap)} | {
            f"{k}_correlation": r for k, r in zip(SHOCKS, means, strict=True)
        }
        return pd.DataFrame(columns, pd.Index(list(self), name="site", dtype="str"))

    def summary(self) -> pd.DataFrame:
        """A row for each site: its segments, its shocks' mean correlation with the others', and its own fit.

        Of that, it has the posterior means of the single numbers, the worst `r_hat`, the least `ess` and the
        `divergences`. `fit[name].summary()` has the rest.
        """
        from bayes_windsde.inference.diagnostics import overview

        table = self._shared()
        return table.join(pd.DataFrame([overview(fit.idata) for fit in self.values()], table.index))

    def diagnostics(self) -> list[str]:
        """Everything that is wrong with a site's fit or with the correlations. An empty list is a clean bill."""
        messages = [f"{printable(name)}: {message}" for name, fit in self.items() for message in fit.diagnostics()]
        names, pairs = list(self), np.argwhere(np.triu(self._factors.overlap < _FEWEST_SHARED, 1))
        if len(pairs):
            first, second = (quote(names[i]) for i in pairs[0])
            messages.append(
                f"{counted(len(pairs), 'pair')} of sites, such as {first} and {second}, share under {_FEWEST_SHARED} "
                "measured segments, so their correlation is mostly the other pairs' mean, or zero if there is no "
                "other. Give a history in which they overlap."
            )
        return messages

    def predict(
        self,
        sites: Mapping[str, Segments],
        paths: int = 1000,
        *,
        random_seed: Seed = None,
        given: Duration | None = None,
        history: Mapping[str, Segments] | None = None,
        notice: Duration | None = None,
    ) -> PortfolioScenarios:
        """Joint paths on each site's forecast. The keywords are those of `Fit.predict`, with `history` by site."""
        sites = checked_sites(sites)
        if set(sites) != set(self):
            missing, spare = (
                [quote(name) for name in one if name not in other] for one, other in ((self, sites), (sites, self))
            )
            faults = [f"lack {listing(missing)}"] * bool(missing) + [
                f"have {listing(spare)}, unknown to the fit"
            ] * bool(spare)
            raise DataError(
                f"The days to predict {' and '.join(faults)}. Give every site of the fit under the same name, "
                "or predict one alone with fit[name].predict."
            )
        asked = requests({name: sites[name] for name in self}, paths, random_seed, given, history, notice)
        sources = joined({name: fit.predictor for name, fit in self.items()}, self._factors, sites)
        for name, data in sites.items():
            warn(f"{printable(name)}: {text}" for text in stale_inputs(data, (history or {}).get(name)))
        return PortfolioScenarios({name: simulated(sources[name], asked[name], name) for name in self})

    def read(
        self, source: Source, *, history: Source | None = None, last: int | None = None, **keywords: object
    ) -> Download[dict[str, Segments]]:
        """As `Fit.read`, with the keywords of `read_sites`."""
        return downloaded(self.data, reread(self.data, source, keywords, True), history, last, keywords)

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which `load` opens. An earlier file is replaced only by a whole one."""
        loadings, overlap = self._factors
        attrs = {"format": FORMAT, "format_version": record.FORMAT_VERSION, "sites": json.dumps(list(self))}
        factors = xr.Dataset(
            {"loadings": (("shock", "site", "factor"), loadings), "overlap": (("site", "other"), overlap)}
        )
        # Groups go by position, since a name may hold any character.
        groups = {f"site_{i}": fit.to_tree() for i, fit in enumerate(self.values())}
        netcdf.write(xr.DataTree(xr.Dataset(attrs=attrs), groups | {"factors": xr.DataTree(factors)}), path)

    @classmethod
    def from_tree(cls, tree: xr.DataTree, kind: "type[Portfolio]") -> Self:
        """The inverse of `save`."""
        names, factors = record.described(tree, "sites"), tree["factors"].to_dataset()
        fits = {name: Fit(tree.children[f"site_{i}"].copy()) for i, name in enumerate(names)}
        if (factors.sizes["shock"], factors.sizes["site"], factors.sizes["other"]) != (
            len(SHOCKS),
            len(fits),
            len(fits),
        ):
            raise ValueError("the correlations are not those of its sites")
        model = cast("LatentModel", fits[names[0]].model)
        return cls(kind(model), fits, Factors(factors["loadings"].values, factors["overlap"].values))

    def _facts(self) -> Facts:
        first = next(iter(self.values()))
        cautions = [
            ("Caution", f"{name}: {text}") for name, fit in self.items() for text in record.cautions_of(fit.idata)
        ]
        return [
            ("Sites", f"{len(self):,}: {listing(map(quote, self))}"),
            ("Model", first.model.describe()),
            (
                "Draws",
                "{chains} chains of {draws:,} for each site, seed {random_seed}".format(
                    **record.described(first.idata, "sampling")
                ),
            ),
            *(cautions or [("Sampler", "converged at every site, with no divergence")]),
        ]

    def _table(self) -> pd.DataFrame:
        return self._shared()
