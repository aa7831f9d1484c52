"""What the plots make of paths that the test writes down."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from ensembles import Written, farm

import bayes_windsde as bw


def test_a_portfolios_fan_is_its_totals():
    joint = bw.PortfolioScenarios({"a": farm(1), "b": farm(2)})
    figure = bw.plot_bands(joint, 0)
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), 200 * joint.total().paths[0].median("path"))
    plt.close(figure)


@pytest.mark.parametrize("plot", [bw.plot_bands, bw.plot_pit, bw.plot_reliability])
def test_a_plot_of_the_wrong_thing_says_what_it_takes(plot):
    with pytest.raises(bw.ModelError, match="returns, not Segments"):
        plot(farm().data)


def test_a_capacity_of_one_is_a_fraction():
    figure = bw.plot_bands(bw.Scenarios(farm(capacity=1.0, unit="")), 0)
    assert figure.axes[0].get_ylabel() == "Power (fraction of capacity)"
    plt.close(figure)


def test_the_fan_shows_the_ceiling_and_curtailed_measurements():
    site, hour = farm(), np.tile(np.arange(25), (3, 1))
    data = replace(site.data, available=np.where(hour < 12, 1, 0.5), curtailed=hour == 7)
    ax = bw.plot_bands(bw.Scenarios(Written(data, site.values, site.train)), 1).axes[0]
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert lines["Ceiling"].tolist() == [100] * 12 + [50] * 13
    assert lines["Curtailed"].tolist() == [100 * data.observed[1, 7]]


def test_a_segment_of_two_days_says_when_it_was_due_and_parts_its_days():
    site = farm()
    data = replace(site.data, step=pd.Timedelta("2h"), deadline=site.data.start - pd.Timedelta("14h"))
    ax = bw.plot_bands(bw.Scenarios(Written(data, site.values, site.train)), 1).axes[0]
    assert ax.get_title() == "Sun 02 June 2024, due Sat 10:00"
    assert ax.lines[0].get_xdata()[0] == data.start[2]
