"""Chronos-2, zero-shot, beside the latent model on every fifth tested day of the twelve series.

It is no dependency. Give a Python that has `chronos-forecasting`, whose first run downloads `amazon/chronos-2`:

    python benchmarks/chronos_peer.py /path/to/python
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

CONTEXT, NOTICE, EVERY = 2048, 12, 5


def forecasts(folder):
    """This part runs in the other Python, and needs only NumPy and Chronos."""
    from chronos import Chronos2Pipeline

    pipeline = Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")
    for path in Path(folder).glob("*.npz"):
        asked, started = dict(np.load(path)), time.process_time()
        tasks = [
            {"target": y, "past_covariates": {"p": p[:CONTEXT]}, "future_covariates": {"p": p[CONTEXT:]}}
            for y, p in zip(asked["observed"], asked["forecast"], strict=True)
        ]
        ahead = asked["forecast"].shape[1] - CONTEXT
        found, _ = pipeline.predict_quantiles(tasks, ahead, quantile_levels=asked["levels"].tolist(), batch_size=16)
        np.savez(path, quantiles=[q[0, NOTICE:].numpy() for q in found], seconds=time.process_time() - started)


def main(python):
    import pandas as pd
    from boosted import LEVELS, crps, hourly
    from common import table
    from judging import backtest, distance, geometric, judge, ratio, with_summary
    from series import SERIES

    from bayes_windsde.predict.tables import stamps

    ours, rows = {}, []
    with tempfile.TemporaryDirectory() as folder:
        for name, read in SERIES.items():
            data, started = read(), time.process_time()
            found = judge(backtest(data))
            ours[name] = found, (time.process_time() - started) / len(found.data)
            times = stamps(data).to_numpy().reshape(data.forecast.shape)[:, hourly(data)].ravel()
            frame = pd.DataFrame(
                {k: getattr(data, k)[:, hourly(data)].ravel() for k in ("observed", "forecast")}, times
            )
            frame, hours = frame.groupby(level=0).last(), pd.to_timedelta(np.arange(-CONTEXT - NOTICE, 24), "h")
            days = [frame.reindex(start + hours) for start in found.data.start[::EVERY]]
            observed, forecast = [day["observed"].iloc[:CONTEXT] for day in days], [day["forecast"] for day in days]
            np.savez(Path(folder, name), observed=observed, forecast=forecast, levels=LEVELS)
        subprocess.run([python, __file__, "--forecast", folder], check=True)
        for name, (found, seconds) in ours.items():
            theirs, days = np.load(Path(folder, f"{name}.npz")), found.data[::EVERY]
            q, y = np.clip(np.sort(theirs["quantiles"]), 0, 1), (days.observed + 0 * days.forecast)[:, hourly(days)]
            inside = ((q[..., :2].mean(axis=-1) <= y) & (y <= q[..., -2:].mean(axis=-1)))[~np.isnan(y)].mean()
            slower = theirs["seconds"] / len(days) / seconds
            rows.append((name, ratio(found.crps[::EVERY], crps(y, q)), inside, slower))
    columns = ["Series", "The latent model's CRPS over its", "Its 90% covers", "Its processor time a day, over ours"]
    table("Chronos-2", columns, with_summary(rows, geometric, distance, geometric))


if __name__ == "__main__":
    forecasts(sys.argv[2]) if sys.argv[1] == "--forecast" else main(sys.argv[1])
