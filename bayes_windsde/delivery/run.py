"""`deliver`: first the sites that have a fit, then those that need one, then the totals."""

import datetime as dt
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

import pandas as pd

from bayes_windsde._checks import count
from bayes_windsde._files import PathLike
from bayes_windsde.data import options
from bayes_windsde.delivery.board import Board
from bayes_windsde.delivery.folder import Folder
from bayes_windsde.delivery.sites import SiteMorning
from bayes_windsde.delivery.sources import Moment
from bayes_windsde.errors import WindSDEError
from bayes_windsde.fleet.job import Job, Outcome, failure
from bayes_windsde.fleet.manifest import Manifest, contents_of
from bayes_windsde.fleet.runners import outcomes, runner_for
from bayes_windsde.fleet.site import Site

if TYPE_CHECKING:
    from distributed import Client

_HELD = 8
"""So many sites keep their data while they wait for a refit. The others read theirs again."""
_PATIENCE_SECONDS = 600


def deliver(
    manifest: Manifest,
    out: PathLike,
    *,
    as_of: str | dt.datetime | None = None,
    revise: bool = False,
    workers: int | None = None,
    scheduler: "str | Client | None" = None,
) -> pd.DataFrame:
    """Make one morning's bands for every site and portfolio of a manifest, keep the record, and check the inputs.

    A morning that is delivered stands: a rerun returns it as it was. A site that fails does not stop the others, and
    a rerun tries it again. Progress is logged at level INFO, and alerts and failures at WARNING.

    Parameters
    ----------
    manifest
        As for `fit_many`. Its further keys are `quantiles` or `levels`, `paths`, `scenarios`, `bid`, `refit` and
        `meter_delay`, and a table `[portfolios.NAME]` lists the `sites` of a total.
    out
        The folder for `bands/`, `fits/`, `ledger/` and `status.html`. It is made if need be.
    as_of
        The moment of the run, by default now. Its date chooses the morning. Without a zone it is on each site's clock.
    revise
        Make this morning's bands again, as when a late run has arrived. Those that differ get a new file, and the
        first delivery stays on record.
    workers, scheduler
        Where refits run, as in `fit_many`.

    Returns
    -------
    pandas.DataFrame
        One row to a site or portfolio: `status` ("delivered", "degraded" or "failed"), the CSV `file`, the list of
        `alerts`, `messages` with each cause and remedy, `warnings`, the `morning`, when the run was `issued`, the
        `fit`, whether it was `refitted`, and `cover_90`, how often the delivered 90% band held in the last four weeks.

    Raises
    ------
    WindSDEError
        For a fault in the manifest, `as_of` or the folder.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = deliver({"sites": {"north": {"source": "no such file.csv"}}}, folder)
    >>> table.loc["north", "status"]
    'failed'
    """
    sites, groups = contents_of(manifest)
    now = pd.Timestamp(dt.datetime.now().astimezone().replace(microsecond=0))
    moment, folder = Moment(None if as_of is None else options.moment(as_of), now, revise), Folder(out)
    workers = None if workers is None else count(workers, "workers")
    board = Board(folder, [site.name for site in sites] + [group.name for group in groups])
    with folder.locked():
        run = _Run(moment, folder, board)
        waiting: list[Site | SiteMorning] = []
        for site in sites:
            if (begun := run.begin(site)) is not None:
                waiting.append(begun if len(waiting) < _HELD else site)
        if waiting:
            run.refit(waiting, workers, scheduler)
        for group in groups:
            from bayes_windsde.delivery.totals import deliver_total

            with run.guarding(group.name):
                board.settle(deliver_total(group, board.rows, moment, folder))
        board.write_page()
    return board.table()


class _Run:
    def __init__(self, moment: Moment, folder: Folder, board: Board) -> None:
        self._moment, self._folder, self._board = moment, folder, board

    @contextmanager
    def guarding(self, name: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._board.lose(name, error)

    def begin(self, site: Site) -> SiteMorning | None:
        """The site's morning if it waits for a refit, and None once it is settled."""
        with self.guarding(site.name):
            if not (own := SiteMorning(site, self._moment, self._folder)).start():
                return own
            self._board.settle(own.account)
        return None

    def _finish(self, own: SiteMorning, outcome: Outcome) -> None:
        with self.guarding(own.site.name):
            own.finish(outcome)
            self._board.settle(own.account)

    def refit(self, waiting: list[Site | SiteMorning], workers: int | None, scheduler: "str | Client | None") -> None:
        begun = (own for each in waiting if (own := self.begin(each) if isinstance(each, Site) else each) is not None)
        running: dict[str, SiteMorning] = {}

        def jobs() -> Iterator[Job]:
            for own in begun:
                try:
                    job = own.job()
                except Exception as error:
                    self._finish(own, failure(error))
                else:
                    running[job.name] = own
                    yield job

        try:
            with closing(runner_for(workers, scheduler, len(waiting), _PATIENCE_SECONDS)) as runner:
                for job, outcome in outcomes(jobs(), runner):
                    self._finish(running.pop(job.name), outcome)
        except WindSDEError as error:  # without the cluster, the last good fits serve
            for some in (running.values(), begun):
                for own in some:
                    self._finish(own, failure(error))
