"""`Portfolio`: the model for several sites and their total."""

import tempfile
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bayes_windsde import _checks
from bayes_windsde._checks import Seed
from bayes_windsde._progress import progress
from bayes_windsde._version import __version__
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import printable, quote
from bayes_windsde.errors import DataError, ModelError
from bayes_windsde.fleet.job import Failed, Job, Outcome
from bayes_windsde.fleet.runners import outcomes, runner_for
from bayes_windsde.inference import netcdf, record
from bayes_windsde.inference.fit import Fit
from bayes_windsde.portfolio.correlation import learned_factors
from bayes_windsde.portfolio.fit import PortfolioFit
from bayes_windsde.portfolio.paths import checked_sites
from bayes_windsde.processes.latent.model import LatentModel

if TYPE_CHECKING:
    from distributed import Client


def _opened(job: Job, outcome: Outcome) -> Fit:
    if isinstance(outcome, Failed):
        raise ModelError(f"The site {quote(job.name)} could not be fitted. {outcome.error}")
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "fit.nc")).write_bytes(outcome.content)
        return netcdf.read(file, Fit)


@dataclass(frozen=True)
class Portfolio:
    """A `LatentModel` for each site, with errors that are correlated between the sites.

    Parameters
    ----------
    model
        What each site is fitted with; give one to set its priors.
    """

    model: LatentModel = field(default_factory=LatentModel)

    def __post_init__(self) -> None:
        if not isinstance(self.model, LatentModel):
            raise ModelError(
                f"A portfolio's sites take a LatentModel, not {type(self.model).__name__}. Use Portfolio()."
            )

    def sample(
        self,
        sites: Mapping[str, Segments],
        draws: int = 1000,
        *,
        tune: int = 500,
        chains: int = 4,
        random_seed: Seed = None,
        progressbar: bool = True,
        target_accept: float | None = None,
        workers: int | None = None,
        scheduler: "str | Client | None" = None,
    ) -> PortfolioFit:
        """Sample each site as `LatentModel.sample` would, in parallel, and then learn their correlations.

        Parameters
        ----------
        sites
            {name: Segments} with one step and one length, as `read_sites` gives. Their days may differ.
        workers
            How many sites are fitted at once. By default one to a core, or one to a Dask worker.
        scheduler
            A Dask scheduler's address, or a `Client`, as in `fit_many`.
        """
        sites = checked_sites(sites)
        if empty := [name for name, data in sites.items() if np.isnan(data.observed + data.forecast).all()]:
            raise DataError(
                f"The site {quote(empty[0])} has no measurement with a forecast. Leave it out, or give its history."
            )
        sampling = _checks.chain_sizes(draws, tune, chains) | {"random_seed": _checks.seed(random_seed)}
        options = sampling | ({} if target_accept is None else {"target_accept": target_accept})
        jobs = (Job(name, "", data, self.model, options, __version__, summarised=False) for name, data in sites.items())
        with closing(runner_for(workers, scheduler, len(sites))) as runner:
            done = progress(outcomes(jobs, runner), len(sites), "Sampling sites", progressbar)
            found = {job.name: _opened(job, outcome) for job, outcome in done}
        fits = {name: found[name] for name in sites}
        _checks.warn(
            f"{printable(name)}: {text}" for name, fit in fits.items() for text in record.cautions_of(fit.idata)
        )
        return PortfolioFit(self, fits, learned_factors({name: fit.predictor for name, fit in fits.items()}))
