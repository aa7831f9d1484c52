"""Expected values are the paper's, or come from a separate NumPy reading of its formulas."""

import contextlib
import io
import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import bayes_windsde as bw
from bayes_windsde.paper import conventions, markdown
from bayes_windsde.paper.posteriors import summarise
from bayes_windsde.paper.reproduce import reproduce


@pytest.fixture(scope="module")
def result(real_data, tmp_path_factory):
    with contextlib.redirect_stdout(io.StringIO()) as stdout, warnings.catch_warnings():
        warnings.simplefilter("error", bw.WindSDEWarning)
        made = reproduce(tmp_path_factory.mktemp("paper") / "new" / "folder", paths=500, bayesian=False)
    assert stdout.getvalue() == ""
    return json.loads(json.dumps(made, allow_nan=False))


@pytest.fixture(scope="module")
def tables(result):
    return result["tables"]


def test_all_twelve_rows_match_under_the_authors_conventions(tables):
    assert len(tables["comparison"]) == 12
    for row in tables["comparison"]:
        for name, tolerance in {"theta0_alpha": 0.002, "aic": 25, "bic": 25}.items():
            assert row["authors"][name] == pytest.approx(row["published"][name], abs=tolerance), row


def test_both_initial_guesses_match_to_the_printed_digits(tables):
    ours = [row["authors"] for row in tables["guesses"]]
    rounded = [(round(row["theta0"], 2), round(row["alpha"], 3), round(row["theta0_alpha"], 3)) for row in ours]
    assert rounded == [(1.54, 0.072, 0.111), (1.96, 0.053, 0.104)]


@pytest.mark.parametrize(
    ("key", "product", "aic"),
    [
        ((2, "A", "beta"), 0.0973, -59523.5),
        ((2, "B", "beta"), 0.0981, -59333.0),
        ((2, "C", "beta"), 0.1079, -58350.9),
        ((1, "A", "gaussian"), 0.1047, -58542.8),
        ((1, "A", "shoji-ozaki"), 0.1047, -58542.8),
        ((1, "A", "beta"), 0.1036, -58613.5),
    ],
)
def test_printed_formulas(tables, key, product, aic):
    (ours,) = (row["printed"] for row in tables["comparison"] if (row["model"], row["provider"], row["proxy"]) == key)
    assert ours["theta0_alpha"] == pytest.approx(product, abs=1e-4)
    assert ours["aic"] == pytest.approx(aic, abs=0.5)
    assert ours["at_boundary"] == (key[0] == 1)


def test_delta(tables):
    delta = tables["delta"]
    assert delta["days"] == 51
    assert delta["guess"]["authors"]["delta"] == pytest.approx(0.072, abs=5e-4)
    assert delta["given"]["authors"]["delta"] == pytest.approx(0.0855, abs=1e-4)
    assert delta["joint"]["authors"]["delta"] == pytest.approx(0.083, abs=1e-3)
    assert delta["joint"]["printed"]["delta"] == pytest.approx(0.92, abs=0.01)


def test_leaving_out_a_first_error_keeps_the_day_s_transitions(uruguay):
    train, params = uruguay[0], {"theta0": 2, "alpha": 0.05, "delta": 0.1}
    whole = bw.Model().log_likelihood(train, **params).values
    expected = whole[:, 1:-1].sum(axis=1) + whole[:, 0] * conventions.delta_days(train)
    ours = bw.Model().log_likelihood(conventions.for_complete_likelihood(train), **params)
    np.testing.assert_allclose(ours.sum("transition"), expected, atol=1e-8)


def test_algorithm_1_finds_nothing_near_the_paper_s_point(tables):
    z = tables["z_space"]
    assert not z["from_guess"]["converged"]
    scan = zip(z["scan"]["theta0_alpha"], z["scan"]["residual"], strict=True)
    residuals = [residual for product, residual in scan if product >= 0.04]
    assert 0.002 < min(residuals) <= max(residuals) < 0.035
    assert z["with_jacobian"]["aic"] == pytest.approx(-59603.5, abs=0.5)


def test_coverage(tables):
    paper, untracked, fitted = (list(row["coverage"].values()) for row in tables["coverage"])
    assert paper == pytest.approx([0.40, 0.78, 0.93], abs=0.015)
    assert fitted == pytest.approx([0.46, 0.84, 0.95], abs=0.015)
    assert untracked[1] < paper[1]


def test_the_page_says_what_does_not_reproduce(result):
    page = Path(result["files"][0]).read_text("utf-8")
    for words in (
        "δ = 0.054 does not reproduce",
        "Z-space point (1.87, 0.043) does not reproduce",
        "about 900 AIC points",
        "For provider C the order reverses",
        "Both initial guesses",
        "bayes-windsde reproduce --out reports/paper",
    ):
        assert words in page


def test_the_folder_holds_the_page_and_its_small_images(result):
    page, *images = files = [Path(name) for name in result["files"]]
    assert set(page.parent.iterdir()) == set(files)
    assert set(re.findall(r"\]\((\w+\.png)\)", page.read_text("utf-8"))) == {image.name for image in images}
    assert sum(file.stat().st_size for file in files) < 1.5e6


def test_the_committed_tables_are_current(result):
    committed = (Path(__file__).parents[2] / "reports" / "paper" / "README.md").read_text("utf-8")
    fresh = Path(result["files"][0]).read_text("utf-8")
    # Only the criteria: the last digit of theta0, in which the likelihood is flat, may differ between machines.
    ours, theirs = (re.findall(r"-\d{5}\b", page.split("## Table 2")[1].split("##")[0]) for page in (fresh, committed))
    assert len(ours) == 72
    np.testing.assert_allclose(np.array(ours, float), np.array(theirs, float), atol=1)


@pytest.mark.slow
def test_the_bayesian_table_is_written_with_the_sampler_s_complaints(result, fit, tmp_path):
    row = {"provider": "A"} | summarise(fit) | bw.compare({"only": fit}).to_dict("index")["only"]
    row = json.loads(json.dumps(row, allow_nan=False))
    assert row["theta0_alpha"]["mean"] == pytest.approx(0.1, abs=0.01)
    bayesian = {
        "comparison": [row | {"sampler_warnings": []}],
        "with_delta": row | {"sampler_warnings": ["The chains disagree."]},
    }
    markdown.write(tmp_path / "README.md", result["tables"] | {"bayesian": bayesian}, result["settings"])
    page = (tmp_path / "README.md").read_text("utf-8")
    assert f"| {row['elpd_loo']:.1f} |" in page
    assert "1 of the 2 fits" in page and "The chains disagree." in page


@pytest.mark.parametrize("name", ["draws", "tune", "chains", "paths"])
def test_bad_sizes_are_refused_before_anything_is_written(tmp_path, name):
    with pytest.raises(bw.ModelError, match=name):
        reproduce(tmp_path / "out", **{name: 0})
    assert not list(tmp_path.iterdir())


def test_a_file_in_the_folder_s_place_is_refused(real_data, tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(bw.StorageError, match="folder"):
        reproduce(tmp_path / "out")
    assert (tmp_path / "out").read_text() == "mine"
