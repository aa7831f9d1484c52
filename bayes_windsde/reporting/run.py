"""From a model or a fit to the page and its verdict."""

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any

from bayes_windsde import _checks
from bayes_windsde._checks import Duration, Seed
from bayes_windsde._files import PathLike, writable
from bayes_windsde.data.text import harmless
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.fit import Fit
from bayes_windsde.inference.model import BaseModel
from bayes_windsde.portfolio.fit import PortfolioFit
from bayes_windsde.portfolio.model import Portfolio
from bayes_windsde.portfolio.paths import checked_sites
from bayes_windsde.predict.request import checked_segments
from bayes_windsde.reporting import page, portfolio_page, site_page
from bayes_windsde.reporting.holding import Finding
from bayes_windsde.reporting.study import Study
from bayes_windsde.reporting.trials import AnyFit, AnyModel, Effort, History
from bayes_windsde.reporting.verdict import verdict
from bayes_windsde.reporting.writing import drawing, render

_log = logging.getLogger(__name__)

type Subject = AnyModel | AnyFit | Mapping[str, Fit]

_ONLY = "forecast"
"""The name of a provider that was given none."""


def _study(subject: Subject, data: History | None, effort: Effort, sampling: dict[str, Any]) -> Study:
    several = isinstance(subject, Portfolio | PortfolioFit)
    fits: Mapping[str, Any] = subject if isinstance(subject, Mapping) and not several else {_ONLY: subject}
    named: dict[str, Any] = {}
    if data is not None:
        named = dict(data) if isinstance(data, Mapping) and not several else dict.fromkeys(fits, data)
    modelled = isinstance(subject, BaseModel | Portfolio)
    fitted = several or (fits and all(isinstance(own, Fit) for own in fits.values()))
    if not modelled and not (fitted and set(named or fits) == set(fits)):
        raise ModelError("report takes a sampled fit and its test days, or two mappings of them with the same names.")
    named = {name: checked_sites(own) if several else checked_segments(own) for name, own in named.items()}
    if not isinstance(subject, BaseModel | Portfolio):
        return Study.of_fits(fits, named or None, effort)
    if not named:
        raise ModelError("A report on a model needs a history, as in report(LatentModel(), data).")
    options: dict[str, Any] = {"random_seed": effort.seed, "workers" if several else "cores": effort.cores}
    return Study.of_histories(subject, named, partial(subject.sample, **options | sampling), effort)


def reported(
    subject: Subject,
    data: History | None,
    out: PathLike,
    paths: int,
    random_seed: Seed,
    notice: Duration | None,
    cores: int | None = None,
    **sampling: object,
) -> list[Finding]:
    """As `report`, but return the verdict. `sampling` holds keywords of a model's `sample`."""
    writable(out)
    ahead = None if notice is None else _checks.duration(notice, "notice")
    study = _study(
        subject, data, Effort(_checks.count(paths, "paths"), _checks.seed(random_seed), cores, ahead), sampling
    )
    findings, fit = verdict(study), study.fit
    _log.info("Drawing the page.")
    with drawing():
        template, own = (
            ("site.html", site_page.context(study, fit))
            if isinstance(fit, Fit)
            else ("portfolio.html", portfolio_page.context(study, fit))
        )
        render(template, out, page.context(study, findings) | own)
    for part, why in study.failures.items():
        _log.info("Missing from the page. %s: %s", part, harmless(why))
    return findings
