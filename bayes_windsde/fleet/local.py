"""Runs jobs in processes of this machine."""

import logging
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from typing import NamedTuple

# Unlike multiprocessing, loky does not import the caller's script again, so that needs no __main__ guard.
from joblib.externals.loky import ProcessPoolExecutor, cpu_count

from bayes_windsde.fleet.job import Failed, Job, Outcome, failure, run

_log = logging.getLogger(__name__)
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


class _Attempt(NamedTuple):
    job: Job
    process: ProcessPoolExecutor
    future: Future[Outcome]
    second: bool


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C and stdout to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


class Local:
    """Each process is a pool of its own, since a pool fails all its jobs when one of its processes dies."""

    def __init__(self, workers: int | None, sites: int) -> None:
        self._workers = min(workers or cpu_count(), sites)
        self._cores = max(1, cpu_count() // self._workers)
        self._processes: list[ProcessPoolExecutor] = []
        self.running: dict[str, _Attempt] = {}

    def has_room(self) -> bool:
        return len(self.running) < self._workers

    def submit(self, job: Job, second: bool = False) -> None:
        busy = [attempt.process for attempt in self.running.values()]
        process = next((process for process in self._processes if process not in busy), None)
        if process is None:
            process = ProcessPoolExecutor(1, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD)
            self._processes.append(process)
        try:
            self.running[job.name] = _Attempt(job, process, process.submit(run, job, self._cores), second)
        except BrokenExecutor:  # it died while idle
            self._discard(process)
            self.submit(job, second)

    def finished(self) -> Iterator[tuple[Job, Outcome]]:
        for job, process, future, second in [attempt for attempt in self.running.values() if attempt.future.done()]:
            del self.running[job.name]
            if not isinstance(error := future.exception(), BrokenExecutor):
                yield job, future.result() if error is None else failure(error)
                continue
            self._discard(process)
            if second:
                yield job, Failed("Its process died twice, perhaps for lack of memory. Try fewer workers (--workers).")
            else:
                _log.info("%s: its process died; trying once more.", job.name)
                self.submit(job, second=True)

    def _discard(self, process: ProcessPoolExecutor) -> None:
        self._processes.remove(process)
        process.shutdown(kill_workers=True)

    def close(self) -> None:
        for process in list(self._processes):
            self._discard(process)
