"""Gradients, effective samples and paths against their peers, side by side on Uruguay A.

Name sections to run only those. Gradients and paths are timed in CPU time.
"""

import os

# Equal cores: everything here runs on one, which must be settled before JAX starts its threads.
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import argparse
import re
import subprocess
import sys
import time
from functools import partial
from itertools import product
from pathlib import Path
from unittest import mock

import arviz as az
import jax
import jax.numpy as jnp
import numba
import numpy as np
import numpyro
import nutpie
import peers
import pymc as pm
import pytensor.tensor as pt
from common import table
from llvmlite.binding import get_host_cpu_features
from pytensor.graph import graph_replace
from timing import POINT, best_of, checkout, fastest, gradient_of, our_gradient

import bayes_windsde as bw
from bayes_windsde.inference.model import bind
from bayes_windsde.inference.objective import Objective
from bayes_windsde.numerics import lanes
from bayes_windsde.numerics.compiled import Compiled
from bayes_windsde.numerics.dual import parameter
from bayes_windsde.numerics.jit import traced
from bayes_windsde.processes.jacobi.kernels import transition_kernel
from bayes_windsde.processes.jacobi.likelihoods.beta import BETA_ERROR
from bayes_windsde.processes.jacobi.moments import Step
from bayes_windsde.processes.jacobi.transitions import make_transitions

jax.config.update("jax_enable_x64", True)
TRAIN, TEST = bw.datasets.uruguay("A")
DATA = peers.prepare(TRAIN)
MEDIANS = {"theta0": 2, "alpha": 0.05, "delta": 0.25}
LIMITED = f", with Numba limited to {numba.config.CPU_NAME}" if numba.config.CPU_NAME else ""


def peer_model(proxy, fold, gammaln, data=DATA, initial=False):
    # Built on plain scalars, or scan would pull the priors' random variables into its loop.
    scalars = theta0, alpha, delta = pt.dscalars(*MEDIANS)
    logp = proxy(pt, fold, gammaln, data, theta0, theta0 * alpha).sum()
    if initial:
        logp += peers.early(pt, peers.pytensor_scan, pt.gammaln, DATA, theta0, theta0 * alpha, delta).sum()
    with pm.Model() as model:
        priors = {x: pm.LogNormal(x.name, np.log(MEDIANS[x.name]), 1) for x in scalars[: 2 + initial]}
        pm.Potential("likelihood", graph_replace(logp, priors))
    return model


def accurate(name, gammaln, data, theta0s):
    """Whether a peer is within 1e-3 (1 + |value|) of the Op on every transition, at the fitted product."""
    for theta0 in theta0s:
        model = bw.Model(likelihood=name, initial=False)
        ours = model.log_likelihood(TRAIN, theta0=theta0, alpha=0.0973 / theta0).values.ravel()
        theirs = getattr(peers, name)(jnp, peers.unrolled, gammaln, data, theta0, 0.0973)
        if not (np.abs(theirs - ours) < 1e-3 * (1 + np.abs(ours))).all():
            return False
    return True


def jax_gradients(gammaln, data):
    def logp(u):
        prior = -0.5 * ((u[0] - np.log(2)) ** 2 + (u[1] - u[0] - np.log(0.05)) ** 2)
        return peers.beta(jnp, peers.unrolled, gammaln, data, *jnp.exp(u)).sum() + prior

    modes = {"reverse": jax.value_and_grad(logp), "forward": jax.jacfwd(lambda u: (logp(u),) * 2, has_aux=True)}
    point = jnp.asarray(POINT)
    return {f"JAX {mode}": partial(lambda f: jax.block_until_ready(f(point)), jax.jit(f)) for mode, f in modes.items()}


def our_routes(name):
    """The density that `Model.sample` gives to NUTS, and that of `Model.to_pymc`, which differ by a constant."""
    objective = Objective(bind(bw.Model(likelihood=name, initial=False), TRAIN), "posterior")
    routes = {"sample": partial(objective.along(np.zeros(2), np.eye(2)), POINT), "to_pymc": our_gradient(name, TRAIN)}
    np.testing.assert_allclose(*(route()[1] for route in routes.values()), rtol=1e-8)
    return routes


