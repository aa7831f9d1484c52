import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_windsde as bw

pytestmark = pytest.mark.filterwarnings("default::bayes_windsde.WindSDEWarning")


@pytest.fixture
def saved(fit, tmp_path):
    fit.save(tmp_path / "saved.nc")
    return tmp_path / "saved.nc"


def loaded_modules(*arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bayes_windsde", *map(str, arguments)],
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


@pytest.mark.slow
def test_quick_commands_load_no_sampler(saved):
    assert not {"numpy", "pandas"} & loaded_modules("--help")
    assert not {"numba", "pymc"} & loaded_modules("inspect", "--example")
    modules = loaded_modules("predict", saved, "--example", "--last", 1)
    assert "numba" in modules
    assert not {"pymc", "pytensor", "arviz"} & modules


@pytest.mark.slow
def test_fit_then_predict_on_the_papers_file(run, real_data, tmp_path):
    file = real_data / "uruguay/uruguay_2019.csv"
    result = json.loads(
        run("fit", file, "--forecast", "forecast_a", "--split", "--draws", 300, "--seed", 1, "--json").out
    )
    assert result["summary"]["theta0_alpha"]["mean"] == pytest.approx(0.0972, abs=3e-4)

    output = run("predict", "fit.nc", file, "--paths", 300, "--seed", 1, "--plot", "fan.png")
    bands = pd.read_csv(io.StringIO(output.out))
    assert "forecast='forecast_a'" in output.err
    assert bands["time"][1] == "2019-04-24 13:10:00"
    assert 0.8 < bands["observed"].between(bands["lower_90"], bands["upper_90"]).mean() < 0.88
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")

    ranking = json.loads(run("compare", "A=fit.nc", "--test", file, "--paths", 300, "--seed", 1, "--json").out)
    assert ranking["A"]["crps"] == pytest.approx(0.0524, abs=5e-4)


@pytest.mark.slow
def test_unmeasured_rows_get_bands_in_megawatts(run, saved, real_data):
    folder = real_data / "operators"
    flags = ["--capacity", 5900, "--tz", "Europe/Dublin", "--last", 1, "--given", "latest", "--seed", 1]
    more = ["--out", "bands.csv", "--daily", "daily.csv", "--ramp", 500, "--scenarios", "paths.parquet", "--paths", 500]
    run("predict", saved, folder / "eirgrid_2023/wind-gen.csv", *flags, *more)
    ahead = pd.read_csv("bands.csv").query("observed.isna()")
    assert (len(ahead), ahead["time"].iloc[-1], ahead["forecast"].iloc[-1]) == (48, "2023-11-27 23:45:00+00:00", 621)
    assert ((ahead["lower_99"] < ahead["median"]) & (ahead["median"] < ahead["upper_99"])).all()
    paths, daily = pd.read_parquet("paths.parquet").filter(like="path_"), pd.read_csv("daily.csv")
    assert daily["energy_q50"].item() == pytest.approx(np.median(0.25 * paths.sum()), rel=1e-5)

    flags = ["--forecast", "MW", "--capacity", 18000, "--tz", "Europe/Berlin", "--paths", 20, "--quantiles", "0.1,0.9"]
    german = pd.read_csv(
        io.StringIO(run("predict", saved, folder / "germany/Windenergie_Prognose_2019.csv", *flags).out)
    )
    assert len(german) == german["time"].nunique() == 365 * 96
    assert german["forecast"][0] == 8277.3
    assert (german["q10"] < german["q90"]).all()


@pytest.mark.slow
def test_compare_prints_the_librarys_table(run, saved, fit):
    table = json.loads(run("compare", f"one={saved}", f"two={saved}", "--json").out)
    assert table["two"]["elpd_loo"] == pytest.approx(fit.loo().elpd)
    assert table["two"]["loo_diff"] == 0


@pytest.fixture
def two_providers(example, fit, tmp_path):
    """A file with the forecasts a and b, and a fit on a that leaves out its first three days."""
    times = pd.date_range("2024-01-01", periods=12 * 144, freq="10min", name="time")
    actual, a = (values[:12, :-1].ravel() for values in (example.observed, example.forecast))
    frame = pd.DataFrame({"actual": actual, "forecast_a": a, "forecast_b": 0.8 * a}, times)
    frame.to_csv(tmp_path / "both.csv")
    frame.drop(columns="forecast_a").to_csv(tmp_path / "only_b.csv")
    with pytest.warns(bw.WindSDEWarning, match="3 segments excluded"):
        train = bw.read(tmp_path / "both.csv", forecast="forecast_a", exclude="2024-01-01..2024-01-03")[:7]
    with pytest.warns(bw.WindSDEWarning):
        fit.model.sample(train, draws=400, tune=200, random_seed=1, progressbar=False).save(tmp_path / "a.nc")
    return frame


@pytest.mark.slow
def test_another_providers_column_never_passes_for_the_fitted_one(run, two_providers):
    assert "forecast_a" in run("compare", "a.nc", "--test", "only_b.csv", status=2).err
    warned = run("predict", "a.nc", "only_b.csv", "--last", 1, "--paths", 10).err
    assert "Check that it is the same site and provider" in warned
    assert "forecast='forecast_b'" in warned


@pytest.mark.slow
def test_excluded_days_are_no_test_days(run, two_providers):
    flags = ["--paths", 50, "--seed", 1, "--json"]
    table = json.loads(run("compare", "a.nc", "--test", "both.csv", *flags).out)
    scores = bw.load("a.nc").predict(bw.read("both.csv", forecast="forecast_a")[-2:], 50, random_seed=1).score()
    assert table["a"]["crps"] == pytest.approx(scores.table.loc["crps", "model"])


@pytest.mark.slow
def test_a_stub_as_the_last_segment_is_told(run, two_providers):
    two_providers[:-130].to_csv("short.csv")
    output = run("predict", "a.nc", "short.csv", "--last", 1, "--paths", 10, "--out", "bands.csv")
    assert "only 130min" in output.err
    assert "a.nc: The fit rests on 7 segments" in output.err
    assert "2024-01-12 00:00 to 2024-01-12 02:10" in output.out


@pytest.mark.slow
def test_tomorrows_file_with_other_headers_keeps_the_sites_capacity_and_zone(run, two_providers):
    (500 * two_providers[["actual", "forecast_a"]]).to_csv("site.csv")
    fitting = run("fit", "site.csv", "--capacity", 500, "--tz", "Asia/Tokyo", "--draws", 50, "--chains", 1)
    assert fitting.err.count("With one chain") == 1
    hours = pd.date_range("2024-02-01", periods=24, freq="h", name="stamp")
    pd.DataFrame({"prognose": np.linspace(100, 200, 24)}, hours).to_csv("tomorrow.csv")
    for flags in ([], ["--forecast", "prognose"], ["--capacity", 500]):
        output = run("predict", "fit.nc", "tomorrow.csv", "--paths", 10, *flags)
        assert output.out.splitlines()[1].startswith("2024-02-01 00:00:00+09:00,0,100,")
        assert "same site and provider" in output.err
    other_site = run("predict", "fit.nc", "tomorrow.csv", "--paths", 10, "--capacity", 300)
    assert other_site.out.splitlines()[1].startswith("2024-02-01 00:00:00,0,100,")


def test_inspect_gives_json(run):
    assert json.loads(run("inspect", "--example", "--json").out)["segments"] == len(bw.datasets.example())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["inspect", "absent.csv"], "absent.csv"),
        (["inspect"], "--example"),
        (["inspect", "wind.csv", "--forecast", "a", "--forecast", "b"], "one --forecast"),
        (["fit", "--example", "--likelihood", "cauchy"], "The combinations are"),
        (["fit", "--example", "--prior", "theta=Gamma(1, 1)"], "one of theta0"),
        (["fit", "--example", "--prior", "theta0"], "NAME=PRIOR"),
        (["fit", "--example", "--model", "best"], "paper, calibrated, latent"),
        (["fit", "--example", "--model", "latent", "--epsilon", "0.1"], "no setting epsilon"),
        (["fit", "--example", "--by", "site"], "single site"),
        (["backtest", "--example"], "--warmup"),
        (["backtest", "--example", "--draws", "50"], "--sample"),
        (["backtest", "--example", "--levels", "90"], "between 0 and 1"),
        (["predict", "fit.nc", "--example", "--reduce", "5"], "--scenarios"),
        (["predict", "fit.nc", "--example", "--reserve", "99"], "between 0 and 1"),
        (["predict", "fit.nc", "--example", "--history", "wind.csv", "--out", "wind.csv"], "would replace"),
        (["report", "--example", "--fit", "fit.nc", "--model", "latent"], "the saved fit's"),
        (["fit", "--example", "--draws", "0"], "draws must be"),
        (["fit", "--example", "--out", "absent/fit.nc"], "folder does not exist"),
        (["fit", "wind.csv", "--out", "wind.csv"], "would replace"),
        (["predict", "wind.csv", "--example"], "not a saved fit"),
        (["predict", "fit.nc", "--example", "--plot", "fan.doc"], ".png"),
        (["compare", "a/fit.nc", "b/fit.nc"], "same name"),
        (["report", "fit.nc"], "--fit"),
        (["report", "--example", "--fit", "fit.nc", "--draws", "50"], "the saved fit's"),
        (["batch", "absent.toml"], "absent.toml"),
    ],
)
def test_bad_input_ends_with_status_2_and_a_remedy(run, tmp_path, arguments, words):
    (tmp_path / "wind.csv").write_text("time,actual,forecast\n")
    output = run(*arguments, status=2)
    assert output.out == ""
    assert words in output.err


def test_a_reader_that_stops_early_is_no_failure():
    saved = Path(__file__).parents[1] / "saved/format_1_calibrated.nc"
    command = [sys.executable, "-m", "bayes_windsde", "predict", saved, "--example", "--paths", "16"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline().startswith("time,")
        process.stdout.close()
        assert "Error" not in process.stderr.read()
    assert process.returncode == 0
