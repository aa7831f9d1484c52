"""What a user waits for: whole processes, cold and warm, and growth with the data. Name sections to run only those."""

import compileall
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import DATA, table

STARTED = time.perf_counter()
URUGUAY = [DATA / "uruguay/uruguay_2019.csv", "--forecast", "forecast_a", "--seed", 1]
EIRGRID = [DATA / "operators/eirgrid_2023/wind-gen.csv", "--capacity", 5900, "--tz", "Europe/Dublin", "--seed", 1]


def timed(*arguments, **environment):
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], env=os.environ | environment, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - start, done


def child_fit(*flags):
    """Run `bayes-windsde fit`, and print how long it spent in each of its main calls."""
    from bayes_windsde.cli import inputs, main
    from bayes_windsde.inference import sampling
    from bayes_windsde.inference.fit import Fit

    spent = {"Import": time.perf_counter() - STARTED}

    def watch(owner, name, phase):
        original = getattr(owner, name)

        def watched(*args, **kwargs):
            start = time.perf_counter()
            result = original(*args, **kwargs)
            spent[phase] = time.perf_counter() - start
            return result

        setattr(owner, name, watched)

    watch(inputs, "history", "Read")
    watch(sampling, "run_nuts", "Sample")
    watch(sampling, "by_segment", "Log-likelihood")
    watch(Fit, "save", "Save")
    watch(Fit, "diagnostics", "Diagnose")
    sys.argv[1:] = map(str, ["fit", *URUGUAY, *flags])
    try:
        main()
    finally:
        print(json.dumps(spent))


def child_growth(times):
    import numpy as np

    import bayes_windsde as bw

    train = bw.datasets.uruguay("A")[0]
    data = train[np.tile(np.arange(len(train)), int(times))]
    fit = bw.Model().sample(data, random_seed=1, progressbar=False)
    steps = sum(int(fit.idata[group]["n_steps"].sum()) for group in fit.idata.children if "sample_stats" in group)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    seconds, r_hat = fit.idata["posterior"].attrs["sampling_time"], fit.summary()["r_hat"].max()
    print(json.dumps([data.observed[:, 1:].size, seconds, steps / 4000, r_hat, peak]))


def child_sample(case):
    """Print how long the default `sample` of an hourly year takes, with what it imports, and how good its draws are."""
    import numpy as np
    import pandas as pd
    from series import SERIES

    import bayes_windsde as bw

    if case == "farm":
        data = SERIES["Farm 1"]()
    else:
        frame = pd.read_parquet(DATA / "competitions/gefcom2014_wind.parquet").query("site == 'farm1'")
        frame = frame.assign(
            speed=np.hypot(frame.u100, frame.v100), towards=np.degrees(np.arctan2(frame.u100, frame.v100)) % 360
        )
        inputs = {"other_forecasts": ["boosted"], "weather": ["speed"], "direction": "towards"}
        roles = {"time": "time", "observed": "observed", "forecast": "forecast"}
        data = bw.Segments.from_frame(frame, **roles, **(inputs if case == "inputs" else {}))[:365]
    clock, cpu = time.perf_counter(), time.process_time()
    fit = bw.LatentModel().sample(data, random_seed=1, progressbar=False)
    clock, cpu = time.perf_counter() - clock, time.process_time() - cpu
    found, divergences = fit.summary(), int(fit.idata["sample_stats"]["diverging"].sum())
    print(json.dumps([clock, cpu, len(found), found["ess_bulk"].min(), found["r_hat"].max(), divergences]))


