"""`Fit`: a posterior, with everything that is needed to judge it and to predict from it."""

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bayes_windsde._checks import Duration, Seed, warn
from bayes_windsde._display import Displayed
from bayes_windsde._files import PathLike
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference import record
from bayes_windsde.inference.model import Model
from bayes_windsde.inference.problem import as_params, scenarios
from bayes_windsde.predict.scenarios import Scenarios

if TYPE_CHECKING:
    from bayes_windsde.inference.estimate import Estimate


class Fit(Displayed):
    """What `Model.sample` and `load` return.

    Attributes
    ----------
    idata : xarray.DataTree
        Ready for ArviZ. Its `log_likelihood` is by segment, and its attributes hold the settings,
        the seed and the package versions.
    """

    def __init__(self, idata: xr.DataTree) -> None:
        self.idata = idata
        self._problem = record.problem_of(idata)
        posterior = idata["posterior"].to_dataset()
        self._draws = as_params({name: posterior[name].values.ravel() for name in self.model._names})

    @property
    def model(self) -> Model:
        return self._problem.model

    @property
    def data(self) -> Segments:
        """The training data."""
        return self._problem.data

    @cached_property
    def _mle(self) -> "Estimate":
        from bayes_windsde.inference.estimate import estimate

        return estimate(self._problem, "mle")

    def _summary(self, **options: Any) -> pd.DataFrame:
        import arviz as az

        return az.summary(self.idata, **{"round_to": "none"} | options)

    def summary(self, **options: Any) -> pd.DataFrame:
        """ArviZ's summary, with `options` passed on. Warns if the posterior cannot be taken at its word."""
        from bayes_windsde.inference.diagnostics import sampler_warnings, spread_warnings

        warn(sampler_warnings(self.idata) + spread_warnings(self.idata, self._mle))
        return self._summary(**options)

    def diagnostics(self) -> list[str]:
        """Everything that is wrong with this fit, each with what to do. An empty list is a clean bill."""
        from bayes_windsde.inference import diagnostics

        return [
            *diagnostics.sampler_warnings(self.idata),
            *diagnostics.history_warnings(self._problem),
            *diagnostics.spread_warnings(self.idata, self._mle),
            *diagnostics.pareto_warnings(self._loo("segment"), "segment", self._problem),
            *self._problem.notes,
        ]

    def _loo(self, by: str) -> Any:
        from bayes_windsde.inference.criteria import loo

        with warnings.catch_warnings():
            # `pareto_warnings` says the same once, with the segments and the remedy.
            warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
            return loo(self.idata, self._problem, by)

    def loo(self, by: str = "segment") -> Any:
        """PSIS leave-one-out cross-validation, as ArviZ's pointwise `ELPDData`.

        Parameters
        ----------
        by
            "segment" leaves out whole days, which are independent. "transition" leaves out single
            transitions, which are not, so its standard error is too small.
        """
        from bayes_windsde.inference.diagnostics import pareto_warnings

        result = self._loo(by)
        warn(pareto_warnings(result, by, self._problem))
        return result

    def waic(self, by: str = "segment") -> Any:
        """WAIC on the same log scale as `loo`, with the same attributes: `elpd`, `se`, `p`, `elpd_i`.

        Its `warning` is true where single observations weigh too much for WAIC; prefer `loo` then.
        """
        from bayes_windsde.inference.criteria import waic

        return waic(self.idata, self._problem, by)

    def predict(
        self, data: Segments, paths: int = 5000, *, random_seed: Seed = None, given: Duration | None = None
    ) -> Scenarios:
        """Simulate the power on `data`'s forecast, with one posterior draw to a path.

        Parameters
        ----------
        data
            Needs no measurements, unless `given` is used or the result is scored.
        given
            Continue from the measurement at this time into each segment, such as "6h", or from each
            segment's "latest" one. Later measurements are not looked at.
        """
        return scenarios(self._problem, self._draws, data, paths, random_seed, given)

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which `load` and ArviZ open. An earlier file is replaced only by a whole one."""
        from bayes_windsde.inference.storage import save

        save(self.idata, path)

    def _facts(self) -> list[tuple[str, str]]:
        from bayes_windsde.inference.diagnostics import sampler_warnings

        sampling, used = record.described(self.idata, "sampling"), self._problem.used
        problems = sampler_warnings(self.idata) or ["converged, with no divergence"]
        return [
            ("Model", self.model._describe()),
            ("Data", f"{used.sum():,} transitions on {used.any(axis=1).sum():,} segments"),
            ("Draws", "{chains} chains of {draws:,}, seed {random_seed}".format(**sampling)),
            *(("Sampler", text) for text in problems),
        ]

    def _table(self) -> pd.DataFrame:
        return self._summary().filter(regex="^(?!mcse)")
