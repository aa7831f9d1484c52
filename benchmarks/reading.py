"""The processor time of reading many files of one run each, over that of pandas.read_csv on them."""

import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd
from common import DATA, table

import bayes_windsde as bw

warnings.simplefilter("ignore", bw.WindSDEWarning)


def seconds(work):
    """The least of three tries."""
    spent = []
    for _ in range(3):
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    return min(spent)


def compare(runs, dropped, **keywords):
    with tempfile.TemporaryDirectory() as folder:
        for issue, rows in runs.groupby("issued"):
            rows.drop(columns=dropped).to_csv(Path(folder, f"run_{issue:%Y%m%dT%H%M}Z.csv"), index=False)
        files = sorted(Path(folder).iterdir())
        plain = seconds(lambda: [pd.read_csv(file) for file in files])
        ours = seconds(lambda: bw.read(Path(folder, "*.csv"), capacity=100, deadline="10:00", **keywords))
    return len(files), f"{plain:.2f} s", f"{ours:.2f} s", f"{ours / plain:.1f}"


if __name__ == "__main__":
    runs = pd.read_parquet(DATA / "runs/vendor_forecasts.parquet")
    table(
        "One run a file",
        ["Issue time", "Files", "pandas.read_csv", "bw.read", "Ratio"],
        [["In a column", *compare(runs, [])], ["In the name", *compare(runs, ["issued"], issued="filename")]],
    )
