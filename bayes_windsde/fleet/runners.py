"""Feeds jobs to local processes or to a Dask cluster."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from bayes_windsde._checks import count
from bayes_windsde.data.text import printable
from bayes_windsde.fleet.cluster import Cluster
from bayes_windsde.fleet.job import Job, Outcome
from bayes_windsde.fleet.local import Local

if TYPE_CHECKING:
    from distributed import Client

type Runner = Local | Cluster

_log = logging.getLogger(__name__)
_POLL_SECONDS = 0.1


def runner_for(workers: int | None, scheduler: "str | Client | None", sites: int, patience: float = math.inf) -> Runner:
    workers = None if workers is None else count(workers, "workers")
    return Local(workers, sites) if scheduler is None else Cluster(scheduler, workers, patience)


def outcomes(
    jobs: Iterable[Job], runner: Runner, idle: Callable[[], None] = lambda: None
) -> Iterator[tuple[Job, Outcome]]:
    """Each job's outcome as it comes. One job is taken ahead of the workers, so the fleet is never in memory whole."""

    def until(ready: Callable[[], bool]) -> Iterator[tuple[Job, Outcome]]:
        yield from runner.finished()
        while not ready():
            idle()
            time.sleep(_POLL_SECONDS)
            yield from runner.finished()

    note = " The first run of a model on a machine compiles for up to a minute."
    for job in jobs:
        yield from until(runner.has_room)
        runner.submit(job)
        _log.info("%s: sampling.%s", printable(job.name), note)
        note = ""
    yield from until(lambda: not runner.running)