def gradients(quick=False):
    """`quick` keeps only the scan at equal accuracy."""
    stated, exact = np.array([POINT[0], POINT[1] - POINT[0]]), (pt.gammaln, jax.scipy.special.gammaln)
    rows = []
    for name in ("beta", "lamperti"):
        needed = next(
            n for n in range(1, 17) if accurate(name, exact[1], peers.prepare(TRAIN, n), (1.55, 5, 10, 20, 50))
        )
        grades = {f"theta0 up to 50 ({needed} steps)": (needed, *exact), "the fitted theta0 (1 step)": (1, *exact)}
        if name == "beta":
            grades["the same, and large shapes only"] = 1, None, None
        if quick:
            grades = dict([next(iter(grades.items()))])
        functions = our_routes(name)
        for grade, (steps, in_pytensor, in_jax) in grades.items():
            data = peers.prepare(TRAIN, steps)
            assert accurate(name, in_jax, data, [1.55]), f"the {name} peer is not accurate enough"
            for loop, fold in {"scan": peers.pytensor_scan, "scan, unrolled": peers.unrolled}.items():
                functions[grade, loop] = gradient_of(peer_model(getattr(peers, name), fold, in_pytensor, data), stated)
            if name == "beta" and not quick:
                functions |= {(grade, mode): f for mode, f in jax_gradients(in_jax, data).items()}
        times = fastest(functions)
        ours = times.pop("sample"), times.pop("to_pymc")
        for family, grade in product(("scan", "JAX"), grades):
            if rivals := [(t, peer) for (g, peer), t in times.items() if g == grade and peer.startswith(family)]:
                t, peer = min(rivals)
                cells = [cell for own in ours for cell in (f"{1e6 * own:.0f}", f"{t / own:.1f}x")]
                rows.append((name.title(), peer, grade, f"{1e6 * t:,.0f}", *cells))
    header = ["Proxy", "Fastest peer of its kind", "Peer is accurate for", "Peer, us"]
    header += ["`sample`, us", "Ratio", "`to_pymc`, us", "Ratio"]
    table(f"Value and gradient of the compiled model{LIMITED}", header, rows)


def compile_fn():
    """PyMC's own way to the density and its gradient, beside the function that nutpie compiles from the same model.

    Both are the compiled functions themselves. The last columns add the cost of calling one from Python by name.
    """
    rows = []
    for name in ("beta", "lamperti"):
        model = bw.Model(likelihood=name, initial=False).to_pymc(TRAIN)
        called = model.compile_fn([model.logp(), model.dlogp()])
        point = {variable.name: np.array(x) for variable, x in zip(model.value_vars, POINT, strict=True)}
        inner = called.f
        called(point)
        arguments = [point.get(given.name, given.value) for given in inner.maker.inputs]
        arguments = [getattr(argument, "value", argument) for argument in arguments]
        functions = {"bare": partial(inner.vm.jit_fn, *arguments), "called": partial(called, point)}
        functions["sampler"] = gradient_of(model, POINT)
        for function in functions.values():
            np.testing.assert_allclose(function()[1], functions["sampler"]()[1], rtol=1e-8)
        times = fastest(functions)
        cells = [(f"{1e6 * times[k]:.0f}", f"{times['sampler'] / times[k]:.2f}") for k in ("bare", "called")]
        rows.append((name.title(), f"{1e6 * times['sampler']:.0f}", *cells[0], *cells[1]))
    header = ["Proxy", "Sampler's route, us", "`compile_fn`, us", "Speed over it", "With its call, us", "Speed over it"]
    table("`model.compile_fn([model.logp(), model.dlogp()])`", header, rows)


def least_ess(posterior):
    return min(float(az.ess(np.asarray(posterior[name]))) for name in MEDIANS)


def nutpie_rate(model):
    """nutpie with its defaults, and the draws of ours."""
    compiled, start = nutpie.compile_pymc_model(model), time.perf_counter()
    trace = nutpie.sample(compiled, draws=1000, tune=500, chains=4, cores=1, seed=1, progress_bar=False)
    return least_ess(trace["posterior"]), time.perf_counter() - start


