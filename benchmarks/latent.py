"""The speed and memory of the latent model, the backtest and portfolios. Name sections to run only those."""

import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import arviz as az
import numpy as np
import pandas as pd
from common import table
from series import SERIES
from timing import fastest, gradient_of

import bayes_windsde as bw
from bayes_windsde.inference.diagnostics import convergence, overview, sampler_warnings
from bayes_windsde.inference.laplace import laplace
from bayes_windsde.inference.model import bind
from bayes_windsde.inference.nuts import run_nuts
from bayes_windsde.inference.parameters import draw

QUIET = {"random_seed": 1, "progressbar": False}
MODELS = {"calibrated": bw.Model.calibrated(), "latent": bw.LatentModel()}


def timed(function):
    started = time.perf_counter()
    return function(), time.perf_counter() - started


def peak_gb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def apart(function, *arguments):
    """In a new process, so that the peak memory is this job's own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def near_the_mode(process):
    return process.layout.flat(draw(laplace(process).draws(1, np.random.default_rng(1)), 0))


def gradient_rows():
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    from latent_peer import value_and_gradient

    rows = []
    for name in ("50Hertz onshore", "50Hertz offshore", "Farm 1"):
        process = bind(MODELS["latent"], SERIES[name]())
        flat, peer = near_the_mode(process), value_and_gradient(process)
        np.testing.assert_allclose(process.total(flat)[1], peer(flat)[1], rtol=1e-5, atol=1e-4)
        ours, theirs = fastest({"ours": partial(process.total, flat), "JAX": partial(peer, flat)}, 100).values()
        zeros = f"{(process.data.observed == 0).mean():.1%}"
        rows.append(
            (
                name,
                f"{process.used.sum():,}",
                zeros,
                f"{1e6 * ours:,.0f}",
                f"{1e6 * theirs:,.0f}",
                f"{theirs / ours:.1f}x",
            )
        )
    return rows


def gradient():
    table(
        "Value and gradient of a year, on one core",
        ["Series", "Points", "At zero", "Ours, µs", "JAX, µs", "Ratio"],
        apart(gradient_rows),
    )


def compile_fn():
    """PyMC's own way to the density and its gradient, beside the function that nutpie compiles from the same model."""
    model = MODELS["latent"].to_pymc(SERIES["Farm 1"]())
    called, point = model.compile_fn([model.logp(), model.dlogp()]), model.initial_point(1)
    flat = np.concatenate([np.ravel(point[variable.name]) for variable in model.value_vars])
    functions = {"sampler": gradient_of(model, flat), "called": partial(called, point)}
    np.testing.assert_allclose(functions["called"]()[1], functions["sampler"]()[1], rtol=1e-6, atol=1e-6)
    sampler, ours = fastest(functions, 200).values()
    table(
        "The latent model's `compile_fn([logp, dlogp])`, on Farm 1",
        ["Sampler's route, µs", "`compile_fn`, µs", "Speed over it"],
        [(f"{1e6 * sampler:,.0f}", f"{1e6 * ours:,.0f}", f"{sampler / ours:.2f}")],
    )


def default_fits(days, names):
    rows = []
    for name in names:
        fit = MODELS["latent"].sample(SERIES[name]()[:days], **QUIET)
        found, stats = convergence(fit.idata), fit.idata["sample_stats"]
        least = (f"{found[kind].min():,.0f}" for kind in ("ess_bulk", "ess_tail"))
        steps = " + ".join(f"{float(stats[f'n_steps_{block}'].mean()):.1f}" for block in ("margins", "dynamics"))
        troubles = int(stats["diverging"].sum()), len(sampler_warnings(fit.idata))
        rows.append((name, len(fit.data), f"{found['r_hat'].max():.3f}", *least, steps, *troubles))
    header = ["Series", "Days", "R-hat", "Bulk ESS", "Tail ESS", "Gradients a draw", "Divergences", "Warnings"]
    table("Default fits of the latent model", header, rows)


def short_fits():
    default_fits(120, SERIES)


def grid_fits():
    default_fits(None, list(SERIES)[:6])


def farm_fits():
    default_fits(None, list(SERIES)[6:])


class Joint:
    """A process as a single block, with no ridge straightened."""

    def __init__(self, process):
        self.process, self.blocks = process, {"joint": process}
        vars(process)["geometry"] = replace(process.geometry, spines=())

    def __getattr__(self, name):
        return getattr(self.process, name)


def joint():
    """The default sampler's means and sds less those of a long run on all parameters at once, in Monte Carlo errors."""
    rows = []
    for name, days in (("Farm 1", 365), ("Farm 5", 120)):
        data, sizes = SERIES[name]()[:days], {"draws": 3000, "tune": 500, "chains": 4}
        long = run_nuts(Joint(bind(MODELS["latent"], data)), sizes, 2, False, {"target_accept": 0.95})
        ours, theirs = (az.summary(x, round_to="none") for x in (MODELS["latent"].sample(data, **QUIET).idata, long))
        gaps = [(ours[k] - theirs[k]) / np.hypot(ours[f"mcse_{k}"], theirs[f"mcse_{k}"]) for k in ("mean", "sd")]
        cells = [f"{x:.2f}" for gap in gaps for x in (np.sqrt((gap**2).mean()), gap.abs().max())]
        rows.append((name, days, len(ours), *cells, int(long["sample_stats"]["diverging"].sum())))
    header = ["Series", "Days", "Parameters", "Means, RMS", "Largest", "Sds, RMS", "Largest", "Its divergences"]
    table("Against a long run of the joint sampler", header, rows)


