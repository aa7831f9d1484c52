"""The commands `inspect`, `fit` and `batch`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from bayes_windsde.cli.options import Files, Json, ModelFlags, ReadFlags, SampleFlags


def inspect(*, files: Files = None, json: Json = False, reading: ReadFlags) -> None:
    """Say what was understood of the files, and what was changed."""
    import warnings

    from bayes_windsde.cli import inputs, printing
    from bayes_windsde.data.describe import describe
    from bayes_windsde.errors import WindSDEWarning

    with warnings.catch_warnings(action="ignore", category=WindSDEWarning):  # the result says it all
        data = inputs.history(files, reading)
    if json:
        printing.show_json(describe(data))
    else:
        print(data)


def fit(
    *,
    files: Files = None,
    out: Annotated[Path, Option("--out", "--output", "-o", help="Where to save the fit.")] = Path("fit.nc"),
    split: Annotated[bool, Option("--split", help="Fit on alternate days, and keep the others for scoring.")] = False,
    json: Json = False,
    reading: ReadFlags,
    modelling: ModelFlags,
    sampling: SampleFlags,
) -> None:
    """Sample the posterior on measured history, and save it."""
    from bayes_windsde._checks import warn
    from bayes_windsde.cli import inputs, printing
    from bayes_windsde.inference.diagnostics import summary
    from bayes_windsde.inference.record import described

    model = modelling.model()
    inputs.check_outputs([out], files, reading.capacity)
    data = inputs.history(files, reading)
    result = printing.sample(model, data.split()[0] if split else data, sampling)
    result.save(out)
    warn(problems := result.diagnostics())
    if json:
        about = {name: described(result.idata, name) for name in ("model", "sampling")}
        printing.show_json({"file": out, **about, "summary": summary(result.idata), "diagnostics": problems})
    else:
        print(f"{result}\n\nSaved to {out}")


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