def numpyro_rate():
    def model():
        theta0, alpha, delta = (
            numpyro.sample(n, numpyro.distributions.LogNormal(np.log(m), 1)) for n, m in MEDIANS.items()
        )
        later = peers.beta(jnp, peers.unrolled, jax.scipy.special.gammaln, DATA, theta0, theta0 * alpha)
        first = peers.early(jnp, peers.jax_scan, jax.scipy.special.gammaln, DATA, theta0, theta0 * alpha, delta)
        numpyro.factor("likelihood", later.sum() + first.sum())

    kernel = numpyro.infer.NUTS(model, init_strategy=numpyro.infer.init_to_median)
    state = kernel.init(jax.random.key(0), 500, model_args=(), model_kwargs={})

    def chain(state):
        return jax.lax.scan(lambda s, _: (s := kernel.sample(s, (), {}), s.z), state, length=1500)[1]

    # Compiled ahead, since no other sampler here is charged for compiling.
    run, start = jax.jit(chain).lower(state).compile(), time.perf_counter()
    chains = [jax.block_until_ready(run(state._replace(rng_key=jax.random.key(seed)))) for seed in range(4)]
    return least_ess({name: [draws[name][500:] for draws in chains] for name in MEDIANS}), time.perf_counter() - start


def our_rate():
    posterior = bw.Model().sample(TRAIN, cores=1, random_seed=1, progressbar=False).idata["posterior"]
    return least_ess(posterior), posterior.attrs["sampling_time"]


def samples():
    runs = {
        "ours": our_rate(),
        "scan model under nutpie": nutpie_rate(peer_model(peers.beta, peers.pytensor_scan, pt.gammaln, initial=True)),
        "NumPyro": numpyro_rate(),
    }
    ours = runs["ours"][0] / runs["ours"][1]
    rows = [
        (name, f"{ess:,.0f}", f"{t:.1f}", f"{ess / t:.1f}", f"{ours * t / ess:.1f}x") for name, (ess, t) in runs.items()
    ]
    table("Effective samples a second, with delta", ["Sampler", "Least ESS", "Seconds", "ESS/s", "Ours over it"], rows)


