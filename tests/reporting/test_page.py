import gc
import re
import warnings
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from gaussian import GaussianModel, independent_errors

import bayes_windsde as bw
from bayes_windsde.reporting import study
from bayes_windsde.reporting.study import Study
from bayes_windsde.reporting.trials import Effort
from bayes_windsde.reporting.verdict import verdict

pytestmark = pytest.mark.slow


def assert_self_contained(page):
    assert "<script" not in page
    assert all(target.startswith(("data:image/", "#")) for target in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert set(re.findall(r'href="#(\w+)"', page)) <= set(re.findall(r'id="(\w+)"', page))
    assert not plt.get_fignums()


@pytest.fixture
def no_earlier_garbage():
    """An open socket that another test left would warn whenever it was collected."""
    with warnings.catch_warnings(action="ignore"):
        gc.collect()


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("no_earlier_garbage")
def test_any_process_gets_a_page_that_keeps_users_text_as_text(tmp_path):
    (train, test), name = independent_errors(24).split(), "<script>good</script>"
    fit = GaussianModel().sample(train, 500, tune=150, random_seed=1, progressbar=False)
    worse = replace(test, forecast=np.roll(test.forecast, 1, axis=0))
    path = bw.report(
        {"poor": fit, name: fit}, {"poor": worse, name: test}, tmp_path / "a.html", paths=100, random_seed=1
    )
    page = path.read_text()
    assert_self_contained(page)
    assert "<strong>&lt;script&gt;good&lt;/script&gt;.</strong>" in page
    assert page.count("<figcaption>") == page.count("<figure>") == 11
    assert f"{fit.loo().elpd:,.1f}" in page
    assert "warmup=&#39;8D&#39;" in page
    opening = page[: page.index('alt="The last segment')]
    assert opening.count('class="finding') == 1 and "With your model" in opening
    assert "latent model" not in opening and "<dt>The latent model</dt>" in page


def test_on_a_farm_the_calibrated_bands_do_not_hold(real_data):
    farm = bw.read(real_data / "sites/farms.parquet", where={"site": "farm1"})
    saved = bw.load(Path(__file__).parents[1] / "saved/format_1_calibrated.nc")
    found = Study.of_histories(bw.Model.calibrated(), {"farm1": farm}, lambda _: saved, Effort(100, 1))
    answers = {finding.model: finding[1:3] for finding in verdict(found) if finding.model}
    assert answers["The calibrated model"] == ("bad", "No, they are too narrow.")
    assert answers["The paper's model"] == ("neutral", "No, they are too narrow.")


def test_a_history_too_short_for_the_refits_still_gets_a_page_that_says_so(example, tmp_path, monkeypatch):
    monkeypatch.setattr(study, "REFERENCES", ())
    with pytest.warns(bw.WindSDEWarning):
        fit = bw.Model.calibrated().sample(example[:5], 20, tune=30, chains=1, random_seed=1, progressbar=False)
    for last, test in ((14, "in a backtest of 6"), (7, "held-out test of 2")):
        page = bw.report(fit, example[5:last], tmp_path / "a.html", paths=20, random_seed=1).read_text()
        assert test in page and "So short a history cannot show" in page
        # LOO refuses so few draws.
        assert "Missing from this page. Pareto k: LOO needs" in page and 'alt="Chains"' in page
        assert_self_contained(page)


@pytest.mark.parametrize(
    ("test", "words"), [("page.html", "give out='page.html'"), ({"other": None}, "same names"), ((1, 2), "the pair")]
)
def test_wrong_arguments_are_refused_at_once(fit, test, words):
    with pytest.raises(bw.WindSDEError, match=words):
        bw.report(fit, test)
