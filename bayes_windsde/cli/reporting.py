"""The commands `report` and `reproduce`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from bayes_windsde.cli.options import Files, Json, Paths, ReadFlags, SampleFlags
from bayes_windsde.errors import DataError, ModelError


def report(
    *,
    files: Files = None,
    out: Annotated[Path, Option("--out", "--output", "-o", help="Where to write the page.")] = Path("report.html"),
    fit: Annotated[Path | None, Option(help="Judge this saved fit on the files' unseen days.")] = None,
    paths: Paths = 2000,
    json: Json = False,
    reading: ReadFlags,
    sampling: SampleFlags,
) -> None:
    """Fit on alternate days, test on the rest, write an HTML page."""
    from bayes_windsde._checks import count, seed
    from bayes_windsde.cli import inputs, printing
    from bayes_windsde.evaluation.unseen import in_common, unseen
    from bayes_windsde.loading import load
    from bayes_windsde.processes.jacobi.model import Model

    if any(name.endswith(".nc") for name in files or []):
        raise DataError("report takes data files. For a saved fit, use: report --fit FIT.nc DATA")
    inputs.check_outputs([out], files, fit, reading.capacity)
    count(paths, "paths")
    random_seed = seed(sampling.random_seed)
    if fit:
        if replace(sampling, random_seed=None) != SampleFlags():
            raise ModelError("With --fit, the sampler's settings are the saved fit's. Leave its flags out.")
        saved = load(fit)
        fits, tests = {fit.stem: saved}, {fit.stem: unseen(inputs.like(saved, files, reading, False), [saved.data])}
    else:
        providers = {name: replace(reading, forecast=[name]) for name in reading.forecast or []}
        histories = {name: inputs.history(files, flags) for name, flags in (providers or {"forecast": reading}).items()}
        halves = {name: data.split() for name, data in in_common(histories).items()}
        sampling, tests = replace(sampling, random_seed=random_seed), {name: pair[1] for name, pair in halves.items()}
        fits = {}
        for name, (train, _) in halves.items():
            if len(halves) > 1:
                print(f"{name}:", file=sys.stderr)
            fits[name] = printing.sample(Model.calibrated(), train, sampling)

    from bayes_windsde.reporting.page import write_page

    verdict = write_page(fits, tests, out, paths, random_seed)
    if json:
        printing.show_json({"file": out, "verdict": [finding._asdict() for finding in verdict]})
    else:
        print(*(f"{f.question} {f.answer} {f.detail}" for f in verdict), f"Saved to {out}", sep="\n\n")


def reproduce(
    *,
    out: Annotated[Path, Option("--out", "--output", "-o", help="The folder to write to.")] = Path("paper"),
    bayesian: Annotated[bool, Option(help="Also sample the posteriors, which takes most of the time.")] = True,
    draws: Annotated[int, Option(help="Posterior draws in each chain.")] = 1000,
    tune: Annotated[int, Option(help="Warm-up draws in each chain.")] = 500,
    chains: Annotated[int, Option(help="Independent chains.")] = 4,
    paths: Paths = 5000,
    random_seed: Annotated[int, Option("--random-seed", "--seed", help="Makes the result repeatable.")] = 1,
    json: Json = False,
) -> None:
    """Recompute the paper's tables and figures on its data."""
    from bayes_windsde.cli import printing
    from bayes_windsde.paper.reproduce import reproduce as run

    result = run(out, draws=draws, tune=tune, chains=chains, paths=paths, random_seed=random_seed, bayesian=bayesian)
    if json:
        printing.show_json(result)
    else:
        print(f"Saved to {out / 'README.md'}")