def paths():
    fit = bw.Model().sample(TRAIN, draws=1250, cores=1, random_seed=1, progressbar=False)
    theta0, alpha, delta = (fit.idata["posterior"][name].values.ravel() for name in MEDIANS)
    makers = {
        "ours": lambda: fit.predict(TEST, len(theta0), random_seed=1).paths.values,
        "NumPy": lambda: peers.numpy_paths(TEST, theta0, theta0 * alpha, delta, 1),
    }
    ours, theirs = (make().std(axis=-1) for make in makers.values())
    assert abs(ours.mean() / theirs.mean() - 1) < 0.01, "the two simulators disagree"
    ours, theirs = fastest(makers, rounds=3).values()
    table(
        f"{len(theta0):,} paths for each of {len(TEST)} days{LIMITED}",
        ["Ours, s", "NumPy, s", "Ratio"],
        [(f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.1f}x")],
    )


def multiplications():
    """Vector multiplications, fused or not, for a block of one step and for each further step.

    They are counted by tracing the formulas with the rare branches left out, after LLVM has removed
    repeated, unused and loop-invariant ones.
    """

    def count(steps):
        def body(xp, *, values, out, at, theta0, g, epsilon):
            theta0, g = parameter("theta0", theta0), parameter("g", g)
            start, p, x, *fields = (values.at(at).at(k, lanes.WIDTH).load() for k in range(3 + 7 * steps))
            state = (start - fields[1], 0.0)
            for k in range(steps):
                state = BETA_ERROR.odes.advance(xp, theta0, g, start, state, Step(*fields[7 * k : 7 * k + 7]))
            logpdf = BETA_ERROR.logpdf(xp, theta0, g, epsilon, state, p, x)
            out.at(at).store(sum(logpdf.partials.values(), logpdf.value))

        block = traced(body)

        def loop(values, out, theta0, g, epsilon):
            for at in range(0, len(out), lanes.WIDTH):
                block(values=values, out=out, at=at, theta0=theta0, g=g, epsilon=epsilon)

        with mock.patch.object(Compiled, "patch", lambda self, usual, rare, instead: usual):
            compiled = numba.njit("void(f8[::1], f8[::1], f8, f8, f8)")(loop)
        code = compiled.inspect_llvm(compiled.signatures[0]).split("\n}\n")[0]
        return max(part.count("fmul") for part in code.split("\n\n"))

    return count(1), count(2) - count(1)


def limit():
    """The kernel's time against that of its multiplications alone, at the rate of a loop of nothing else."""

    def chains(xp, *, values, count):
        x = values.load()
        values.store(
            sum(xp.loop(0, count, lambda _, state: [v * x + x for v in state], [x + float(i) for i in range(6)]))
        )

    block = traced(chains)
    peak_loop = numba.njit(lambda values, count: block(values=values, count=count))
    t = make_transitions(TRAIN.observed, TRAIN.forecast, DATA.h, peers.EPSILON)
    kernel = transition_kernel(("tracking", "beta"))
    fresh = numba.njit(error_model="numpy")(kernel.py_func)
    arguments = np.array([1.55]), np.array([0.0973]), t.epsilon, t.observed, *t.table, False
    functions = {"peak": lambda: peak_loop(np.full(lanes.WIDTH, 0.5), 100_000), "kernel": lambda: fresh(*arguments)}
    for function in functions.values():
        function()
    times = fastest(functions)

    assembly = fresh.inspect_asm(fresh.signatures[0])
    packed, scalar = (len(re.findall(rf"\bv?(?:mul|add|sub|div|fn?m\w+){kind}\b", assembly)) for kind in ("pd", "sd"))
    first, later = multiplications()
    blocks = len(t.table.first) - 1
    needed = first * blocks + later * (len(t.table.steps) - blocks)
    floor = needed * times["peak"] / (6 * 100_000)
    row = (
        f"{packed:,}",
        scalar,
        f"{needed * lanes.WIDTH / t.used.sum():.0f}",
        f"{1e6 * floor:.0f}",
        f"{1e6 * times['kernel']:.0f}",
        f"{times['kernel'] / floor:.1f}x",
    )
    table(
        "The Beta kernel and the core's limit",
        [
            "Vector instructions",
            "Scalar ones",
            "Multiplications a transition",
            "At peak rate, us",
            "Measured, us",
            "Distance",
        ],
        [row],
    )


def avx2():
    """The scan and the paths again, in a process whose Numba, and so PyTensor, emits nothing beyond AVX2."""
    if not get_host_cpu_features().get("avx2"):
        print("\nThis processor has no AVX2.")
        return
    limits = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
    subprocess.run([sys.executable, __file__, "scan", "paths"], env=os.environ | limits, check=True)


def beside(folder):
    """This checkout against another, each in a process of its own on the same core."""
    jobs = [("Beta gradient, us", "beta", 1e6, 1500), ("Lamperti gradient, us", "lamperti", 1e6, 1500)]
    rows = []
    with checkout(Path(bw.__file__).parents[1]) as here, checkout(folder) as there:
        for title, job, unit, rounds in [*jobs, ("5,000 paths a day, ms", "paths", 1e3, 12)]:
            ours, theirs = best_of({"here": partial(here, job), "there": partial(there, job)}, rounds).values()
            rows.append((title, f"{unit * ours:.0f}", f"{unit * theirs:.0f}", f"{theirs / ours:.2f}x"))
    table(f"Beside {folder}", ["Job", "Here", "There", "Speed here over there"], rows)


def main():
    usual = {section.__name__: section for section in (gradients, compile_fn, samples, paths, limit, avx2)}
    sections = usual | {"scan": partial(gradients, quick=True)}
    parser = argparse.ArgumentParser(description=__doc__)
    known = f"{', '.join(usual)} (by default all of these), or scan: the gradients' rows at equal accuracy alone"
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=known)
    parser.add_argument("--beside", type=Path, metavar="PATH", help="time gradients and paths beside another checkout")
    options = parser.parse_args()
    if unknown := [name for name in options.sections if name not in sections]:
        parser.error(f"there is no section {unknown[0]}. Choose from {known}.")
    if options.beside and not (options.beside / "bayes_windsde" / "__init__.py").is_file():
        parser.error(f"{options.beside} is not a checkout: it has no folder bayes_windsde.")
    for name in options.sections or ([] if options.beside else usual):
        sections[name]()
    if options.beside:
        beside(options.beside)


if __name__ == "__main__":
    main()
