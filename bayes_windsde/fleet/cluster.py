"""Runs jobs on a Dask cluster."""

import logging
import math
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING

from bayes_windsde.data.text import printable
from bayes_windsde.errors import WindSDEError
from bayes_windsde.fleet.job import Failed, Job, Outcome, run

if TYPE_CHECKING:
    from distributed import Client, Future

_log = logging.getLogger(__name__)
_LOST = (
    "The Dask scheduler was lost, or cancelled the work. Finished sites are saved: "
    "check the cluster, and run again to go on."
)


def _run_on_worker(job: Job) -> Outcome:
    from distributed import get_worker

    return run(job, get_worker().state.nthreads)


def _connect(scheduler: "str | Client") -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise WindSDEError(
            "A scheduler needs Dask, which is not installed. Run `pip install 'bayes-windsde[dask]'`, "
            "or leave out scheduler (--scheduler) to use this machine."
        ) from None
    if isinstance(scheduler, Client):
        if scheduler.status != "running" or scheduler.asynchronous:
            raise WindSDEError("The Dask Client is closed or asynchronous. Give an open, blocking one, or an address.")
        return scheduler
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise WindSDEError(f'scheduler must be a Dask Client or an address, "tcp://HOST:8786", not {scheduler!r}.')
    _log.info("Connecting to the Dask scheduler at %s.", printable(scheduler))
    try:
        return Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise WindSDEError(
            f"Cannot reach a Dask scheduler at {printable(scheduler)} ({printable(error)}). Check the address that "
            "`dask scheduler` printed, or leave out scheduler (--scheduler) to use this machine."
        ) from None


class Cluster:
    """Keeps one job in flight for each worker, so that memory follows the cluster's size and not the fleet's.

    `patience` is how many seconds it waits while the cluster has no worker.
    """

    def __init__(self, scheduler: "str | Client", workers: int | None, patience: float = math.inf) -> None:
        self._client = _connect(scheduler)
        self._owned = self._client is not scheduler
        self._workers = workers
        self._deserted, self._patience, self._staffed = False, patience, time.monotonic()
        self.running: dict[str, tuple[Job, Future]] = {}

    def _present(self) -> int:
        """Asked anew each time, since workers come and go."""
        try:
            if self._client.status != "running":
                raise WindSDEError(_LOST)
            present = len(self._client.nthreads())
        except (OSError, RuntimeError, CancelledError) as error:
            raise WindSDEError(_LOST) from error
        if not present and not self._deserted:
            _log.warning("The Dask cluster has no worker. Waiting for one; start it with `dask worker ADDRESS`.")
        if present or not self._deserted:
            self._staffed = time.monotonic()
        elif time.monotonic() - self._staffed > self._patience:
            raise WindSDEError("The Dask cluster has no worker. Start one with `dask worker ADDRESS`.")
        self._deserted = not present
        return present

    def has_room(self) -> bool:
        present = self._present()
        return len(self.running) < (self._workers or max(1, present))

    def submit(self, job: Job) -> None:
        key = f"fit-{job.name}-{uuid.uuid4().hex}"
        self.running[job.name] = job, self._client.submit(_run_on_worker, job, key=key)

    def finished(self) -> Iterator[tuple[Job, Outcome]]:
        from distributed import KilledWorker

        for job, future in [pair for pair in self.running.values() if pair[1].done()]:
            try:
                outcome = future.result()
            except CancelledError as error:
                raise WindSDEError(_LOST) from error
            except KilledWorker:
                outcome = Failed("Each worker that took it died, perhaps for lack of memory. See the workers' logs.")
            except Exception as error:
                self._present()  # a lost scheduler is no fault of this site
                outcome = Failed(
                    f"The cluster could not run it ({type(error).__name__}: {error}). "
                    "Install the client's packages on the scheduler and on every worker."
                )
            del self.running[job.name]
            future.release()
            yield job, outcome
        if self.running:
            self._present()

    def close(self) -> None:
        for _, future in self.running.values():
            future.release()
        if self._owned:
            self._client.close()
