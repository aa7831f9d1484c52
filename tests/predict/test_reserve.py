from dataclasses import replace

import numpy as np
import pytest
from ensembles import Written, farm
from scipy import stats

import bayes_windsde as bw


def normal_errors(days, paths, bias, scale):
    """Paths whose errors are N(bias, scale), and measurements whose errors are N(bias, 0.05)."""
    site, rng = farm(days=days, paths=1), np.random.default_rng(1)
    forecast = np.full_like(site.data.forecast, 0.5)
    data = replace(site.data, forecast=forecast, observed=rng.normal(forecast + bias, 0.05))
    return bw.Scenarios(Written(data, rng.normal(0.5 + bias, scale, (days, 25, paths)), site.train))


def test_reserves_are_one_sided_quantiles_of_the_error_in_the_inputs_unit():
    scenarios = normal_errors(1, 100_000, 0.02, 0.05)
    reserve = scenarios.reserve(0.99)
    assert reserve.columns.tolist() == ["segment", "forecast", "observed", "up", "down"]
    assert reserve.index.equals(scenarios.to_frame().index)
    np.testing.assert_allclose(reserve["up"], 5 * stats.norm.ppf(0.99) - 2, atol=0.25)
    np.testing.assert_allclose(reserve["down"], 5 * stats.norm.ppf(0.99) + 2, atol=0.25)
    assert (normal_errors(1, 1000, 0.2, 0.05).reserve(0.9)["up"] == 0).all()
    for level in (99, [0.9, 0.99]):
        with pytest.raises(bw.ModelError, match="level"):
            scenarios.reserve(level)


@pytest.mark.parametrize("scale", [0.05, 0.025])
def test_scores_say_how_often_reserves_were_exceeded(scale):
    scores = normal_errors(200, 500, 0.0, scale).score(0.9)
    expected = stats.norm.sf(stats.norm.ppf(0.9) * scale / 0.05)
    rows = scores.table.filter(like="reserve", axis=0)
    assert rows.index.tolist() == ["reserve_up_exceeded_90", "reserve_down_exceeded_90"]
    assert rows["model"].tolist() == pytest.approx([expected] * 2, abs=0.015)
    assert rows["ratio"].isna().all()
    with pytest.raises(bw.ModelError, match="Cannot rank"):
        bw.rank({"a": scores}, by="reserve_up_exceeded_90")


def test_the_scores_count_the_reserves_that_users_get_even_when_they_are_zero():
    scenarios = normal_errors(30, 200, 0.08, 0.05)
    scenarios = bw.Scenarios(
        Written(replace(scenarios.data, start=None), scenarios.ensemble.values, scenarios.ensemble.train)
    )
    reserve, table = scenarios.reserve(0.9), scenarios.score(0.9).table["model"]
    error = reserve["observed"] - reserve["forecast"]
    assert table["reserve_up_exceeded_90"] == pytest.approx((-error > reserve["up"]).mean())
    assert table["reserve_down_exceeded_90"] == pytest.approx((error > reserve["down"]).mean())
