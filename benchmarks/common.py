"""Shared by the benchmarks: where the real data are, and how a table is printed."""

import os
import sys
from pathlib import Path

if not os.environ.get("BAYES_WINDSDE_DATA"):
    sys.exit("The benchmarks run on the real data. Set BAYES_WINDSDE_DATA: see CONTRIBUTING.md.")

DATA = Path(os.environ["BAYES_WINDSDE_DATA"])


def table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n{title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines), sep="\n", flush=True)
