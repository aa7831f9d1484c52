"""The commands `predict` and `compare`, which start from saved fits."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bayes_windsde.cli.options import Files, Json, Paths, ReadFlags, Seed
from bayes_windsde.cli.options import given as given_flags
from bayes_windsde.errors import ModelError, StorageError

if TYPE_CHECKING:
    import pandas as pd

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def _write_csv(table: "pd.DataFrame", path: Path | None) -> None:
    from bayes_windsde._files import replacing

    if path is None:
        table.to_csv(sys.stdout, float_format="%.7g", lineterminator="\n")
        return
    with replacing(path) as draft:
        table.to_csv(draft, float_format="%.7g")


def predict(
    *,
    fit: Annotated[Path, Argument(help="A saved fit.", show_default=False)],
    files: Files = None,
    out: Annotated[Path | None, Option("--out", "--output", "-o", help="The CSV of bands.  [default: stdout]")] = None,
    last: Annotated[int | None, Option(min=1, metavar="N", help="Predict only the last N segments.")] = None,
    given: Annotated[
        str | None, Option(metavar="TIME", help="Continue from the measurement at 6h, say, or the latest.")
    ] = None,
    levels: Annotated[str, Option(metavar="LIST", help="The bands.")] = "0.5,0.9,0.99",
    quantiles: Annotated[
        str | None, Option(metavar="LIST", help="Quantiles in place of bands, such as 0.1,0.9.")
    ] = None,
    plot: Annotated[Path | None, Option(help="Also draw the last four segments (.png, .svg, .pdf).")] = None,
    scenarios: Annotated[Path | None, Option(help="Also write every path (.csv, .parquet, .nc).")] = None,
    daily: Annotated[Path | None, Option(help="Also write a CSV of each segment's energy quantiles.")] = None,
    ramp: Annotated[float | None, Option(help="Add to --daily the chance of a change this large in an hour.")] = None,
    paths: Paths = 5000,
    random_seed: Seed = None,
    json: Json = False,
    reading: ReadFlags,
) -> None:
    """Bands for a forecast, as CSV in the input's unit."""
    from bayes_windsde._checks import warn
    from bayes_windsde._files import replacing
    from bayes_windsde.cli import inputs, printing
    from bayes_windsde.inference.record import cautions_of
    from bayes_windsde.loading import load
    from bayes_windsde.predict.export import daily_table, format_of

    inputs.check_outputs([out, plot, scenarios, daily], files, fit, reading.capacity)
    if plot and plot.suffix.lower() not in _PICTURES:
        raise StorageError(f"Cannot tell the format for {plot}. End the name in one of {', '.join(_PICTURES)}.")
    if ramp is not None and daily is None:
        raise ModelError("--ramp adds a column to the table of --daily. Give --daily FILE too.")
    if scenarios:
        format_of(scenarios)

    fitted = load(fit)
    warn(f"{fit}: {text}" for text in cautions_of(fitted.idata))
    if caution := fitted.predictor.process.advice.bands:
        warn([f"{fit}: {caution}"])
    data = inputs.like(fitted, files, reading)
    result = fitted.predict(inputs.last(data, last) if last else data, paths, random_seed=random_seed, given=given)
    table = result.quantiles(quantiles.split(",")) if quantiles else result.to_frame(levels.split(","))  # type: ignore[arg-type]
    if daily:
        _write_csv(daily_table(result, ramp), daily)
    if scenarios:
        result.save(scenarios)
    if plot:
        from bayes_windsde.reporting.plots import plot_bands

        with replacing(plot) as draft:
            plot_bands(result, levels=levels.split(",")).savefig(draft, dpi=130)  # type: ignore[arg-type]
    if out or not json:
        _write_csv(table, out)

    written = [str(path) for path in (out, plot, scenarios, daily) if path]
    if json:
        about = {"unit": data.unit, "random_seed": result.random_seed, "files": written}
        printing.show_json(about | {"bands": table.reset_index().to_dict("records")})
    elif out:
        print(f"{result}\n\nSaved to {', '.join(written)}")


def compare(
    *,
    fits: Annotated[
        list[str], Argument(metavar="FIT...", help="Saved fits, each FILE or NAME=FILE.", show_default=False)
    ],
    by: Annotated[str, Option(metavar="UNIT", help="What is left out: segment or transition.")] = "segment",
    test: Annotated[
        list[str] | None, Option(metavar="FILE", help="Rank by CRPS on this file's unseen days instead.")
    ] = None,
    paths: Paths = 2000,
    random_seed: Seed = None,
    json: Json = False,
    reading: ReadFlags,
) -> None:
    """Rank fits by LOO, WAIC, AIC and BIC, or on unseen days."""
    from bayes_windsde.cli import inputs, printing
    from bayes_windsde.loading import load

    pairs = [
        text.partition("=")[::2] if "=" in text and not Path(text).exists() else (Path(text).stem, text)
        for text in fits
    ]
    if len(dict(pairs)) < len(pairs):
        raise ModelError("Two fits have the same name. Name them, as in north=a/fit.nc south=b/fit.nc.")
    loaded = {name: load(path) for name, path in pairs}
    if test or given_flags(reading):
        from bayes_windsde.evaluation.scores import rank
        from bayes_windsde.evaluation.unseen import in_common, unseen

        trained = [fit.data for fit in loaded.values()]
        days = in_common(
            {name: unseen(inputs.like(fit, test, reading, predicting=False), trained) for name, fit in loaded.items()}
        )
        table = rank(
            {name: fit.predict(days[name], paths, random_seed=random_seed).score() for name, fit in loaded.items()}
        )
    else:
        from bayes_windsde.inference.compare import compare as by_criteria

        table = by_criteria(loaded, by)
    printing.show_table(table, json)
