"""What the plots and the verdict make of several sites, on paths that the test writes down."""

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
