"""`fit_many`: reads each site, hands it to a runner, and saves what comes back."""

from contextlib import closing
from typing import TYPE_CHECKING

import pandas as pd

from bayes_windsde._files import PathLike
from bayes_windsde._version import __version__
from bayes_windsde.fleet.job import Job, failure
from bayes_windsde.fleet.manifest import Manifest, sites_of
from bayes_windsde.fleet.results import Results
from bayes_windsde.fleet.runners import outcomes, runner_for
from bayes_windsde.fleet.site import Site

if TYPE_CHECKING:
    from distributed import Client


def fit_many(
    manifest: Manifest, out: PathLike, *, workers: int | None = None, scheduler: "str | Client | None" = None
) -> pd.DataFrame:
    """Sample the posterior of many sites and providers, skipping those already done.

    A site that fails is reported in its row and does not stop the others. Progress is logged at level INFO.

    Parameters
    ----------
    manifest
        A TOML file with `[defaults]` and a table `[sites.NAME]` for each site, the same as a mapping, or a
        CSV file with one row to a site. The keys are `source`, `split`, `model` ("paper", "calibrated" or
        "latent"), the keywords of `read` and of that model, and `draws`, `tune`, `chains`, `target_accept` and
        `random_seed`. Paths start from the file's folder.
        In a mapping, a site or its `source` may be `Segments`.
    out
        The folder for `NAME.nc`, which `load` opens, and `summary.csv`. It is made if need be.
    workers
        How many sites are fitted at once. By default one to a core, or one to a Dask worker.
    scheduler
        A Dask scheduler's address, or a `Client`. Its workers need this package, but no shared files.

    Returns
    -------
    pandas.DataFrame
        One row to a site, in the manifest's order: `status` ("fitted", "skipped" or "failed"), `file`, the
        posterior means, the worst `r_hat`, the least `ess`, `divergences`, `warnings` and `error`.

    Raises
    ------
    WindSDEError
        Before any work, for a fault in the manifest, the folder or the scheduler; later, if the scheduler is lost.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = fit_many({"sites": {"north": {"source": "no such file.csv"}}}, folder)
    >>> table.loc["north", "status"]
    'failed'
    """
    sites = sites_of(manifest)
    with closing(runner_for(workers, scheduler, len(sites))) as runner:
        results = Results(out, [site.name for site in sites])
        jobs = (job for site in sites if (job := _prepare(site, results)) is not None)
        try:
            for job, outcome in outcomes(jobs, runner, results.write_summary):
                results.record(job, outcome)
        except KeyboardInterrupt:
            for job, outcome in runner.finished():
                results.record(job, outcome)
            raise
        finally:
            results.write_summary()
    return results.table()


def _prepare(site: Site, results: Results) -> Job | None:
    """The site's job, or None if it is settled without one."""
    try:
        data = site.data(results.summary)
        fingerprint = site.fingerprint(data)
        train = data.split()[0] if site.split else data
    except Exception as error:
        results.fail(site.name, failure(error))
        return None
    if results.reuse(site.name, fingerprint):
        return None
    return Job(site.name, fingerprint, train, site.model, site.sampling, __version__)
