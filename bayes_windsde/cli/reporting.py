"""The commands `report` and `reproduce`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bayes_windsde.cli.options import By, Files, Json, ModelFlags, Paths, ReadFlags, SampleFlags, in_use
from bayes_windsde.errors import DataError, ModelError

if TYPE_CHECKING:
    from bayes_windsde.data.segments import Segments
    from bayes_windsde.inference.fit import Fit


def report(
    *,
    files: Files = None,
    out: Annotated[Path, Option("--out", "--output", "-o", help="Where to write the page.")] = Path("report.html"),
    fit: Annotated[Path | None, Option(help="Judge this saved fit's model, on its own days and the files'.")] = None,
    paths: Paths = 2000,
    by: By = None,
    json: Json = False,
    reading: ReadFlags,
    modelling: ModelFlags,
    sampling: SampleFlags,
) -> None:
    """Backtest the bands on a history, and write an HTML page.

    The page leads with the latent model, unless --model or a flag of the paper's model says otherwise.
    """
    from bayes_windsde._checks import chain_sizes, count, seed
    from bayes_windsde.cli import inputs, printing, rereading
    from bayes_windsde.data.text import printable

    if any(name.endswith(".nc") for name in files or []):
        raise DataError("report takes data files. For a saved fit, use: report --fit FIT.nc DATA")
    if fit and (replace(sampling, random_seed=None, cores=None), modelling) != (SampleFlags(), ModelFlags()):
        raise ModelError("With --fit, the model's and the sampler's settings are the saved fit's. Leave them out.")
    inputs.check_outputs([out], files, fit, reading.capacity)
    chain_sizes(sampling.draws, sampling.tune, sampling.chains)
    sampling = replace(sampling, random_seed=(random_seed := seed(sampling.random_seed)))

    from bayes_windsde.inference.fit import Fit
    from bayes_windsde.loading import load
    from bayes_windsde.reporting import page, portfolio_page
    from bayes_windsde.reporting.plan import planned, required
    from bayes_windsde.reporting.portfolio_study import PortfolioStudy
    from bayes_windsde.reporting.study import Effort, Study

    effort, tested = Effort(count(paths, "paths"), random_seed, sampling.cores), bool(files or in_use(reading))
    if fit and isinstance(saved := load(fit), Fit):
        tests = {fit.stem: rereading.like(saved, files, reading, by, False)} if tested else None
        verdict = page.write(Study.of_fits({fit.stem: saved}, tests, effort), out)
    elif fit and not isinstance(saved, Fit):
        later = rereading.sites_like(saved, files, reading, by, False) if tested else None
        verdict = portfolio_page.write(PortfolioStudy.of_fit(saved, later, effort), out)
    elif by is None:
        model = modelling.chosen("latent")
        providers = {name: replace(reading, forecast=[name]) for name in reading.forecast or []}
        histories = {name: inputs.history(files, flags) for name, flags in (providers or {"forecast": reading}).items()}

        def sample(data: "Segments") -> "Fit":
            with printing.sampling(sampling) as options:
                return model.sample(data, **options)

        verdict = page.write(Study.of_histories(model, histories, sample, effort), out)
    else:
        portfolio, sites = inputs.portfolio(modelling), inputs.sites(files, reading, by)
        required(planned(sites.values()))  # before the long work
        with printing.sampling(sampling) as options:
            fitted = portfolio.sample(sites, workers=options.pop("cores", None), **options)
        verdict = portfolio_page.write(PortfolioStudy.of_fit(fitted, None, effort), out)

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
