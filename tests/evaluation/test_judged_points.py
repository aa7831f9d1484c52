"""Which points are scored, and how they are grouped."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from ensembles import Written, farm

import bayes_windsde as bw


def scores_of(site, **changes):
    train = replace(site.train, sun=np.ones_like(site.train.forecast)) if "sun" in changes else site.train
    return bw.Scenarios(Written(replace(site.data, **changes), site.values, train)).score()


def test_the_night_full_outages_and_curtailment_are_left_out_and_counted():
    site, hour = farm(days=4, paths=50), np.tile(np.arange(25), (4, 1))
    sun, available, curtailed = 1.0 * (hour % 24 >= 6), np.ones((4, 25)), np.isin(hour, [3, 12])
    available[1, :24] = 0
    scores = scores_of(site, sun=sun, available=available, curtailed=curtailed)
    assert scores.left_out == {"night": 4 * 6 + 1, "outage": 18, "curtailed": 3}
    assert "25 at night; 18 in a full outage; 3 curtailed" in repr(scores)
    blank = scores_of(site, observed=np.where((sun * available > 0) & ~curtailed, site.data.observed, np.nan))
    pd.testing.assert_series_equal(scores.table["model"], blank.table["model"])
    assert len(scores.pit) == 3 * 17 and not blank.left_out
    with pytest.raises(bw.DataError, match="curtailed"):
        scores_of(site, curtailed=hour >= 0)


def test_a_providers_quantiles_are_scored_beside_ours_where_it_has_them():
    site = farm(days=6, paths=50)
    y, low, high = site.data.observed, site.data.forecast - 0.05, site.data.forecast + 0.1
    low[0] = np.nan
    scores = scores_of(site, inputs={("provider_quantiles", "0.9"): high, ("provider_quantiles", "0.1"): low})
    for name, (a, b) in {"provider": (low, high), "model": np.quantile(site.values, [0.1, 0.9], axis=-1)}.items():
        pinball = (np.maximum(0.1 * (y - a), 0.9 * (a - y)) + np.maximum(0.9 * (y - b), 0.1 * (b - y))) / 2
        expected = {"pinball": pinball, "below_10": y < a, "below_90": y < b}
        expected |= {"coverage_80": (a <= y) & (y <= b), "width_80": b - a}
        assert scores.provider[name].to_dict() == pytest.approx({k: v[1:].mean() for k, v in expected.items()})
    assert "provider" in repr(scores) and scores_of(site).provider is None


@pytest.fixture(scope="module")
def two_days():
    """Segments of two days, one day apart. A measurement is far out on whole days, which are independent."""
    rng, count = np.random.default_rng(0), 200
    far = rng.random(count + 2) < 0.3
    observed = np.lib.stride_tricks.sliding_window_view(np.where(far, 0.9, 0.5).repeat(2), 5)[::2][:count]
    start = pd.date_range("2024-01-01", periods=count, freq="D")
    data = bw.Segments(observed, np.full((count, 5), 0.5), pd.Timedelta("12h"), start)
    values = 0.5 + np.linspace(-0.1, 0.1, 21) * np.array([1, 1, 2, 2, 2])[:, None] * np.ones((count, 1, 1))
    return Written(data, values, replace(data, start=start - pd.Timedelta("999D"))), far


def test_each_lead_day_is_scored_apart(two_days):
    site, far = two_days
    scores = scores_of(site)
    assert scores.by_lead_day.columns.equals(scores.table.columns) and "By lead day" in repr(scores)
    assert scores.by_lead_day.xs("width_90", level="score")["model"].to_dict() == pytest.approx({1: 0.18, 2: 0.36})
    assert scores.by_lead_day.loc[(1, "coverage_90"), "model"] == pytest.approx(1 - far[:200].mean())
    assert "By lead day" not in repr(scores_of(farm(paths=20)))


def test_a_measurement_in_two_segments_does_not_narrow_the_interval(two_days):
    site, _ = two_days
    scores = scores_of(site)
    both, first = (
        row["model_high"] - row["model_low"]
        for row in (scores.table.loc["coverage_90"], scores.by_lead_day.loc[(1, "coverage_90")])
    )
    assert both == pytest.approx(first, rel=0.03)


def test_scoring_runs_that_came_too_late_warns():
    site = farm(paths=20)
    with pytest.warns(bw.WindSDEWarning, match="deadline="):
        scores_of(site, issued=np.tile(site.data.start.to_numpy()[:, None], 25))
