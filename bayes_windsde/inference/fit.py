"""`Fit`: a posterior, with everything that is needed to judge it and to predict from it."""

from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from bayes_windsde import _checks
from bayes_windsde._checks import Duration, Seed, warn
from bayes_windsde._display import Displayed, Facts
from bayes_windsde._files import PathLike
from bayes_windsde.data.files.sources import Source
from bayes_windsde.data.rereading import reread
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference import netcdf, record
from bayes_windsde.inference.predictor import Predictor, flat_draws
from bayes_windsde.inference.protocol import AnyProcess
from bayes_windsde.predict.downloads import Download, downloaded
from bayes_windsde.predict.scenarios import Scenarios
from bayes_windsde.predict.stale import stale_inputs

if TYPE_CHECKING:
    from arviz import ELPDData

    from bayes_windsde.inference.model import BaseModel


class Fit(Displayed):
    """What a model's `sample` and `load` return.

    Attributes
    ----------
    idata : xarray.DataTree
        Ready for ArviZ. Its `log_likelihood` is by segment, or by day if segments overlap. Its attributes hold the
        settings, the seed and the package versions. Add to it freely: the fit keeps its own training data.
    """

    def __init__(self, idata: xr.DataTree, process: AnyProcess | None = None) -> None:
        self.idata = idata
        process = process or record.process_of(idata)
        self.predictor = Predictor(process, flat_draws(process, idata["posterior"].to_dataset()))
        self._as_made = idata.copy()

    @property
    def model(self) -> "BaseModel":
        """What was fitted."""
        return self.predictor.process.model

    @property
    def data(self) -> Segments:
        """The training data."""
        return self.predictor.train

    def summary(self, **options: object) -> pd.DataFrame:
        """ArviZ's summary, with `options` passed on. Warns if the posterior cannot be taken at its word."""
        from bayes_windsde.inference import diagnostics

        spread = diagnostics.guarded("the posterior's width", lambda: diagnostics.spread_warnings(self.predictor))
        warn(diagnostics.guarded("the sampler", lambda: diagnostics.sampler_warnings(self.idata)) + spread)
        return diagnostics.summary(self.idata, **options)

    def diagnostics(self) -> list[str]:
        """Everything that is wrong with this fit, each with what to do. An empty list is a clean bill."""
        from bayes_windsde.inference import criteria, diagnostics, realism

        process = self.predictor.process

        def influence() -> list[str]:
            # With so few draws, the warning on the effective sample size says what to do.
            if not criteria.enough_for_loo(self.idata):
                return []
            return diagnostics.pareto_warnings(criteria.loo(self.idata, process, "segment"), "segment", process)

        return [
            *diagnostics.cautions(self.idata, process),
            *diagnostics.guarded("the posterior's width", lambda: diagnostics.spread_warnings(self.predictor)),
            *diagnostics.guarded("single days' influence", influence),
            *diagnostics.guarded("the paths", lambda: realism.path_warnings(self.predictor)),
            *process.notes,
        ]

    def loo(self, by: str = "segment") -> "ELPDData":
        """PSIS leave-one-out cross-validation, as ArviZ's pointwise `ELPDData`.

        Parameters
        ----------
        by
            "segment" leaves out whole days, which are independent. Where segments overlap, a calendar day is left
            out of all that hold it. "transition" leaves out single transitions, which are not independent, so its
            standard error is too small.
        """
        from bayes_windsde.inference.criteria import loo
        from bayes_windsde.inference.diagnostics import pareto_warnings

        result = loo(self.idata, self.predictor.process, by)
        warn(pareto_warnings(result, by, self.predictor.process))
        return result

    def waic(self, by: str = "segment") -> "ELPDData":
        """WAIC on the same log scale as `loo`, with the same attributes: `elpd`, `se`, `p`, `elpd_i`.

        Its `warning` is true where single observations weigh too much for WAIC; prefer `loo` then.
        """
        from bayes_windsde.inference.criteria import waic

        return waic(self.idata, self.predictor.process, by)

    def predictive(self, *, random_seed: Seed = None) -> xr.DataTree:
        """Replicates of the training measurements, for `az.plot_ppc_dist` and `az.plot_loo_pit`.

        Each scored measurement is drawn again, given the earlier measurements of its segment, which is
        what the likelihood describes. The draws are thinned to at most 1,000, and fewer on long data.
        To judge bands for a whole day ahead, use `backtest`.

        Returns
        -------
        xarray.DataTree
            `posterior`, and `power` by observation in `posterior_predictive`, `observed_data` and `log_likelihood`.
        """
        from bayes_windsde.inference.predictive import predictive

        return predictive(self.predictor.process, self.idata["posterior"].to_dataset(), _checks.seed(random_seed))

    def predict(
        self,
        data: Segments,
        paths: int = 5000,
        *,
        random_seed: Seed = None,
        given: Duration | None = None,
        history: Segments | None = None,
        notice: Duration | None = None,
    ) -> Scenarios:
        """Simulate the power on `data`'s forecast, with one posterior draw to a path.

        Parameters
        ----------
        data
            Needs no measurements, unless `given` is used or the result is scored.
        given
            Continue from the measurement at this time into each segment, such as "6h", or from each
            segment's "latest" one. Later measurements are not looked at.
        history
            Recent measurements and forecasts. `LatentModel` learns the latest errors from them, and from
            `data`'s own earlier segments; without any, its bands are wider. `Model` has no use for them.
        notice
            How long before a segment its bands are issued. By default that is the data's `deadline`, or 12 hours
            if they have none. Nothing measured since then is used, apart from `given`.
        """
        made = self.predictor.predict(data, paths, random_seed=random_seed, given=given, history=history, notice=notice)
        warn(stale_inputs(data, history))
        return made

    def read(
        self, source: Source, *, history: Source | None = None, last: int | None = None, **keywords: object
    ) -> Download[Segments]:
        """Read a new download as this fit's data were read, and give the `data` and the `history` for `predict`.

        No time with a forecast is lost: a 25th hour and a partial day are kept. So are excluded days, but their
        measurements count as curtailed.

        Parameters
        ----------
        history
            Files with recent measurements, if `source` lacks them.
        last
            Predict only so many days, the last ones.
        **keywords
            Those of `read`, such as `as_of`. They go before the fit's own.
        """
        return downloaded(self.data, reread(self.data, source, keywords, True), history, last, keywords)

    def weights(self) -> pd.DataFrame:
        """Each provider's weight in the middle of the band, with a 90% posterior interval from `low` to `high`.

        The weights sum to 1. The table is empty unless a `LatentModel` was fitted with `other_forecasts`.
        """
        found = self.predictor.process.provider_weights(self.predictor.draws)
        return pd.DataFrame(columns=["mean", "low", "high"], dtype=float) if found is None else found

    def effects(self) -> dict[str, pd.DataFrame]:
        """By `weather` or `direction` input: how far it moves the median at each of its values, beyond the forecast.

        The shift is in fractions of capacity, with a 90% posterior interval from `low` to `high`.
        """
        return self.predictor.process.weather_effects(self.predictor.draws)

    def to_tree(self) -> xr.DataTree:
        """What `save` writes: `idata`, with the fit's own training data and settings whatever was done to it."""
        made = {name: node.to_dataset() for name, node in self._as_made.subtree_with_keys}
        groups = made | {name: node.to_dataset() for name, node in self.idata.subtree_with_keys}
        groups["."] = groups["."].assign_attrs(self._as_made.attrs)
        if not set(self.predictor.draws) <= set(groups["posterior"]):
            groups |= {"user_posterior": groups["posterior"], "posterior": made["posterior"]}
        for name, own in record.data_groups(self.predictor.process).items():
            if not own.equals(groups.get(name, own)):
                groups[f"user_{name}"] = groups[name]
            groups[name] = own
        return xr.DataTree.from_dict(groups)

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which `load` and ArviZ open. An earlier file is replaced only by a whole one."""
        netcdf.write(self.to_tree(), path)

    def _facts(self) -> Facts:
        from bayes_windsde.inference.diagnostics import sampler_warnings

        sampling, used = record.described(self._as_made, "sampling"), self.predictor.process.used
        origin = "sampled outside" if sampling.get("from_idata") else f"seed {sampling['random_seed']}"
        problems = sampler_warnings(self.idata) or ["converged, with no divergence"]
        return [
            ("Model", self.model.describe()),
            ("Data", f"{used.sum():,} transitions on {used.any(axis=1).sum():,} segments"),
            ("Draws", f"{sampling['chains']} chains of {sampling['draws']:,}, {origin}"),
            *(("Sampler", text) for text in problems),
        ]

    def _table(self) -> pd.DataFrame:
        from bayes_windsde.inference.diagnostics import summary

        numbers = [str(name) for name, values in self.idata["posterior"].data_vars.items() if values.ndim == 2]
        return summary(self.idata, var_names=numbers or None).filter(regex="^(?!mcse)")