def warm_up(data):
    for model in MODELS.values():
        model.sample(data[:40], 20, tune=20, **QUIET).predict(data[41], 8, given="6h").score()


def backtest_job(label, name):
    data = SERIES[name]()
    seconds = timed(lambda: bw.backtest(MODELS[label], data, **QUIET).score())[1]
    return seconds, peak_gb()


def year():
    rows, backtests = [], []
    for name in ("EirGrid", "Farm 1"):
        warm_up(data := SERIES[name]())
        runs = {label: timed(partial(model.sample, data, **QUIET)) for label, model in MODELS.items()}
        unit = runs["calibrated"][1]
        for label, (fit, seconds) in runs.items():
            found = overview(fit.idata)
            rows.append(
                (
                    name,
                    label,
                    f"{seconds:.0f}",
                    f"{seconds / unit:.2f}",
                    f"{found['r_hat']:.3f}",
                    f"{found['ess']:,.0f}",
                    found["divergences"],
                )
            )
            seconds, memory = apart(backtest_job, label, name)
            backtests.append((name, label, f"{seconds:.0f}", f"{seconds / unit:.2f}", f"{memory:.2f}"))
    table(
        "Default sampling of a year",
        ["Series", "Model", "Seconds", "Over calibrated", "R-hat", "Least ESS", "Divergences"],
        rows,
    )
    table(
        "A year's backtest with its scores",
        ["Series", "Model", "Seconds", "Over one calibrated sample", "Peak memory, GB"],
        backtests,
    )


def growth():
    warm_up(data := SERIES["Farm 1"]()[:120])
    rows = []
    for times in (1, 10):
        many = replace(
            data[np.tile(np.arange(len(data)), times)], start=pd.date_range(data.start[0], periods=times * len(data))
        )
        started = time.process_time()
        fit = MODELS["latent"].sample(many, 500, tune=300, chains=2, cores=1, **QUIET)
        seconds = time.process_time() - started
        rows.append((len(many), seconds, float(fit.idata["sample_stats"]["n_steps"].mean())))
    rows = [
        (f"{days:,}", f"{seconds:.0f}", f"{seconds / rows[0][1]:.1f}x", f"{steps:.1f}") for days, seconds, steps in rows
    ]
    table("Sampling the latent model on more days", ["Days", "CPU seconds", "Over the first", "Gradients a draw"], rows)


def approximation():
    """Refits by the normal approximation, beside refits by NUTS."""
    rows = []
    for name in ("Uruguay A", "Farm 1"):
        for label, model in MODELS.items():
            for how, sample in {"approximation": False, "NUTS": {"draws": 500, "tune": 300, "chains": 2}}.items():
                scores = bw.backtest(model, SERIES[name](), refit="60D", sample=sample, **QUIET).score().table["model"]
                rows.append(
                    (name, label, how, f"{scores['crps']:.5f}", *(f"{scores[f'coverage_{k}']:.3f}" for k in (90, 99)))
                )
    table("Two ways to refit", ["Series", "Model", "Refit", "CRPS", "90% covers", "99% covers"], rows)


def simulated_sites(count, days=31):
    """Sites on one map, whose errors share a regional part, at 15 minutes."""
    rng, base = np.random.default_rng(1), bw.datasets.example()[:days]
    t = np.linspace(0, 144, 97)
    forecast, error = (
        np.array([np.interp(t, np.arange(145), row) for row in x])
        for x in (base.forecast, base.observed - base.forecast)
    )
    sites = {}
    for k in range(count):
        own = np.roll(forecast, k, axis=0) * rng.uniform(0.8, 1)
        observed = np.clip(own + 0.7 * error + 0.7 * error[rng.permutation(days)], 0, 1)
        sites[f"site {k}"] = bw.Segments(
            observed, own, pd.Timedelta("15min"), base.start, np.full_like(own, 50 + k), "MW"
        )
    return sites


def portfolio_job(count):
    sites = simulated_sites(count)
    fit = bw.Portfolio().sample({name: data[:-1] for name, data in sites.items()}, 20, tune=30, chains=1, **QUIET)
    day = {name: data[-1] for name, data in sites.items()}

    def joint():
        scenarios = fit.predict(day, 1000, random_seed=1, history=sites)
        return [scenarios[name].paths for name in scenarios]

    def alone():
        return [fit[name].predict(day[name], 1000, random_seed=1, history=sites[name]).paths for name in fit]

    together, single = fastest({"joint": joint, "alone": alone}, 3).values()
    return [(count, f"{together:.2f}", f"{single:.2f}", f"{together / single:.2f}", f"{peak_gb():.2f}")]


def portfolio():
    table(
        "1,000 paths of one day at 15 minutes",
        ["Sites", "Joint, s", "One by one, s", "Ratio", "Peak memory, GB"],
        apart(portfolio_job, 200),
    )


OF_THE_SAMPLER = compile_fn, short_fits, grid_fits, farm_fits, joint
SECTIONS = {
    section.__name__: section for section in (gradient, *OF_THE_SAMPLER, year, growth, approximation, portfolio)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
