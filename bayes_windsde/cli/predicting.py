"""The command `predict`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bayes_windsde.cli.options import AllPaths, By, Files, Given, Json, Levels, Notice, Paths, ReadFlags, Seed
from bayes_windsde.errors import ModelError, StorageError

if TYPE_CHECKING:
    from bayes_windsde.inference.fit import Fit

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def _warn_of(fit: "Fit", name: str) -> None:
    from bayes_windsde._checks import warn
    from bayes_windsde.inference.record import cautions_of

    warn(f"{name}: {text}" for text in [*cautions_of(fit.idata), fit.predictor.process.advice.bands] if text)


def predict(
    *,
    fit: Annotated[Path, Argument(help="A saved fit.", show_default=False)],
    files: Files = None,
    out: Annotated[Path | None, Option("--out", "--output", "-o", help="The CSV of bands.  [default: stdout]")] = None,
    last: Annotated[int | None, Option(min=1, metavar="N", help="Predict only the last N segments.")] = None,
    history: Annotated[
        list[str] | None, Option(metavar="FILE", help="Recent measurements, if they are in another file. Repeatable.")
    ] = None,
    notice: Notice = None,
    given: Given = None,
    levels: Levels = "0.5,0.9,0.99",
    quantiles: Annotated[
        str | None, Option(metavar="LIST", help="Quantiles in place of bands, such as 0.1,0.9.")
    ] = None,
    reserve: Annotated[
        float | None, Option(metavar="LEVEL", help="Add the upward and downward reserve, such as 0.99.")
    ] = None,
    plot: Annotated[Path | None, Option(help="Also draw the last four segments (.png, .svg, .pdf).")] = None,
    scenarios: AllPaths = None,
    reduce: Annotated[
        int | None, Option(min=1, metavar="N", help="Write only N weighted paths to --scenarios.")
    ] = None,
    daily: Annotated[Path | None, Option(help="Also write a CSV of each segment's energy quantiles.")] = None,
    ramp: Annotated[float | None, Option(help="Add to --daily the chance of a change this large in an hour.")] = None,
    paths: Paths = 5000,
    random_seed: Seed = None,
    by: By = None,
    json: Json = False,
    reading: ReadFlags,
) -> None:
    """Bands for a forecast, as CSV in the input's unit."""
    from bayes_windsde._checks import probabilities
    from bayes_windsde._files import replacing
    from bayes_windsde.cli import inputs, printing
    from bayes_windsde.data.sites import by_site
    from bayes_windsde.data.text import quote
    from bayes_windsde.loading import load
    from bayes_windsde.predict import outputs
    from bayes_windsde.predict.downloads import downloaded
    from bayes_windsde.predict.export import format_of

    inputs.check_outputs([out, plot, scenarios, daily], [*(files or []), *(history or [])], fit, reading.capacity)
    if plot and plot.suffix.lower() not in _PICTURES:
        raise StorageError(f"Cannot tell the format for {plot}. End the name in one of {', '.join(_PICTURES)}.")
    if ramp is not None and daily is None:
        raise ModelError("--ramp adds a column to the table of --daily. Give --daily FILE too.")
    if reduce is not None and scenarios is None:
        raise ModelError("--reduce chooses the paths that --scenarios writes. Give --scenarios FILE too.")
    if scenarios:
        format_of(scenarios)
    wanted = probabilities(levels.split(","), "levels")
    probs = probabilities(quantiles.split(","), "quantiles") if quantiles else None
    if reserve is not None:
        probabilities(reserve, "reserve")

    fitted: Any = load(fit)
    if files:
        data, known = fitted.read(files, history=history, last=last, by=by, **inputs.keywords(files, reading))
    else:
        data, known = downloaded(fitted.data, inputs.reread(fitted, files, reading, by, True), history, last, {})
    for name, own in by_site(fitted).items():
        _warn_of(own, f"{fit}, site {quote(name)}" if name else str(fit))
    result = fitted.predict(data, paths, random_seed=random_seed, given=given, history=known, notice=notice)
    table = outputs.bands(result, wanted, probs, reserve)
    if daily:
        outputs.write_csv(outputs.energies(result, ramp), daily)
    if scenarios:
        kept = result if reduce is None else result.reduce(reduce)
        kept.save(scenarios)
        if reduce is not None:
            print(f"{scenarios}:\n{kept}\n", file=sys.stderr)
    if plot:
        import matplotlib.pyplot as plt

        from bayes_windsde.reporting.plots import plot_bands

        figure = plot_bands(outputs.whole(result), levels=wanted)
        plt.close(figure)  # pyplot would keep it for as long as the caller of `main` runs
        with replacing(plot) as draft:
            figure.savefig(draft, dpi=130)
    if out or not json:
        outputs.write_csv(table, out)

    written = [str(path) for path in (out, plot, scenarios, daily) if path]
    if json:
        about = {"unit": outputs.whole(result).data.unit, "random_seed": result.random_seed, "files": written}
        printing.show_json(about | {"bands": table.reset_index().to_dict("records")})
    elif out:
        print(f"{result}\n\nSaved to {', '.join(written)}")
