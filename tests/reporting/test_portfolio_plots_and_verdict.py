"""What the plots and the verdict make of several sites, on paths that the test writes down."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from ensembles import Written, farm

import bayes_windsde as bw
from bayes_windsde.reporting import verdict
from bayes_windsde.reporting.portfolio_study import PortfolioStudy
from bayes_windsde.reporting.study import Trial


def test_a_portfolios_fan_is_its_totals():
    joint = bw.PortfolioScenarios({"a": farm(1), "b": farm(2)})
    figure = bw.plot_bands(joint, 0)
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), 200 * joint.total().paths[0].median("path"))
    plt.close(figure)


@pytest.mark.parametrize("plot", [bw.plot_bands, bw.plot_pit, bw.plot_reliability])
def test_a_plot_of_the_wrong_thing_says_what_it_takes(plot):
    with pytest.raises(bw.ModelError, match="returns, not Segments"):
        plot(farm().data)


def test_a_site_that_is_perhaps_too_narrow_is_not_called_too_wide():
    site = farm(days=12, paths=300)
    centre = site.data.forecast[..., None]
    trial = Trial("a", bw.Scenarios(Written(site.data, centre + 0.9 * (site.values - centre), site.train)))
    study = PortfolioStudy(None, {}, None, trial, {"a": trial})
    assert study.of_sites()["a"].answer == verdict.PERHAPS_NARROW
    assert study._sites().answer == "Perhaps not at 1 of the 1."


@pytest.mark.parametrize(("days", "answer"), [(1, "Perhaps not"), (12, "No")])
def test_the_reserves_verdict_allows_for_chance(days, answer):
    """Either way, the reserve is exceeded at over 2% of the points."""
    site = farm(days=12, paths=300)
    calm = np.where((np.arange(12) < days)[:, None] & (np.arange(25) < 10), 0, site.data.observed)
    trial = Trial("a", bw.Scenarios(Written(replace(site.data, observed=calm), site.values, site.train)))
    assert trial.score("reserve_up_exceeded_99") > 0.02
    assert PortfolioStudy(None, {}, None, trial, {})._reserve().answer.startswith(answer)


def test_a_capacity_of_one_is_a_fraction():
    figure = bw.plot_bands(bw.Scenarios(farm(capacity=1.0, unit="")), 0)
    assert figure.axes[0].get_ylabel() == "Power (fraction of capacity)"
    plt.close(figure)
