"""Measures the daily job on the real files: `python benchmarks/delivery.py [SECTION ...]`.

The sections are alerts, narrow, replay, kills, morning and growth. Each runs alone.
"""

import json
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, table

import bayes_windsde as bw
from bayes_windsde.delivery import alerts, meter
from bayes_windsde.delivery.morning import Morning

DAY = pd.Timedelta(days=1)
VENDOR = [DATA / "runs/vendor_forecasts.parquet", DATA / "runs/vendor_measured.parquet"]
READING = {"capacity": 100, "deadline": "10:00"}
QUICK = {"draws": 250, "tune": 150, "chains": 2}
FARMS = [("sites/farms.parquet", {"where": f"site=farm{i}"}) for i in range(1, 6)]
GROUPS = {
    "The five farms": FARMS,
    "GEFCom2014's farms 6 to 10": [
        ("competitions/gefcom2014_wind.parquet", {"where": f"site=farm{i}", "forecast": "forecast"})
        for i in range(6, 11)
    ],
    "Four wind fleets": [
        ("sites/50hertz.parquet", {"where": "site=onshore"}),
        ("sites/50hertz.parquet", {"where": "site=offshore"}),
        ("sites/dk2_offshore.parquet", {}),
        ("sites/caiso.parquet", {}),
    ],
    "Five solar series": [
        ("solar/elia.parquet", {"solar": True, "forecast": "forecast"}),
        ("solar/caiso.parquet", {"solar": True}),
        *(
            (
                "competitions/gefcom2014_solar.parquet",
                {"where": f"site=plant{i}", "solar": True, "forecast": "forecast"},
            )
            for i in (1, 2, 3)
        ),
    ],
}


def episodes(raised):
    return int(np.sum(np.diff(np.r_[False, raised].astype(int)) > 0))


def utc(times):
    return pd.to_datetime(times, utc=True)


def measure_alerts():
    """These alerts use no fit and no bands, so an outage can be put into the measurements that they are handed."""
    rows = []
    for name, members in GROUPS.items():
        waits, false, mornings = [], np.zeros(2), 0
        for file, keys in members:
            data = bw.read(DATA / file, deadline="10:00", **keys)[:366]
            measured, due = Morning(data, data, data.deadline[-1], data.deadline[-1]).measured, utc(data.deadline)
            for k, check in enumerate((meter.low_output, meter.frozen)):
                false[k] += episodes([bool(check(measured[measured.index < at], data.step)) for at in due[30:]])
            mornings += len(due) - 30
            for start in pd.date_range(due[60], due[-16], freq="101h"):
                halved = measured.assign(share=measured["share"] * np.where(measured.index < start, 1, 0.5))
                found = (at for at in due[due > start][:14] if meter.low_output(halved[halved.index < at], data.step))
                waits.append((next(found, start + 99 * DAY) - start) / DAY)
        rates = (f"{count / mornings * 365:.1f}" for count in false)
        rows.append([name, len(waits), f"{np.median(waits):.1f}", f"{np.mean(np.array(waits) <= 7):.0%}", *rates])
    header = ["Sites", "Outages", "Median days", "Within 7 days", "Untouched: low_output a year", "frozen_meter"]
    table("Half of the output lost, unannounced", header, rows)


def measure_narrow():
    """A backtest's bands stand for the ledger's. Shrunk about their median, they stand for a model that is too sure."""
    found = {1: [], 0.5: []}
    for file, keys in FARMS:
        data = bw.read(DATA / file, deadline="10:00", **keys)
        tested = bw.backtest(bw.LatentModel(), data, refit="90D", paths=400, random_seed=1, cores=1, progressbar=False)
        bands, due = tested.to_frame(0.9).dropna(), tested.data.deadline[14:]
        for width, raised in found.items():
            low, high = (bands["median"] + width * (bands[edge] - bands["median"]) for edge in ("lower_90", "upper_90"))
            inside = bands["observed"].between(low - 1e-9, high + 1e-9).astype(float)
            raised.append([bool(alerts.too_narrow(inside[inside.index < at], at)) for at in due])
    rows = [
        [width, f"{np.mean(each):.0%}", f"{sum(map(episodes, each)) / np.size(each) * 365:.1f}"]
        for width, each in found.items()
    ]
    table("bands_too_narrow on the five farms", ["Width", "Mornings with the alert", "Episodes a year"], rows)


def measure_replay(folder):
    runs, measured = map(pd.read_parquet, VENDOR)
    files = [folder / "runs.parquet", folder / "meter.parquet"]
    keys = READING | {"length": "2D"}
    data = bw.read(VENDOR, **keys)[:210]
    tested = bw.backtest(bw.LatentModel(), data, paths=5000, random_seed=1, progressbar=False)
    manifest, statuses = {"sites": {"farm": {"source": files, "model": "latent", **keys, **QUICK}}}, []
    for number, due in enumerate([*tested.data.deadline, tested.data.deadline[-1] + 3 * DAY]):
        runs[runs["issued"] <= due].to_parquet(files[0])
        measured[measured["time"] < due].to_parquet(files[1])
        row = bw.deliver(manifest, folder / "out", as_of=due, workers=1).loc["farm"]
        statuses += [",".join(row["alerts"]) or row["status"]] * (number < len(tested.data))
    ledger = pd.read_parquet(folder / "out/ledger")
    ledger = ledger[ledger["deadline"] <= tested.data.deadline[-1]]
    bands = tested.to_frame(0.9)
    inside = bands["observed"].between(bands["lower_90"] - 1e-7, bands["upper_90"] + 1e-7)
    rows = [
        [lead, f"{ledger.loc[ledger['lead_day'] == lead, 'inside_90'].mean():.3f}", f"{own.mean():.3f}"]
        for lead, own in inside.groupby(bands["lead_day"])
    ]
    table(
        f"{len(statuses)} mornings on files that grow: cover of the 90% band", ["Lead day", "Ledger", "Backtest"], rows
    )
    print(pd.Series(statuses).value_counts().to_dict())


