import numpy as np
import pytest
from latent_reference import history
from scipy import stats

import bayes_windsde as bw
from bayes_windsde.inference.priors import parse
from bayes_windsde.processes.catalogue import chosen

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def test_one_term_takes_its_own_prior_through_sampling_and_saving(tmp_path):
    model = chosen("latent", False, {"priors": {"centre[slope]": "Normal(3, 0.01)"}})
    assert repr(model) == "LatentModel(priors={'centre[slope]': 'Normal(mu=3.0, sigma=0.01)'})"
    model.sample(history(12, "1h"), 60, tune=60, chains=2, random_seed=1, progressbar=False).save(tmp_path / "fit.nc")
    fit = bw.load(tmp_path / "fit.nc")
    assert fit.model == model
    for group in ("posterior", "prior"):
        centre = fit.idata[group]["centre"]
        assert np.abs(centre.sel(centre_term="slope") - 3).max() < 0.05 < centre.sel(centre_term="bump_1").std()
    drawn, density = (fit.idata[group]["centre"].sel(centre_term="slope") for group in ("posterior", "log_prior"))
    np.testing.assert_allclose(density, stats.norm.logpdf(drawn, 3, 0.01))


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ({"centre[slop]": "Normal(0, 2)"}, "no such term. Did you mean slope.*constant, level, bump_0"),
        ({"memory[slope]": "Normal(0, 2)"}, "single terms of the first four"),
        ({"centre[slope]": "Gamma(1, 2)"}, r"centre\[slope\].*all numbers"),
    ],
)
def test_a_wrong_term_is_told_the_right_ones(priors, words):
    with pytest.raises(bw.ModelError, match=words):
        bw.LatentModel(priors).map(history(3, "1h"))


@pytest.mark.parametrize("text", ["LogNormal(0.3, 0.7)", "Gamma(4, 2)"])
def test_the_stored_log_prior_is_scipys(text):
    prior, x = parse(text), np.array([0.01, 1, 30])
    np.testing.assert_allclose(prior.logpdf(x), prior.scipy().logpdf(x))
