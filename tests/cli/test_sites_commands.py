"""`--by site`, from a file to a page, with names that try to be something else."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

import bayes_windsde as bw
from bayes_windsde.cli import main
from bayes_windsde.reporting import portfolio_page

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")]

NAMES = ["total", "=SUM(A1)", "<script>$\\frac{$ 風"]


@pytest.fixture(scope="module")
def folder(example, tmp_path_factory):
    folder, hours = tmp_path_factory.mktemp("sites"), pd.date_range("2024-01-01", periods=18 * 24, freq="h")
    frames = []
    for k, name in enumerate(NAMES):
        actual, forecast = (100 * x[18 * k : 18 * k + 18, :-1:6].ravel() for x in (example.observed, example.forecast))
        frames.append(pd.DataFrame({"time": hours, "farm": name, "actual": actual, "forecast": forecast}))
    pd.concat(frames).to_csv(folder / "sites.csv", index=False)
    flags = "--by farm --capacity 100 --draws 40 --tune 40 --chains 1 --cores 1 --seed 1 --json --out"
    with pytest.raises(SystemExit) as ended:
        main(["fit", str(folder / "sites.csv"), *flags.split(), str(folder / "fit.nc")])
    assert ended.value.code == 0
    return folder


def test_inspect_describes_each_site(run, folder):
    told = json.loads(run("inspect", folder / "sites.csv", "--by", "farm", "--capacity", 100, "--json").out)
    assert {name: site["segments"] for name, site in told["sites"].items()} == dict.fromkeys(NAMES, 18)


def test_predict_writes_every_site_and_the_total(run, folder):
    flags = ["--last", 1, "--paths", 200, "--seed", 1, "--reserve", 0.9, "--scenarios", "paths.parquet"]
    output = run("predict", folder / "fit.nc", folder / "sites.csv", *flags, "--daily", "daily.csv", "--plot", "a.png")
    table = pd.read_csv(io.StringIO(output.out))
    sites, total = (table[table["scope"] == scope].set_index("time") for scope in ("site", "total"))
    assert list(sites["site"].unique()) == ["total", "'=SUM(A1)", NAMES[2]]
    assert total["site"].isna().all() and len(total) == 24
    summed = pd.read_parquet("paths.parquet").groupby("time").sum(numeric_only=True).filter(like="path_")
    np.testing.assert_allclose(total["upper_90"], summed.quantile(0.95, axis=1), rtol=1e-5)
    shortfall = total["forecast"].to_numpy() - summed.quantile(0.1, axis=1)
    np.testing.assert_allclose(total["reserve_up_90"], shortfall.clip(0), atol=1e-3)
    assert list(pd.read_csv("daily.csv")["scope"]) == ["site"] * 3 + ["total"]


def test_backtest_scores_the_total_and_each_site(run, folder):
    flags = ["--by", "farm", "--capacity", 100, "--warmup", "14D", "--paths", 100, "--seed", 1, "--json"]
    result = json.loads(run("backtest", folder / "sites.csv", *flags).out)
    assert list(result["sites"]) == NAMES
    # Errors of unrelated days partly cancel in the sum.
    assert result["scores"]["crps"]["model"] < np.mean([site["crps"]["model"] for site in result["sites"].values()])


def test_the_page_keeps_the_names_as_text(run, folder, tmp_path):
    result = json.loads(run("report", "--fit", folder / "fit.nc", "--paths", 100, "--seed", 1, "--json").out)
    assert "in a backtest of 12 segments" in result["verdict"][0]["detail"].lower()
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page and "<bdi>&lt;script&gt;$\\frac{$ 風</bdi>" in page
    correlation = bw.load(folder / "fit.nc").correlation
    assert re.findall(r"rgba[^>]*>([^<]*)<", page)[0] == f"{correlation[0, 0, 1].item():.2f}"


def test_many_sites_get_a_heat_map(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(portfolio_page, "_MOST_IN_A_TABLE", 2)
    fit = bw.load(folder / "fit.nc")
    page = bw.report(fit, fit.data, tmp_path / "a.html", paths=20, random_seed=1).read_text()
    assert 'alt="Correlations"' in page and "1. <bdi>total</bdi>" in page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fit", "sites.csv", "--by", "farm", "--calibrated"], "latent model"),
        (["fit", "sites.csv", "--by", "farm", "--split"], "one site"),
        (["compare", "fit.nc"], "portfolio's fit"),
        (["predict", "fit.nc", "--example"], "single site"),
    ],
)
def test_what_a_portfolio_cannot_do_is_refused(run, folder, monkeypatch, arguments, words):
    monkeypatch.chdir(folder)
    assert words in run(*arguments, status=2).err
