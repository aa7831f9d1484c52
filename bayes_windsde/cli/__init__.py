"""The `bayes-windsde` command: parsing and printing only. Commands import what they need when they run."""

import atexit
import gc
import os
import sys
import warnings
from functools import partial
from typing import Annotated

import typer

from bayes_windsde._version import __version__
from bayes_windsde.cli import backtesting, comparing, delivering, fitting, predicting, reporting
from bayes_windsde.cli.options import with_groups
from bayes_windsde.errors import WindSDEError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

for _command in (
    fitting.inspect,
    fitting.fit,
    predicting.predict,
    backtesting.backtest,
    comparing.compare,
    reporting.report,
    reporting.reproduce,
    fitting.batch,
    delivering.deliver,
):
    app.command()(with_groups(_command))


def _version(asked: bool) -> None:
    if asked:
        print(f"bayes-windsde {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Bands and scenarios for wind-power forecasts, from a Bayesian SDE.

    Results go to stdout, and progress and warnings to stderr. Bad input gives exit status 2.
    """
    import logging  # a tenth of the time of --help

    log, handler = logging.getLogger("bayes_windsde"), logging.StreamHandler(sys.stderr)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    context.call_on_close(lambda: log.removeHandler(handler))


def _tell(kind: str, message: object) -> None:
    from bayes_windsde.data.text import harmless

    print(f"{kind}: {harmless(message)}", file=sys.stderr)


def _show_once(shown: set[str], message: Warning | str, *details: object, **more: object) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        _tell("Warning", message)


def _own_the_process() -> None:
    """Settings that a library must leave alone, and that save a command seconds."""
    # The matrices are small, so BLAS's threads would only spin on the cores that chains and refits need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make millions of objects that are never garbage. Look through them seldom, and not at exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    os.environ["MPLBACKEND"] = "agg"
    if arguments is None:
        _own_the_process()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = partial(_show_once, set())
            app(arguments, prog_name="bayes-windsde")
    except WindSDEError as error:
        _tell("Error", error)
        sys.exit(2)
