"""The computations behind a portfolio's report, and its verdict."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from bayes_windsde.backtesting.run import backtest
from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import counted, listing, quote
from bayes_windsde.errors import DataError
from bayes_windsde.evaluation.joining import in_order, joined, obstacle
from bayes_windsde.portfolio.fit import PortfolioFit
from bayes_windsde.portfolio.paths import checked_sites
from bayes_windsde.reporting import verdict
from bayes_windsde.reporting.plan import Plan, planned, required
from bayes_windsde.reporting.study import Effort, Trial
from bayes_windsde.reporting.verdict import Finding

_log = logging.getLogger(__name__)

RESERVE, MOST_EXCEEDED = 99, 0.02
"""The level of the reserve that is judged, and how often it may be exceeded on either side."""


def _histories(fit: PortfolioFit, tests: Mapping[str, Segments]) -> dict[str, Segments]:
    if strangers := [quote(name) for name in tests if name not in fit]:
        raise DataError(f"The fit has no site {listing(strangers)}. Its sites are {listing(map(quote, fit))}.")
    for name, test in tests.items():
        if reason := obstacle(fit[name].data, test):
            raise DataError(f"The site {quote(name)} cannot be backtested: {reason}. Read both in the same way.")
    return {name: joined(own.data, tests[name]) if name in tests else in_order(own.data) for name, own in fit.items()}


@dataclass(frozen=True)
class PortfolioStudy:
    """The total and each site, in one backtest of the fit's model."""

    fit: PortfolioFit
    histories: dict[str, Segments]
    plan: Plan
    total: Trial
    sites: dict[str, Trial]

    @classmethod
    def of_fit(cls, fit: PortfolioFit, tests: Segments | Mapping[str, Segments] | None, effort: Effort) -> Self:
        histories = _histories(fit, {} if tests is None else checked_sites(tests))
        plan = required(planned(histories.values()))
        _log.info("Backtesting %s.", counted(len(histories), "site"))
        tested = backtest(
            fit.model, histories, *plan, effort.paths, random_seed=effort.seed, cores=effort.cores, progressbar=False
        )
        sites = {name: Trial(name, scenarios) for name, scenarios in tested.items()}
        return cls(fit, histories, plan, Trial("The total", tested.total()), sites)

    def of_sites(self) -> dict[str, Finding]:
        return {name: verdict.holding("", trial, "On") for name, trial in self.sites.items()}

    def _reserve(self) -> Finding:
        question = f"Was the {RESERVE}% reserve enough?"
        rows = [f"reserve_{side}_exceeded_{RESERVE}" for side in ("up", "down")]
        up, down = map(self.total.score, rows)
        detail = (
            f"The total fell short of its forecast by more than the upward reserve {up:.1%} of the time, and passed "
            f"it by more than the downward one {down:.1%}. Each should be {1 - RESERVE / 100:.0%}."
        )
        if self.total.days < verdict.FEWEST_DAYS:
            return Finding(question, "unsure", verdict.TOO_FEW, detail)
        if max(self.total.score(row, "model_low") for row in rows) > MOST_EXCEEDED:
            return Finding(question, "bad", "No, it was exceeded too often.", detail)
        if max(up, down) > MOST_EXCEEDED:
            chance = "That is too often, but within what chance does on so many segments."
            return Finding(question, "unsure", "Perhaps not: it fell short on these days.", f"{detail} {chance}")
        return Finding(question, "good", "Yes.", detail)

    def _sites(self) -> Finding:
        question, each = "Do each site's own bands hold?", self.of_sites()

        def having(answer: str) -> list[str]:
            return [quote(name) for name, finding in each.items() if finding.answer == answer]

        if narrow := having(verdict.TOO_NARROW):
            answer = f"Not at {len(narrow)} of the {len(each)}."
            return Finding(question, "bad", answer, f"They are too narrow at {listing(narrow)}.")
        if narrow := having(verdict.PERHAPS_NARROW):
            detail = f"They were narrow at {listing(narrow)}, but within what chance does on so many segments."
            return Finding(question, "unsure", f"Perhaps not at {len(narrow)} of the {len(each)}.", detail)
        if few := having(verdict.TOO_FEW):
            return Finding(question, "unsure", verdict.TOO_FEW, f"Give more history of {listing(few)}.")
        if wide := having(verdict.TOO_WIDE):
            return Finding(question, "unsure", "Yes.", f"They are wider than they need be at {listing(wide)}.")
        return Finding(question, "good", "Yes.", "They hold at every site.")

    def findings(self) -> list[Finding]:
        bands = verdict.holding("Do the bands hold for the total?", self.total, "In a backtest of")
        tested = [bands, self._reserve(), verdict.skill(self.total), self._sites()]
        weighed = [verdict.weighed(finding, self.total) for finding in tested]
        *doubts, converged, bands, reserve, skill, sites = verdict.assembled(
            verdict.sampler(self.fit), weighed, self.histories.values()
        )
        return [*doubts, bands, reserve, skill, sites, converged]
