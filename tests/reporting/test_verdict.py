"""The verdict on a process whose truth is known. The other models are left out, for speed."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gaussian import GaussianModel, independent_errors

import bayes_windsde as bw
from bayes_windsde.inference.model import bind
from bayes_windsde.reporting import study
from bayes_windsde.reporting.study import Study
from bayes_windsde.reporting.trials import Effort
from bayes_windsde.reporting.verdict import verdict

pytestmark = pytest.mark.slow

DATA = independent_errors(75)
BANDS, BASELINE, PROVIDER, LATER, SAMPLER = 0, 1, 2, 2, -1


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    monkeypatch.setattr(study, "REFERENCES", ())


def sampled(data):
    return GaussianModel().sample(data, 400, tune=150, random_seed=1, progressbar=False)


@pytest.fixture(scope="module")
def early():
    return sampled(DATA[:40])


def findings(fit, test, notice=None):
    return verdict(Study.of_fits({"x": fit}, None if test is None else {"x": test}, Effort(1000, 1, notice=notice)))


def scaled(data, factor):
    return replace(data, observed=np.clip(data.forecast + 0.03 + factor * (data.observed - data.forecast - 0.03), 0, 1))


def test_the_verdict_follows_the_evidence(early):
    right = findings(early, DATA[40:])
    assert [(right[i].tone, right[i].answer) for i in (BANDS, LATER, SAMPLER)] == [("good", "Yes.")] * 3
    assert "backtest of 50 segments" in right[BANDS].detail
    assert findings(early, scaled(DATA[40:], 3))[BANDS].answer == "No, they are too narrow."
    assert findings(early, scaled(DATA[40:], 0.3))[BANDS].answer == "Yes, but they are wider than they need be."


def test_alternate_days_cannot_flatter_errors_that_grow():
    drifting = scaled(DATA, 0.2 * 1.035 ** np.arange(75)[:, None])
    train, test = drifting.split()
    fit = sampled(train)
    assert fit.predict(test, 300, random_seed=1).score().table.loc["coverage_90", "model"] > 0.87
    found = findings(fit, test)
    assert (found[BANDS].answer, len(found)) == ("No, they are too narrow.", 3)


def test_few_days_earn_no_green(early):
    few = findings(early, None)[BANDS]
    assert (few.tone, "few tested days" in few.detail) == ("unsure", True)
    assert [finding.answer for finding in findings(sampled(DATA[:12]), None)[:2]] == ["Too few days to tell."] * 2


def test_data_without_stamps_get_a_held_out_test_that_says_so(early):
    bare = replace(DATA, start=None)
    found = findings(early, bare[40:])[BANDS]
    assert (found.tone, found.answer, "held-out test of 35" in found.detail) == (
        "unsure",
        "Yes, on held-out days.",
        True,
    )
    with pytest.warns(bw.WindSDEWarning, match="trained on"):
        assert [finding.answer for finding in findings(early, bare)[:-1]] == ["Not known."] * 2
    with pytest.raises(bw.DataError, match="Give test days"):
        findings(sampled(bare[:12]), None)


def test_a_forecast_that_trails_the_measurements_earns_no_green(example):
    actual = pd.Series(example.observed[:, :-1].ravel(), pd.date_range("2031-01-01", periods=60 * 144, freq="10min"))
    with pytest.warns(bw.WindSDEWarning, match="persistence"):
        trailing = bw.Segments.from_frame(pd.DataFrame({"actual": actual, "forecast": actual.shift(6)}))
    lead, doubt, *tested, _ = findings(sampled(trailing), None)
    assert (doubt.tone, "persistence" in doubt.detail) == ("bad", True)
    assert "good" not in [finding.tone for finding in (lead, *tested)]


def test_providers_are_ranked_by_backtest_and_only_the_best_is_sampled(early):
    worse, asked = replace(DATA, forecast=np.roll(DATA.forecast, 1, axis=1)), []
    found = Study.of_histories(
        GaussianModel(), {"worse": worse, "better": DATA}, lambda data: asked.append(data) or early, Effort(300, 1)
    )
    assert verdict(found)[PROVIDER][1:3] == ("good", "better.")
    np.testing.assert_array_equal([data.forecast for data in asked], [DATA.forecast])
    own = bw.backtest(GaussianModel(), worse, "25D", "8D", paths=300, random_seed=1, progressbar=False).score()
    assert found.ranking.loc["worse", "crps"] == pytest.approx(own.table.loc["crps", "model"])


def test_runs_from_after_the_deadline_earn_no_green(early):
    late = replace(DATA, issued=np.tile((DATA.start - pd.Timedelta("6h")).to_numpy()[:, None], 25))
    fit = bw.Fit(early.idata, bind(early.model, late[:40]))
    with pytest.warns(bw.WindSDEWarning, match="deadline="):
        lead, *rest, _ = findings(fit, late[40:])
    assert lead.answer.startswith("Not known") and "deadline=" in lead.detail
    assert "good" not in [finding.tone for finding in (lead, *rest)]
    assert findings(fit, late[40:], pd.Timedelta("6h"))[BANDS].tone == "good"
