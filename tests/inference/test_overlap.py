"""Two-day segments that start each day hold each measurement twice. The same days without overlap are the yardstick."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gaussian import GaussianModel, independent_errors
from latent_reference import history

import bayes_windsde as bw
from bayes_windsde.inference.laplace import laplace
from bayes_windsde.inference.model import bind

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def two_days(days):
    observed, forecast = (np.hstack([x[:-1, :-1], x[1:]]) for x in (days.observed, days.forecast))
    return bw.Segments(observed, forecast, days.step, days.start[:-1])


def test_a_segment_counts_by_the_share_of_its_measurements_that_are_its_own():
    days = independent_errors(5)
    assert bind(GaussianModel(), days).weights.tolist() == [1] * 5
    both = two_days(days)
    assert bind(GaussianModel(), both).weights.tolist() == [0.75, 0.5, 0.5, 0.75]
    no_run = replace(both, forecast=np.where(np.arange(4)[:, None] == 1, np.nan, both.forecast))
    assert bind(GaussianModel(), no_run).weights.tolist() == [1, 1, 0.75, 0.75]


@pytest.mark.parametrize("first", ["2024-03-29", "2024-10-25"])
def test_a_clock_change_is_no_overlap(first):
    hours = pd.date_range(first, periods=120, freq="h", tz="Europe/Berlin")
    data = bw.Segments.from_frame(pd.DataFrame({"actual": np.linspace(0.1, 0.9, 120), "forecast": 0.5}, hours))
    assert (bind(GaussianModel(), data).weights == 1).all()


@pytest.mark.parametrize(
    ("model", "name"), [(GaussianModel(), "bias"), (bw.Model(initial=False), "alpha"), (bw.LatentModel(), "lag")]
)
def test_overlap_leaves_the_posterior_as_wide_as_it_was(model, name):
    both = two_days(history(41, "1h"))
    once, twice = (laplace(bind(model, x)).draws(2000, np.random.default_rng(1))[name] for x in (both[::2], both))
    assert twice.std() == pytest.approx(once.std(), rel=0.12)
