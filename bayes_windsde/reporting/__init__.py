"""Plots and the HTML report."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from bayes_windsde._files import PathLike, writable
from bayes_windsde.errors import ModelError

if TYPE_CHECKING:
    from bayes_windsde._checks import Seed
    from bayes_windsde.data.segments import Segments
    from bayes_windsde.inference.fit import Fit


def report(
    fit: "Fit | Mapping[str, Fit]",
    test: "Segments | Mapping[str, Segments] | None" = None,
    out: PathLike = "report.html",
    *,
    paths: int = 2000,
    random_seed: "Seed" = None,
) -> Path:
    """Write one self-contained HTML page that says whether a fit's bands hold, and return its path.

    The fit's model is backtested on the training and the test days together, in time order, beside the
    library's other models. Data without time stamps get a held-out test on `test` instead.

    Parameters
    ----------
    fit
        A fit, or a portfolio's. To rank providers, give a mapping of their fits by name; the page then
        goes into detail on the best.
    test
        More days of the same site, with the same names if `fit` has several.
    """
    from bayes_windsde._checks import count, seed
    from bayes_windsde.inference.fit import Fit
    from bayes_windsde.portfolio.fit import PortfolioFit
    from bayes_windsde.predict.request import checked_segments
    from bayes_windsde.reporting import page, portfolio_page
    from bayes_windsde.reporting.portfolio_study import PortfolioStudy
    from bayes_windsde.reporting.study import Effort, Study

    if isinstance(test, str | Path):
        raise ModelError(f"The second argument of report is the test days. To name the page, give out={str(test)!r}.")
    writable(out)
    effort = Effort(count(paths, "paths"), seed(random_seed))
    if isinstance(fit, PortfolioFit):
        portfolio_page.write(PortfolioStudy.of_fit(fit, test, effort), out)
        return Path(out)
    fits = dict(fit) if isinstance(fit, Mapping) else {"forecast": fit}
    tests = None if test is None else dict(test) if isinstance(test, Mapping) else dict.fromkeys(fits, test)
    if not fits or not all(isinstance(own, Fit) for own in fits.values()) or set(tests or fits) != set(fits):
        raise ModelError("report takes a sampled fit and its test days, or two mappings of them with the same names.")
    checked = {name: checked_segments(data) for name, data in tests.items()} if tests else None
    page.write(Study.of_fits(fits, checked, effort), out)
    return Path(out)
