"""Writes a simulated farm's files and manifest to a folder, and delivers the three weeks before their last morning."""

import sys
from pathlib import Path

import pandas as pd

import bayes_windsde as bw

MANIFEST = """[sites.farm]
source = ["runs.csv", "meter.csv"]
capacity = 100
deadline = "10:00"
model = "latent"
"""

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
runs, meter = bw.datasets.runs()
runs.to_csv(folder / "runs.csv", index=False)
meter.to_csv(folder / "meter.csv", index=False)
(folder / "daily.toml").write_text(MANIFEST)
print("Fitting a simulated farm, and delivering its last three weeks.")
for morning in pd.date_range(end="2024-06-27 10:00", periods=21):
    bw.deliver(folder / "daily.toml", folder / "out", as_of=morning)
