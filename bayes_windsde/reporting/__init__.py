"""Plots and the HTML report."""

from pathlib import Path
from typing import TYPE_CHECKING

from bayes_windsde._files import PathLike
from bayes_windsde.errors import ModelError

if TYPE_CHECKING:
    from bayes_windsde._checks import Duration, Seed
    from bayes_windsde.reporting.run import Subject
    from bayes_windsde.reporting.trials import History


def report(
    fit: "Subject",
    test: "History | None" = None,
    out: PathLike = "report.html",
    *,
    paths: int = 2000,
    random_seed: "Seed" = None,
    notice: "Duration | None" = None,
) -> Path:
    """Write one self-contained HTML page that says whether a fit's bands hold, and return its path.

    The fit's model is backtested on the training and the test days together, in time order, beside the
    library's other models. Data without time stamps get a held-out test on `test` instead.

    Parameters
    ----------
    fit
        A fit, or a portfolio's. To rank providers, give a mapping of their fits by name; the page then
        goes into detail on the best. A model or a `Portfolio` is backtested on `test`, and then sampled on it.
    test
        More days of the same site, with the same names if `fit` has several.
    notice
        As in `backtest`: how long before a segment its bands are due. By default the data's deadline, else 12 hours.
    """
    from bayes_windsde.reporting.run import reported

    if isinstance(test, str | Path):
        raise ModelError(f"The second argument of report is the test days. To name the page, give out={str(test)!r}.")
    reported(fit, test, out, paths, random_seed, notice)
    return Path(out)
