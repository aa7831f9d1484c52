"""Pages on runs with a deadline, on further inputs, and on a portfolio with young sites."""

import re
from dataclasses import replace

import numpy as np
import pytest

import bayes_windsde as bw
from bayes_windsde.reporting import study
from bayes_windsde.reporting.run import reported
from bayes_windsde.reporting.study import Study
from bayes_windsde.reporting.trials import Effort

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")]

FEW = {"draws": 30, "tune": 30, "chains": 1, "progressbar": False}


@pytest.fixture(scope="module")
def mornings():
    return bw.Segments.from_frame(bw.datasets.runs(), capacity=100, deadline="10:00", length="2D")[:24]


@pytest.fixture(scope="module")
def informed(mornings):
    """`speed` knows most of the error, and `rival` nothing."""
    rng, data = np.random.default_rng(1), mornings
    speed = 8 + 10 * (data.observed - data.forecast) + rng.normal(0, 0.5, data.forecast.shape)
    inputs = {("weather", "<speed>"): speed, ("other_forecasts", "rival"): rng.random(speed.shape)}
    inputs |= {("provider_quantiles", str(p)): data.forecast + (p - 0.5) / 10 for p in (0.1, 0.9)}
    curtailed = np.zeros(speed.shape, bool)
    curtailed[15, 3:10] = True
    return bw.LatentModel().sample(replace(data, inputs=inputs, curtailed=curtailed), **FEW, random_seed=1)


def test_the_page_goes_by_lead_day_and_says_what_each_input_saved(informed, tmp_path, monkeypatch):
    monkeypatch.setattr(study, "REFERENCES", ())
    page = bw.report(informed, out=tmp_path / "a.html", paths=50, random_seed=1).read_text()
    for words in ("Lead day 2", "7 curtailed", "14 hours before", "Under P10", "provider's weight", "effect of each"):
        assert words in page
    assert "<speed>" not in page and "Missing from this page" not in page
    saved = {
        name: float(x) for name, x in re.findall(r"<bdi>([^<]*)</bdi></th><td>[A-Za-z ]*</td><td>(-?[\d.]+) ", page)
    }
    assert saved["&lt;speed&gt;"] > 20 > abs(saved["rival"])

    def crps(data):
        tested = bw.backtest(bw.LatentModel(), data, "8D", "3D", paths=50, random_seed=1, progressbar=False)
        return tested.score().table.loc["crps", "model"]

    bare = crps(replace(informed.data, inputs={}))
    assert saved["All of them"] == pytest.approx(100 * (1 - crps(informed.data) / bare), abs=0.06)


def test_the_plot_of_effects_is_the_fits(informed, fit):
    (ax,) = bw.plot_effects(informed).axes
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 100 * informed.effects()["<speed>"]["mean"])
    with pytest.raises(bw.ModelError, match="<speed>"):
        bw.plot_effects(informed, "gust")
    with pytest.raises(bw.ModelError, match="weather="):
        bw.plot_effects(fit)


def test_scenarios_say_that_they_use_recent_errors(informed):
    data = informed.data
    assert "from recent errors in 2 of them" in repr(informed.predict(data[-2:], 5, history=data))
    assert "from the forecast alone" in repr(informed.predict(data[-1], 5))


def test_notice_reaches_the_backtest(mornings, fit):
    found = Study.of_histories(bw.Model(), {"x": mornings[:6]}, lambda _: fit, Effort(5, 1, notice=3 * mornings.step))
    assert found.main.scenarios.ensemble.notice == 3 * mornings.step


def test_a_portfolios_page_says_when_a_site_joined_and_which_is_too_young(mornings, tmp_path):
    sites = {"old": mornings[:16], "young": mornings[6:16], "newborn": mornings[14:16]}
    lead, *_ = reported(bw.Portfolio(), sites, tmp_path / "a.html", 20, 1, None, 1, **FEW)
    page, day = (tmp_path / "a.html").read_text(), mornings.start[9]
    assert f"<bdi>young</bdi> joined the test on {day.day} {day:%B %Y}" in page
    assert 'lacks "newborn"' in lead.detail and "Too young to test." in page
