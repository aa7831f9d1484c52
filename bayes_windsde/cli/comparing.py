"""The command `compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bayes_windsde.cli.options import Json, Paths, ReadFlags, Seed, in_use
from bayes_windsde.errors import ModelError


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
    loaded = {name: inputs.one_site(load(path), path) for name, path in pairs}
    if test or in_use(reading):
        from bayes_windsde.evaluation.scores import rank
        from bayes_windsde.evaluation.unseen import in_common, unseen

        trained = [fit.data for fit in loaded.values()]
        whole = {name: inputs.reread(fit, test, reading, None, False) for name, fit in loaded.items()}
        days = in_common({name: unseen(data, trained) for name, data in whole.items()})
        scores = {
            name: fit.predict(days[name], paths, random_seed=random_seed, history=whole[name]).score()
            for name, fit in loaded.items()
        }
        table = rank(scores)
    else:
        from bayes_windsde.inference.compare import compare as by_criteria

        table = by_criteria(loaded, by)
    printing.show_table(table, json)
