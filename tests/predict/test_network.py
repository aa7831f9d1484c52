from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import pytest
from ensembles import Written, farm

import bayes_windsde as bw

HOURS = pd.date_range("2024-06-01", periods=24, freq="h")


def grid(*generators, snapshots=HOURS):
    network = pypsa.Network()
    network.set_snapshots(snapshots)
    network.add("Bus", "bus")
    for name in generators:
        network.add("Generator", name, bus="bus", p_nom=100)
    return network


def test_a_two_stage_dispatch_agrees_with_the_newsvendor():
    """Firm power is bought ahead at 31, and what then lacks at 100: buy the 69% quantile of the net load."""
    few = bw.PortfolioScenarios({"a": farm(1), "b": farm(2, capacity=60.0)}).reduce(15)
    network = grid("a", snapshots=HOURS[:3])
    network.add("Generator", "second", bus="bus", p_nom=60)
    network.add("Load", "load", bus="bus", p_set=200)
    network.add("Generator", "balancing", bus="bus", p_nom=200, marginal_cost=100)
    for k, hour in enumerate(np.eye(3)):
        network.add("Generator", f"ahead {k}", bus="bus", p_nom_extendable=True, capital_cost=31, p_max_pu=hour)
    assert few.to_pypsa(network, {"b": "second"}) is network
    assert network.optimize(solver_name="highs", include_objective_constant=False) == ("ok", "optimal")

    net = 200 - 160 * few.total().paths.values[0, :3]
    ahead = np.quantile(net, 0.69, axis=1, weights=few.weights, method="inverted_cdf")
    bought = network.generators.loc["path_0", "p_nom_opt"].filter(like="ahead")
    np.testing.assert_allclose(bought, ahead, rtol=1e-6)
    expected = 31 * ahead.sum() + 100 * ((net - ahead[:, None]).clip(0) @ few.weights).sum()
    assert network.objective == pytest.approx(expected)


@pytest.mark.filterwarnings("error::bayes_windsde.WindSDEWarning")
def test_snapshots_are_utc_and_other_series_are_kept():
    site = farm(paths=3, tz="Europe/Berlin")
    network = grid("gas", "Wind 1", snapshots=pd.date_range("2024-06-01", periods=48, freq="h"))
    network.add("Generator", "solar", bus="bus", p_max_pu=np.linspace(0, 1, 48))
    network.generators_t.p_max_pu["Wind 1"] = 0.5
    bw.Scenarios(site).to_pypsa(network)
    assert network.scenario_weightings["weight"].to_dict() == {f"path_{k}": 1 / 3 for k in range(3)}
    series = network.generators_t.p_max_pu
    assert series.shape == (48, 6) and series.columns.names == ["scenario", "name"]
    np.testing.assert_array_equal(series.xs("Wind 1", axis=1, level="name"), site.values[:, :24].reshape(72, 3)[2:50])
    np.testing.assert_array_equal(series["path_2", "solar"], np.linspace(0, 1, 48))


def test_generators_are_found_named_or_left_out():
    one, joint = bw.Scenarios(farm(paths=2)), bw.PortfolioScenarios({"a": farm(paths=2), "b": farm(2, paths=2)})
    carried = grid("wind gauge")
    carried.add("Generator", "north", bus="bus", p_nom=100, carrier="onwind")
    for network, expected in [
        (one.to_pypsa(grid("x")), {"x"}),
        (one.to_pypsa(carried), {"north"}),
        (one.to_pypsa(grid("wind", "y"), "y"), {"y"}),
        (joint.to_pypsa(grid("b", "gas", "a")), {"a", "b"}),
        (joint.to_pypsa(grid("b"), {"a": None}), {"b"}),
    ]:
        assert set(network.generators_t.p_max_pu.columns.get_level_values("name")) == expected


