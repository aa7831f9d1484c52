import numpy as np
import pytest
import scoringrules as sr

from bayes_windsde.evaluation import rules
from bayes_windsde.evaluation.quantiles import sort


@pytest.mark.parametrize("weighted", [False, True])
def test_the_rules_are_those_of_scoringrules(weighted):
    rng, plain = np.random.default_rng(1), {"backend": "numpy"}
    y, x = (rng.normal(0.3, 0.4, size).clip(0, 1) for size in (9, (9, 40)))
    weights = rng.dirichlet(np.ones(40)) if weighted else None
    ordered, own = sort(x, weights)
    expected = sr.crps_ensemble(y, ordered, ens_w=own, estimator="nrg", **plain)
    np.testing.assert_allclose(rules.crps(y, ordered, own), expected)
    probs = np.linspace(0.1, 0.9, 40)
    expected = sr.quantile_score(y, ordered.T, probs[:, None], **plain).mean(axis=0)
    np.testing.assert_allclose(rules.pinball(y, ordered.T, probs), expected)
    expected = sr.es_ensemble(y, x.T, ens_w=weights, estimator="nrg" if weighted else "akr", **plain)
    assert rules.energy(y, x.T, weights) == pytest.approx(expected)
    assert rules.variogram(y, x.T, weights) == pytest.approx(sr.vs_ensemble(y, x.T, ens_w=weights, **plain))
