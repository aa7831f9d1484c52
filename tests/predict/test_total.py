from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from ensembles import Written, farm

import bayes_windsde as bw
from bayes_windsde.predict.lineup import staggered
from bayes_windsde.predict.summing import summed

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def full(value):
    return np.broadcast_to(value, (3, 25))


def days(first, count=3, tz="UTC"):
    return farm(days=count, paths=0, first=first, tz=tz).data


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        (days("2024-06-01"), days("2024-06-02 02:00", tz="Europe/Berlin"), False),
        (days("2024-03-31", 1, "Europe/Berlin"), days("2024-04-01", 1, "Europe/Berlin"), False),
        (days("2024-01-01"), days("2024-01-01", tz="Europe/London"), False),
        (days("2024-03-30", 4), days("2024-03-30", 4, "Europe/London"), True),
        (days("2024-06-01"), days("2024-06-01 06:00"), True),
    ],
)
def test_days_are_staggered_only_if_they_start_at_other_moments(one, other, expected):
    assert staggered({"a": one, "b": other}) is expected


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago"])
def test_a_total_across_zones_is_the_sum_at_each_real_time(zone):
    joint = bw.PortfolioScenarios({"a": farm(1, paths=5, tz="UTC"), "b": farm(2, paths=5, capacity=60.0, tz=zone)})
    with pytest.warns(bw.WindSDEWarning) as caught:
        total = joint.total()
    told = " ".join(str(warning.message) for warning in caught)
    assert 'follows those of the first site, "a"' in told and 'where there is none for "b"' in told

    def by_time(scenarios):
        frame = scenarios.to_frame()[["forecast", "observed"]].tz_convert("UTC")
        power = scenarios.paths.values[..., 0] * scenarios.data.capacity
        times = scenarios.data.start.tz_convert("UTC").repeat(25) + np.tile(pd.to_timedelta(np.arange(25), "h"), 3)
        # Where a segment closes as the next opens, a site has two values.
        return frame.assign(path=pd.Series(power.ravel(), times)[~times.duplicated(keep=False)]).dropna()

    expected = (by_time(joint["a"]) + by_time(joint["b"])).dropna()
    assert len(expected) > 60
    pd.testing.assert_frame_equal(by_time(total).loc[expected.index], expected)
    assert np.array_equal(np.isnan(total.paths[..., 0]), np.isnan(total.data.forecast))
    assert np.isfinite(total.score().table.loc["crps"]).all()


def test_a_total_has_the_sites_ceilings_curtailments_and_latest_times():
    wind, solar = farm(1, capacity=100.0).data, farm(2, capacity=50.0).data
    sun, cut = np.clip(np.sin((np.arange(25) - 6) * np.pi / 12), 0, 1), np.arange(25) == 12
    runs = [full((wind.start - pd.Timedelta(hours=h)).as_unit("ns").to_numpy()[:, None]) for h in (20, 15)]
    wind = replace(wind, available=full(0.6), issued=runs[0], deadline=wind.start - pd.Timedelta("10h"))
    solar = replace(
        solar, sun=full(sun), curtailed=full(cut), issued=runs[1], deadline=wind.start - pd.Timedelta("14h")
    )
    solar = replace(solar, available=full(0.8), forecast_derated=True, forecast=full(0.5 * sun))
    total = summed({"wind": wind, "solar": solar})
    np.testing.assert_allclose(150 * total.ceiling, full(60 + 40 * sun))
    np.testing.assert_allclose(150 * total.forecast, 60 * wind.forecast + 25 * sun)
    assert total.forecast_derated and np.array_equal(total.curtailed, full(cut))
    assert np.array_equal(total.issued, runs[1]) and (total.deadline == wind.deadline).all()

    plain = summed({"a": farm(1).data, "b": farm(2).data})
    assert plain.ceiling is plain.curtailed is plain.issued is plain.deadline is None


def test_a_total_says_when_a_young_site_joined():
    old, young = farm(1, days=5), farm(2, days=2, first="2024-06-04")
    with pytest.warns(bw.WindSDEWarning, match='3 of 5 segments.*begins on 2024-06-04, once "young" joined'):
        total = bw.PortfolioScenarios({"old": old, "young": young}).total()
    np.testing.assert_allclose(total.paths, (old.values[3:] + young.values) / 2)


def test_a_staggered_total_is_known_only_as_far_as_every_site_is():
    a, b = farm(1), farm(2, first="2024-05-31 22:00")
    total = bw.PortfolioScenarios(
        {k: Written(x.data, x.values, x.train, 6) for k, x in {"a": a, "b": b}.items()}
    ).total()
    assert total.ensemble.known.tolist() == [4, 4, 4]
