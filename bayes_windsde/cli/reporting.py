"""The commands `report` and `reproduce`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bayes_windsde.cli.options import By, Files, Json, ModelFlags, Notice, Paths, ReadFlags, SampleFlags, in_use
from bayes_windsde.errors import DataError, ModelError

if TYPE_CHECKING:
    from bayes_windsde.reporting.run import Subject
    from bayes_windsde.reporting.trials import History


def _chosen(model: ModelFlags, files: list[str] | None, flags: ReadFlags, by: str | None) -> "tuple[Subject, History]":
    from bayes_windsde.cli import inputs

    if by is not None:
        return inputs.portfolio(model), inputs.sites(files, flags, by)
    providers = {name: replace(flags, forecast=[name]) for name in flags.forecast or []} or {"forecast": flags}
    return model.chosen("latent"), {name: inputs.history(files, own) for name, own in providers.items()}


def report(
    *,
    files: Files = None,
    out: Annotated[Path, Option("--out", "--output", "-o", help="Where to write the page.")] = Path("report.html"),
    fit: Annotated[Path | None, Option(help="Judge this saved fit's model, on its own days and the files'.")] = None,
    notice: Notice = None,
    paths: Paths = 2000,
    by: By = None,
    json: Json = False,
    reading: ReadFlags,
    modelling: ModelFlags,
    sampling: SampleFlags,
) -> None:
    """Backtest the bands on a history, and write an HTML page.

    The verdict is on the latent model, unless --model or a flag of the paper's model says otherwise.
    """
    from bayes_windsde._checks import chain_sizes
    from bayes_windsde.cli import inputs, printing
    from bayes_windsde.data.text import printable

    if any(name.endswith(".nc") for name in files or []):
        raise DataError("report takes data files. For a saved fit, use: report --fit FIT.nc DATA")
    if fit and (replace(sampling, random_seed=None, cores=None), modelling) != (SampleFlags(), ModelFlags()):
        raise ModelError("With --fit, the model's and the sampler's settings are the saved fit's. Leave them out.")
    inputs.check_outputs([out], files, fit, reading.capacity)
    chain_sizes(sampling.draws, sampling.tune, sampling.chains)

    from bayes_windsde.loading import load
    from bayes_windsde.reporting.run import reported

    subject: Subject
    if fit:
        subject = saved = load(fit)
        data = inputs.reread(saved, files, reading, by, False) if files or in_use(reading) else None
    else:
        subject, data = _chosen(modelling, files, reading, by)
    with printing.sampling(sampling) as options:
        verdict = reported(subject, data, out, paths, notice=notice, **{"random_seed": None} | options)

    if json:
        printing.show_json({"file": out, "verdict": [finding._asdict() for finding in verdict]})
    else:
        print(*(printable(f"{f.question} {f.answer} {f.detail}") for f in verdict), f"Saved to {out}", sep="\n\n")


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
