"""A simulated site whose files grow, and refits that take a fraction of a second."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import bayes_windsde as bw
from bayes_windsde.backtesting.refits import approximated
from bayes_windsde.fleet.job import run
from bayes_windsde.inference import record
from bayes_windsde.inference.nuts import as_dataset

FIRST = pd.Timestamp("2024-08-01", tz="UTC")


def wandering(rng, count, hours):
    decay = np.exp(-1 / hours)
    return lfilter([np.sqrt(1 - decay**2)], [1, -decay], rng.standard_normal(count))


def simulated(days=100, seed=0):
    """(runs, meter) of a 50 MW farm: a run of 72 hours at 00:00, 06:00, 12:00 and 18:00 UTC."""
    rng, times = np.random.default_rng(seed), pd.date_range(FIRST, periods=24 * (days + 4), freq="h")
    wind = 0.75 + 0.35 * wandering(np.random.default_rng(99), len(times), 15)

    def power(angle):
        return (50 * np.sin(np.clip(angle, 0, np.pi / 2)) ** 2).round(2)

    issue = np.arange(0, 24 * days, 6).repeat(72)
    at = issue + np.tile(np.arange(1, 73), 4 * days)
    forecast = power(wind[at] + 0.03 * rng.standard_normal(4 * days).repeat(72))
    meter = pd.DataFrame({"time": times, "actual_mw": power(wind + 0.14 * wandering(rng, len(times), 5))})
    return pd.DataFrame({"issued": times[issue], "time": times[at], "forecast_mw": forecast}), meter


def day(number, hour=10):
    return FIRST + pd.Timedelta(days=number, hours=hour)


class Plant:
    """Its files, a manifest for them, and a folder to deliver to."""

    def __init__(self, folder, name="farm", seed=0):
        self.folder, self.name, self.out = folder, name, folder / "out"
        self.runs, self.meter = simulated(seed=seed)
        self.files = [folder / f"{name}-runs.parquet", folder / f"{name}-meter.parquet"]
        self.keys = {"source": self.files, "capacity": 50, "deadline": "10:00", "model": "latent", "paths": 400}
        self.write()

    def write(self, runs_until=None, meter_until=None):
        self.runs[self.runs["issued"] <= (runs_until or day(999))].to_parquet(self.files[0])
        self.meter[self.meter["time"] < (meter_until or day(999))].to_parquet(self.files[1])

    def deliver(self, as_of, revise=False, **keys):
        manifest = {"sites": {self.name: self.keys | keys}}
        as_of = day(as_of) if isinstance(as_of, int) else as_of
        return bw.deliver(manifest, self.out, as_of=as_of, revise=revise).loc[self.name]

    def ledger(self):
        return pd.read_parquet(self.out / "ledger")

    def written(self):
        """Every file but the fits, which hold the time at which they were sampled."""
        files = [path for path in self.out.rglob("*") if path.is_file() and path.name != ".lock"]
        return {str(path.relative_to(self.out)): path.suffix == ".nc" or path.read_bytes() for path in files}


def quick_sample(model, data, random_seed, **_):
    predictor = approximated(model, data, np.random.default_rng(random_seed))
    posterior = as_dataset(predictor.process, {name: values[None] for name, values in predictor.draws.items()})
    return bw.Fit(record.compose(predictor.process, {"posterior": posterior}, {}, []))


class InProcess:
    """Stands in for the local processes."""

    def __init__(self, workers, sites):
        self.running = {}

    def has_room(self):
        return not self.running

    def submit(self, job):
        self.running[job.name] = job

    def finished(self):
        while self.running:
            _, job = self.running.popitem()
            yield job, run(job, 1)

    def close(self):
        pass