def sample(rounds=2):
    """The better of two rounds, of which the first fills the caches."""
    cases = {"farm": "Farm 1", "plain": "GEFCom2014's first farm", "inputs": "The same, with three inputs"}
    units, runs = [], []
    for _ in range(rounds):
        units += [spent_by("-c", "import pymc") for _ in range(3)]
        runs.append({case: json.loads(timed(__file__, "child_sample", case)[1].stdout) for case in cases})
    unit, rows = [min(kind) for kind in zip(*units, strict=True)], []
    for case, name in cases.items():
        clock, cpu = (min(run[case][kind] for run in runs) for kind in (0, 1))
        size, ess, r_hat, divergences = runs[0][case][2:]
        times = (f"{x:.1f}" for x in (clock, clock / unit[0], cpu, cpu / unit[1]))
        rows.append((name, size, *times, f"{ess:,.0f}", f"{r_hat:.3f}", divergences))
    header = ["Series", "Parameters", "Clock, s", "Over `import pymc`", "CPU, s", "Over `import pymc`", "Bulk ESS"]
    table("The default latent `sample` of an hourly year", [*header, "R-hat", "Divergences"], rows)


def phases():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor"}
        runs = {
            "Cold, 73 days": ["--split"],
            "Warm, 73 days": ["--split"],
            "Warm, 147 days": [],
            "Calibrated, first run": ["--split", "--calibrated"],
            "Calibrated, warm": ["--split", "--calibrated"],
        }
        for name, flags in runs.items():
            total, done = timed(__file__, "child_fit", "--out", Path(folder, "fit.nc"), *flags, **caches)
            spent = json.loads(done.stdout.splitlines()[-1])
            spent |= {"The rest": total - sum(spent.values()), "Total": total}
            rows.append((name, *(f"{t:.1f}" for t in spent.values()), "yes" if "Compiling" in done.stderr else "no"))
    table("`bayes-windsde fit`, seconds", ["Run", *spent, "Says it compiles"], rows)


def spent_by(*arguments):
    """The seconds that a process takes on the clock, and on all cores together."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    clock = timed(*arguments)[0]
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return clock, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def commands(rounds=4):
    """The best of several rounds, of which the first fills the caches."""
    with tempfile.TemporaryDirectory() as folder:
        ours = ("-m", "bayes_windsde")
        runs = {
            "`import pymc`": ("-c", "import pymc"),
            "`fit`, Uruguay A's training days": (*ours, "fit", *URUGUAY, "--split", "--out", Path(folder, "fit.nc")),
            "`report`, EirGrid's month": (*ours, "report", *EIRGRID, "--out", Path(folder, "report.html")),
        }
        times = [{name: spent_by(*run) for name, run in runs.items()} for _ in range(rounds)]
    best = {name: [min(each[name][kind] for each in times) for kind in (0, 1)] for name in runs}
    unit = best["`import pymc`"]
    rows = [
        (name, *(f"{x:.1f}" for kind in (0, 1) for x in (t[kind], t[kind] / unit[kind]))) for name, t in best.items()
    ]
    table("Warm commands", ["Process", "Clock, s", "Over `import pymc`", "CPU, s", "Over `import pymc`"], rows)


def start():
    runs = ("-m", "bayes_windsde", "--help"), ("-c", "import pymc")
    ours, theirs = map(min, zip(*([timed(*run)[0] for run in runs] for _ in range(15)), strict=True))
    table(
        "Start",
        ["`--help`, s", "`import pymc`, s", "Ratio"],
        [(f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.3f}")],
    )


def growth():
    rows, base = [], None
    for times in (1, 10, 100):
        total, done = timed(__file__, "child_growth", times)
        transitions, sampling, steps, r_hat, peak = json.loads(done.stdout)
        base = base or sampling
        rows.append(
            (
                f"{transitions:,}",
                f"{sampling:.0f}",
                f"{sampling / base:.1f}x",
                f"{steps:.1f}",
                f"{r_hat:.3f}",
                f"{total:.0f}",
                f"{peak / 1e9:.2f}",
            )
        )
    table(
        "Growth",
        ["Transitions", "Sampling, s", "Over the first", "Gradients a draw", "R-hat", "Process, s", "Peak memory, GB"],
        rows,
    )


if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1].startswith("child_"):
        globals()[sys.argv[1]](*sys.argv[2:])
    else:
        # As pip does on installing, and has done for PyMC.
        compileall.compile_dir(Path(__file__).parents[1] / "bayes_windsde", quiet=1)
        for part in sys.argv[1:] or ["start", "sample", "commands", "phases", "growth"]:
            globals()[part]()
