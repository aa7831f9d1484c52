import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayes_windsde as bw
from bayes_windsde.reporting.study import Study, Trial
from bayes_windsde.reporting.verdict import verdict

pytestmark = pytest.mark.slow


def test_the_fan_shows_the_bands_in_the_inputs_unit(fit, example):
    scenarios = fit.predict(example[:3], 200, random_seed=1)
    figure = bw.plot_bands(scenarios, 1, levels=[0.9])
    ax, capacity = figure.axes[0], example.capacity[1]
    assert ax.get_ylabel() == "Power (MW)"
    lines = [scenarios.paths[1].median("path").values, example.forecast[1], example.observed[1]]
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines], np.array(lines) * capacity)
    highest = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert highest == pytest.approx((scenarios.bands(0.9)["upper"].values[0, 1] * capacity).max())
    assert len(bw.plot_bands(scenarios).axes) == 3
    with pytest.raises(bw.ModelError, match="positions 0 to 2"):
        bw.plot_bands(scenarios, 7)
    plt.close("all")


def test_residuals_of_the_true_model_are_standard(fit, example):
    z = Trial.of(fit, example[[0, 2]], 20, 1).residuals()
    assert [np.nanmean(z), np.nanstd(z)] == pytest.approx([0, 1], abs=0.04)


def test_the_verdict_follows_the_evidence(fit, example):
    def answers(test):
        trial = Trial.of(fit, test, 300, 1)
        return [finding.answer for finding in verdict(Study({"x": trial}, bw.rank({"x": trial.scores}), ""))]

    test = example.split()[1]
    assert answers(test)[0] == "Yes."
    assert answers(replace(test, observed=test.observed[::-1]))[1] == "No, they are too narrow."
    assert answers(replace(test, observed=test.forecast))[1] == "Yes, but they are wider than they need be."
    with pytest.warns(bw.WindSDEWarning, match="trained on"):
        assert answers(fit.data)[1:] == ["Not known."] * 3
    assert answers(test[:3])[1:3] == ["Too few days to tell."] * 2


def test_few_days_and_a_forecast_that_trails_the_measurements_earn_no_green(fit, example):
    def findings(test):
        trial = Trial.of(fit, test, 100, 1)
        return verdict(Study({"x": trial}, bw.rank({"x": trial.scores}), ""))

    few = findings(example.split()[1][:15])[1]
    assert (few.tone, "few test days" in few.detail) == ("unsure", True)

    actual = pd.Series(example.observed[:, :-1].ravel(), pd.date_range("2031-01-01", periods=60 * 144, freq="10min"))
    with pytest.warns(bw.WindSDEWarning, match="persistence"):
        trailing = bw.Segments.from_frame(pd.DataFrame({"actual": actual, "forecast": actual.shift(6)}))
    first, _, *tested = findings(trailing)
    assert (first.tone, "persistence" in first.detail) == ("bad", True)
    assert "good" not in [finding.tone for finding in tested]


@pytest.mark.filterwarnings("error")
def test_the_page_is_self_contained_and_keeps_users_text_as_text(calibrated_fit, example, tmp_path):
    test, name = example.split()[1], "<script>good</script>"
    worse = replace(test, forecast=np.roll(test.forecast, 1, axis=0))
    fits = {"poor": calibrated_fit, name: calibrated_fit}
    path = bw.report(fits, {"poor": worse, name: test}, tmp_path / "report.html", paths=200, random_seed=1)
    page = path.read_text()
    assert "<strong>&lt;script&gt;good&lt;/script&gt;.</strong>" in page
    assert "<script" not in page
    assert all(target.startswith(("data:image/", "#")) for target in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert page.count("<figcaption>") == page.count("<figure>") >= 18
    assert f"{calibrated_fit.loo().elpd:,.1f}" in page
    assert "The paper&#39;s model" in page
    assert not plt.get_fignums()


def test_results_display_in_jupyter(fit, example):
    scenarios = fit.predict(example[[0, 2]], 50, random_seed=1)
    shown = {
        fit: "theta0_alpha",
        fit.model.mle(fit.data): "se_clustered",
        scenarios: "50 for each",
        scenarios.score(): "crps",
    }
    for result, words in shown.items():
        assert words in result._repr_html_()
        assert words in repr(result)
    assert isinstance(fit.summary(), pd.DataFrame)
