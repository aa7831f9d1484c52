"""Times functions on a busy machine, in this process or in one that has imported another checkout.

Run as a script, it is such a process. It uses only public names, so that any release can answer.
"""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import nutpie

import bayes_windsde as bw

POINT = np.log([1.55, 0.0973])
"""The fitted theta0 and theta0 * alpha, as NUTS sees them."""


def cpu_seconds(function, least=0.003):
    """The CPU time of a call, from a run so short that it is often undisturbed."""
    calls, start = 0, time.process_time()
    while (elapsed := time.process_time() - start) < least:
        function()
        calls += 1
    return elapsed / calls


def best_of(timers, rounds):
    """Each timer's least result. They take turns, so that a busy moment hits all alike."""
    results = [[timer() for timer in timers.values()] for _ in range(rounds)]
    return dict(zip(timers, np.min(results, axis=0), strict=True))


def fastest(functions, rounds=600):
    return best_of({name: partial(cpu_seconds, function) for name, function in functions.items()}, rounds)


def gradient_of(model, point):
    """The compiled function that nutpie calls."""
    compiled = nutpie.compile_pymc_model(model).logp_func
    return partial(compiled.vm.jit_fn, point, *(shared.get_value() for shared in compiled.get_shared()))


def our_gradient(likelihood, data):
    return gradient_of(bw.Model(likelihood=likelihood, initial=False).to_pymc(data), POINT)


@contextmanager
def checkout(folder):
    """A function that times a job of `serve` with the package in `folder`."""
    environment = os.environ | {"PYTHONPATH": str(folder)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen([sys.executable, __file__], env=environment, **pipes) as process:

        def answer():
            return process.stdout.readline().strip() or sys.exit(f"The package in {folder} failed: see above.")

        def timer(job):
            print(job, file=process.stdin)
            return float(answer())

        if (imported := Path(answer())) != Path(folder).resolve():
            sys.exit(f"Python took the package from {imported}, not from {folder}.")
        yield timer


def serve():
    print(Path(bw.__file__).resolve().parents[1], flush=True)
    train, test = bw.datasets.uruguay("A")
    settings = {"theta0": 1.66, "alpha": 0.0586, "delta": 0.93, "paths": 5000, "random_seed": 1}
    jobs = {"paths": lambda: bw.Model().simulate(train, test, **settings).paths}
    for job in map(str.strip, sys.stdin):
        if job not in jobs:
            jobs[job] = our_gradient(job, train)
        print(cpu_seconds(jobs[job]), flush=True)


if __name__ == "__main__":
    serve()
