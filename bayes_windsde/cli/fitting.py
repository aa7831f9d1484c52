"""The commands `inspect`, `fit` and `batch`."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from bayes_windsde.cli.options import By, Files, Json, ModelFlags, ReadFlags, SampleFlags
from bayes_windsde.errors import ModelError

if TYPE_CHECKING:
    from bayes_windsde.inference.fit import Fit
    from bayes_windsde.portfolio.fit import PortfolioFit


def inspect(*, files: Files = None, by: By = None, json: Json = False, reading: ReadFlags) -> None:
    """Say what was understood of the files, and what was changed."""
    import warnings

    from bayes_windsde.cli import inputs, printing
    from bayes_windsde.data.describe import describe
    from bayes_windsde.data.text import quote
    from bayes_windsde.errors import WindSDEWarning

    with warnings.catch_warnings(action="ignore", category=WindSDEWarning):  # the result says it all
        data = inputs.history(files, reading) if by is None else inputs.sites(files, reading, by)
    if not isinstance(data, dict):
        account, text = describe(data), str(data)
    else:
        account = {"sites": {name: describe(own) for name, own in data.items()}}
        text = "\n\n".join(f"{'Site':<14}{quote(name)}\n{own}" for name, own in data.items())
    if json:
        printing.show_json(account)
    else:
        print(text)


def fit(
    *,
    files: Files = None,
    out: Annotated[Path, Option("--out", "--output", "-o", help="Where to save the fit.")] = Path("fit.nc"),
    split: Annotated[bool, Option("--split", help="Fit on alternate days, and keep the others for scoring.")] = False,
    by: By = None,
    json: Json = False,
    reading: ReadFlags,
    modelling: ModelFlags,
    sampling: SampleFlags,
) -> None:
    """Sample the posterior on measured history, and save it.

    The model is the paper's, unless --model says otherwise. For bands, use --model latent.
    """
    from bayes_windsde._checks import warn
    from bayes_windsde.cli import inputs, printing

    inputs.check_outputs([out], files, reading.capacity)
    result: Fit | PortfolioFit
    if by is None:
        model, data = modelling.chosen(), inputs.history(files, reading)
        with printing.sampling(sampling) as options:
            result = model.sample(data.split()[0] if split else data, **options)
    else:
        if split:
            raise ModelError("--split is for one site. To judge a portfolio, use backtest or report with --by.")
        portfolio, sites = inputs.portfolio(modelling), inputs.sites(files, reading, by)
        with printing.sampling(sampling) as options:
            result = portfolio.sample(sites, workers=options.pop("cores", None), **options)
    result.save(out)
    problems: list[str] = []
    with _forgiven("Its diagnostics", problems):
        problems += result.diagnostics()
    text, account = "", dict[str, object]()
    with _forgiven("Its summary", problems):
        text, account = ("", _account(result)) if json else (f"{result}\n\n", {})
    warn(problems)
    if json:
        printing.show_json({"file": out, **account, "diagnostics": problems})
    else:
        print(f"{text}Saved to {out}")


@contextmanager
def _forgiven(what: str, problems: list[str]) -> Iterator[None]:
    """A fit that is sampled and saved is a success, whatever then fails in describing it."""
    try:
        yield
    except Exception as error:
        problems.append(f"The fit is saved. {what} could not be made ({type(error).__name__}: {error}).")


def _account(result: "Fit | PortfolioFit") -> dict[str, object]:
    from bayes_windsde.inference.diagnostics import summary
    from bayes_windsde.inference.record import described

    if isinstance(result, Mapping):
        matrices = {matrix["shock"].item(): matrix.to_pandas() for matrix in result.correlation}
        return {"sites": {name: _account(own) for name, own in result.items()}, "correlation": matrices}
    about = {name: described(result.idata, name) for name in ("model", "sampling")}
    return {"process": result.predictor.process.name, **about, "summary": summary(result.idata)}


def batch(
    *,
    manifest: Annotated[Path, Argument(help="A TOML or CSV file of sites.", show_default=False)],
    out: Annotated[Path, Option("--out", "--output", "-o", help="The folder for the fits.")] = Path("fits"),
    workers: Annotated[int | None, Option(min=1, help="Local processes.  [default: one to a core]")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    json: Json = False,
) -> None:
    """Fit many sites and providers. Exit status 1 if a site failed."""
    from bayes_windsde.cli import printing
    from bayes_windsde.fleet import fit_many

    table = fit_many(manifest, out, workers=workers, scheduler=scheduler)
    printing.show_table(
        table if json else table.drop(columns=["file", "warnings", "error"]).astype({"divergences": float}), json
    )
    if (table["status"] == "failed").any():
        raise Exit(1)