def test_another_size_and_a_coarser_step_are_pointed_out():
    site = farm(paths=2, capacity=80.0)
    with pytest.warns(bw.WindSDEWarning) as caught:
        network = bw.Scenarios(site).to_pypsa(grid("wind", snapshots=HOURS[::3]))
    told = " ".join(str(warning.message) for warning in caught)
    assert "p_nom 100 and a capacity of 80" in told and "further apart" in told
    np.testing.assert_array_equal(network.generators_t.p_max_pu, site.values[0, :24:3])


def changed(known=-1, **fields):
    site = farm(paths=2)
    return bw.Scenarios(Written(replace(site.data, **fields), site.values, site.train, known))


JOINT = bw.PortfolioScenarios({"a": farm(paths=2), "b": farm(2, paths=2, first="2024-06-02")})


@pytest.mark.parametrize(
    ("scenarios", "generators", "snapshots", "arguments", "words"),
    [
        (changed(), ["wind 1", "wind 2"], HOURS, [], "Cannot tell which"),
        (changed(), ["a"], HOURS, ["b"], 'no generator "b"'),
        (changed(), [], HOURS, [], "has no generator"),
        (changed(), ["a"], range(3), [], "not times"),
        (changed(), ["a"], HOURS + pd.Timedelta("30min"), [], "lack 24 of 24 snapshots"),
        (changed(start=None), ["a"], HOURS, [], "needs time stamps"),
        (changed(start=HOURS[:3]), ["a"], HOURS, [], "Several segments"),
        (changed(3, observed=np.where(np.eye(3, 25), np.nan, 0.5)), ["a"], HOURS, [], "before `given`"),
        (JOINT, ["a", "b"], HOURS, [], 'paths for "b" lack'),
        (JOINT, ["a"], HOURS, [], 'no generator "b"'),
        (JOINT, ["a"], HOURS, [{"b": "a"}], "Two sites"),
        (JOINT, ["a"], HOURS, [{"c": "a"}], "no site 'c'"),
        (JOINT, ["a"], HOURS, ["a"], r"total\(\)"),
    ],
)
def test_a_refusal_leaves_the_network_as_it_was(scenarios, generators, snapshots, arguments, words):
    network = grid(*generators, snapshots=snapshots)
    with pytest.raises(bw.WindSDEError, match=words):
        scenarios.to_pypsa(network, *arguments)
    assert not network.has_scenarios and network.generators_t.p_max_pu.empty


def test_scenarios_are_set_once_and_only_on_a_network():
    with pytest.raises(bw.ModelError, match="already has scenarios"):
        changed().to_pypsa(changed().to_pypsa(grid("a")))
    with pytest.raises(bw.ModelError, match=r"pypsa\.Network"):
        changed().to_pypsa("network.nc")


@pytest.mark.parametrize(
    ("carriers", "expected"),
    [
        ({"Windsor CCGT": "", "farm": ""}, None),
        ({"Swindon": "", "rewind": ""}, None),
        ({"Wind Street": "gas", "farm": ""}, None),
        ({"a": "Windsor gas", "farm": ""}, None),
        ({"Windsor CCGT": "", "wind_2": ""}, "wind_2"),
        ({"Windsor CCGT": "", "NorthWind": "AC"}, "NorthWind"),
        ({"Wind Street": "", "farm": "offwind-ac"}, "farm"),
    ],
)
def test_the_wind_is_guessed_only_from_a_carrier_or_a_whole_word(carriers, expected):
    network = grid()
    network.add("Generator", list(carriers), bus="bus", p_nom=100, carrier=list(carriers.values()))
    if expected is None:
        with pytest.raises(bw.ModelError, match=r"Cannot tell which.*generator="):
            changed().to_pypsa(network)
    else:
        assert set(changed().to_pypsa(network).generators_t.p_max_pu.columns.get_level_values("name")) == {expected}


def test_solar_paths_go_to_no_wind_generator_unasked():
    with pytest.raises(bw.ModelError, match="Cannot tell which"):
        changed(sun=np.ones((3, 25))).to_pypsa(grid("wind", "panels"))
