"""The command `backtest`."""

import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bayes_windsde.cli import options
from bayes_windsde.cli.options import (
    AllPaths,
    By,
    Files,
    Given,
    Json,
    Levels,
    ModelFlags,
    Notice,
    Paths,
    ReadFlags,
    SampleFlags,
)
from bayes_windsde.errors import ModelError


def backtest(
    *,
    files: Files = None,
    out: Annotated[Path | None, Option("--out", "--output", "-o", help="Also write the bands, as CSV.")] = None,
    scenarios: AllPaths = None,
    warmup: Annotated[str, Option(metavar="TIME", help="The first stretch, which is only learned from.")] = "90D",
    refit: Annotated[str, Option(metavar="TIME", help="How often the model is fitted again.")] = "30D",
    notice: Notice = None,
    given: Given = None,
    levels: Levels = "0.5,0.9,0.99",
    paths: Paths = 1000,
    sample: Annotated[bool, Option("--sample", help="Refit by full sampling, not by a normal approximation.")] = False,
    by: By = None,
    json: Json = False,
    reading: ReadFlags,
    modelling: ModelFlags,
    sampling: SampleFlags,
) -> None:
    """Replay a history in time order, and score the bands.

    The model is the latent one, unless --model or a flag of the paper's model says otherwise.
    """
    from bayes_windsde._checks import probabilities, spell
    from bayes_windsde.backtesting.run import backtest as run
    from bayes_windsde.cli import inputs, printing, scoring
    from bayes_windsde.data.known import usual_notice
    from bayes_windsde.predict import outputs
    from bayes_windsde.predict.export import format_of

    nuts = replace(sampling, cores=None, random_seed=None)
    if nuts != SampleFlags() and not sample:
        raise ModelError("--draws, --tune, --chains and --target-accept are for full sampling. Give --sample too.")
    model = modelling.chosen("latent")
    wanted = probabilities(levels.split(","), "levels")
    inputs.check_outputs([out, scenarios], files, reading.capacity)
    if scenarios:
        format_of(scenarios)

    settings: dict[str, Any] = {"warmup": warmup, "refit": refit, "notice": notice, "given": given, "paths": paths}
    settings["sample"] = sample and options.in_use(nuts)
    running: dict[str, Any] = {"random_seed": sampling.random_seed, "cores": sampling.cores}
    running["progressbar"] = sys.stderr.isatty()
    result: outputs.AnyScenarios
    with redirect_stdout(sys.stderr):
        if by is None:
            result = run(model, inputs.history(files, reading), **settings, **running)
        else:
            result = run(inputs.portfolio(modelling), inputs.sites(files, reading, by), **settings, **running)
    scores = scoring.of(result, wanted)
    if out:
        outputs.write_csv(outputs.bands(result, wanted, None, None), out)
    if scenarios:
        result.save(scenarios)

    settings["notice"] = notice = notice or spell(usual_notice(outputs.whole(result).data))
    written = [str(path) for path in (out, scenarios) if path]
    if json:
        about = {"model": model.describe(), **settings, "random_seed": result.random_seed, "files": written}
        printing.show_json(about | scores.as_json())
    else:
        plan = f"{model.describe()}\nWarm-up {warmup}, a refit every {refit}, and a notice of {notice}."
        saved = [f"Saved to {', '.join(written)}"] * bool(written)
        print(plan, result, scores.as_text(), *saved, sep="\n\n")