def command(folder, sites, morning, **keys):
    """The manifest of so many copies of the vendor's farm, and the command that delivers them."""
    keys = {"source": list(map(str, VENDOR)), "model": "latent", **READING, **keys}
    lines = ["[defaults]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]
    (manifest := folder / f"{sites}.toml").write_text("\n".join([*lines, *(f"[sites.s{i}]" for i in range(sites))]))
    program = [sys.executable, "-c", "from bayes_windsde.cli import main; main()"]
    return [*program, "deliver", manifest, "--out", folder / "out", "--as-of", f"{morning} 10:00", "--workers", "1"]


def started(arguments):
    return subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def cost(arguments):
    """CPU seconds and peak megabytes of a process. A small one starts it, since a child inherits its parent's peak."""
    script = (
        "import resource, subprocess, sys; status = subprocess.run(sys.argv[1:], capture_output=True).returncode;"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); print(status, sum(used[:2]), used.ru_maxrss / 1024)"
    )
    status, *found = map(float, subprocess.check_output([sys.executable, "-c", script, *arguments]).split())
    assert status in (0, 3), arguments
    return np.array(found)


def written(out):
    files = (path for path in out.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(out): path.suffix == ".nc" or path.read_bytes() for path in files}


def restore(folder, sites=1):
    """A fresh output folder, in which each site has the first one's fit and ledger."""
    shutil.rmtree(out := folder / "out", ignore_errors=True)
    shutil.copytree(folder / "start", out)
    for i in range(1, sites):
        (out / f"fits/s{i}").mkdir()
        for file in [*out.glob("fits/s0/*"), *out.glob("ledger/*/site-s0.parquet")]:
            (out / str(file.relative_to(out)).replace("s0", f"s{i}")).hardlink_to(file)
    return out


def measure_kills(folder):
    """Fifteen kills fall on a morning of four sites, after its imports. Five fall on a morning with a refit."""
    cost(command(folder, 1, "2012-09-30", **QUICK))
    (folder / "out").rename(folder / "start")
    rng, rows = np.random.default_rng(1), []
    for sites, morning, kills in ((4, "2012-10-02", 15), (1, "2012-10-31", 5)):
        arguments, out = command(folder, sites, morning, scenarios=5, **QUICK), restore(folder, sites)
        began = time.monotonic()
        cost(arguments)
        seconds, whole, same, killed = time.monotonic() - began, written(out), 0, 0
        while killed < kills:
            restore(folder, sites)
            process = started(arguments)
            time.sleep(seconds * rng.uniform(0.4, 1))
            if process.poll() is None:
                process.kill()
                process.wait()
                cost(arguments)
                killed, same = killed + 1, same + (written(out) == whole)
        rows.append([morning, sites, killed, same])
    table("Killed, then run again", ["Morning", "Sites", "Kills", "Same bytes as an unbroken run"], rows)


def aged(folder):
    """A full-sized fit of 280 days, and a ledger of the last 27 mornings."""
    if not (folder / "start").exists():
        manifest = command(folder, 1, "")[4]
        for due in pd.date_range("2013-03-26 10:00", "2013-04-21 10:00"):
            bw.deliver(manifest, folder / "start", as_of=due, workers=1)


def measure_morning(folder, sites=(1, 11), rounds=4):
    aged(folder)

    def morning(count, years=0):
        last = next(restore(folder, count).glob("ledger/2013-03"))
        for month in pd.period_range(end="2013-02", periods=12 * years, freq="M"):
            shutil.copytree(last, last.with_name(str(month)), copy_function=os.link)
        return cost(command(folder, count, "2013-04-22"))

    jobs = {"pymc": lambda: cost([sys.executable, "-c", "import pymc"])}
    jobs |= {(count, 0): lambda count=count: morning(count) for count in sites}
    jobs[sites[0], 10] = lambda: morning(sites[0], 10)
    best = dict(zip(jobs, np.min([[job() for job in jobs.values()] for _ in range(rounds)], axis=0), strict=True))
    unit = min(best.pop("pymc")[0], *(jobs["pymc"]()[0] for _ in range(3)))
    rows = [[*key, f"{seconds / unit:.2f}", f"{memory:.0f}"] for key, (seconds, memory) in best.items()]
    table("A morning with no refit", ["Sites", "Further years of ledger", "CPU time / import pymc", "Peak MB"], rows)
    further = (best[sites[1], 0][0] - best[sites[0], 0][0]) / (sites[1] - sites[0]) / unit
    print(f"\nEach further site: {further:.2f}. import pymc: {unit:.2f} s.")


SECTIONS = {
    "alerts": lambda _: measure_alerts(),
    "narrow": lambda _: measure_narrow(),
    "replay": measure_replay,
    "kills": measure_kills,
    "morning": measure_morning,
    "growth": lambda folder: measure_morning(folder, (20, 200), 1),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", bw.WindSDEWarning)
    logging.disable()
    with tempfile.TemporaryDirectory() as temporary:
        for section in sys.argv[1:] or SECTIONS:
            # The last two start from one fit and ledger.
            (folder := Path(temporary, section.replace("growth", "morning"))).mkdir(exist_ok=True)
            SECTIONS[section](folder)
