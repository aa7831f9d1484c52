"""Plots, the HTML report and the reproduction of the paper."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from bayes_windsde._files import PathLike

if TYPE_CHECKING:
    from bayes_windsde._checks import Seed
    from bayes_windsde.data.segments import Segments
    from bayes_windsde.inference.fit import Fit


def report(
    fit: "Fit | Mapping[str, Fit]",
    test: "Segments | Mapping[str, Segments]",
    out: PathLike = "report.html",
    *,
    paths: int = 2000,
    random_seed: "Seed" = None,
) -> Path:
    """Write one self-contained HTML page that judges a fit on unseen days, and return its path.

    The page shows the paper's model beside the calibrated one. Whichever of the two `fit` is not gets
    sampled here, with the same settings.

    Parameters
    ----------
    fit, test
        A fit and days that it has not seen. To rank providers, give both as mappings with the same
        names; the page then goes into detail on the best.
    """
    from bayes_windsde._checks import seed
    from bayes_windsde.reporting.page import write_page

    fits = dict(fit) if isinstance(fit, Mapping) else {"forecast": fit}
    tests = dict(test) if isinstance(test, Mapping) else dict.fromkeys(fits, test)
    write_page(fits, tests, out, paths, seed(random_seed))
    return Path(out)
