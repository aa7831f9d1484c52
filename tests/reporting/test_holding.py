"""The verdict's rules, on paths that the test writes down."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ensembles import Written, farm

import bayes_windsde as bw
from bayes_windsde.reporting import holding
from bayes_windsde.reporting.plan import plans
from bayes_windsde.reporting.study import Study
from bayes_windsde.reporting.trials import Effort, Trial
from bayes_windsde.reporting.verdict import verdict

DAYS = 40


def uniform(ranks, step="1h"):
    """Paths that lie evenly from 0.2 to 0.8, and measurements at these ranks among them."""
    site = farm(days=DAYS, paths=1)
    ranks = np.broadcast_to(ranks, (DAYS, 25))
    data = replace(site.data, observed=0.2 + 0.6 * ranks, forecast=np.full((DAYS, 25), 0.5), step=pd.Timedelta(step))
    return Written(data, np.tile(np.linspace(0.2, 0.8, 101), (DAYS, 25, 1)), replace(site.train, step=data.step))


def ranks_with(outside_90, under_reserve=0):
    """So many of a thousand, spread evenly."""
    ranks, places = np.full(DAYS * 25, 0.5), np.linspace(0, 999, outside_90).astype(int)
    ranks[places] = 0.97
    ranks[places[np.linspace(0, outside_90 - 1, under_reserve).astype(int)]] = 0.007
    return ranks.reshape(DAYS, 25)


def judged(site):
    return holding.holding("", Trial("a", bw.Scenarios(site)), "On")


def test_a_reserve_that_fails_three_times_in_a_hundred_is_not_green():
    assert judged(uniform(ranks_with(100, 10)))[1:3] == ("good", holding.YES)
    found = judged(uniform(ranks_with(100, 30)))
    assert found[1:3] == ("bad", holding.THIN_TAILS) and "failed 3.0% of the time upward" in found.detail


def test_a_reserve_that_fails_on_one_day_may_be_chance():
    ranks = ranks_with(80)
    ranks[5] = 0.007
    assert judged(uniform(ranks))[1:3] == ("unsure", holding.PERHAPS_THIN)


def test_one_lead_day_cannot_make_up_for_another():
    found = judged(uniform(np.where(np.isin(np.arange(25), [14, 18, 22]), 0.97, 0.5), "2h"))
    assert "held 88.0% of the measurements" in found.detail and "90% band on lead day 2 (76.9%)" in found.detail
    assert found[1:3] == ("bad", holding.TOO_NARROW)


@pytest.mark.parametrize(("days", "tone", "answer"), [(2, "good", "Perhaps not at 1"), (12, "unsure", "Not at 1")])
def test_a_site_whose_bands_fail_costs_the_total_its_green(days, tone, answer):
    total = Trial("The total", bw.Scenarios(uniform(ranks_with(100))))
    vars(total)["sites"] = {
        "a": Trial("a", bw.Scenarios(uniform(np.where(np.arange(DAYS)[:, None] < days, 0.97, ranks_with(100)))))
    }
    fit = bw.load(Path(__file__).parents[1] / "saved/format_2_portfolio.nc")
    study = Study(
        {"": total}, bw.rank({"": total.scores}), {"": fit}, {}, plans([total.scenarios.data])[0], Effort(1, 1)
    )
    lead, _, sites, _ = verdict(study)
    assert lead.tone == tone and sites.answer.startswith(answer)
