"""Models, proxies and providers in one table of information criteria."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayes_windsde._checks import warn
from bayes_windsde.errors import ModelError
from bayes_windsde.inference import criteria
from bayes_windsde.inference.diagnostics import pareto_warnings
from bayes_windsde.inference.estimate import maximum_likelihood
from bayes_windsde.inference.fit import Fit

_BACKTEST = "Compare their bands instead, with backtest and rank"


def _difference(a: Fit, b: Fit) -> str | None:
    """Why two fits' likelihoods are not densities of the same observations, if they are not."""
    one, other = a.predictor.process, b.predictor.process
    if a.data.observed.shape != b.data.observed.shape or a.data.step != b.data.step:
        return "they have different days or steps. Fit both on the same segments"
    if one.name != other.name:
        return f"they are of different processes, whose likelihoods are not comparable. {_BACKTEST}"
    if reason := one.differs(other):
        return f"{reason}. Or compare their bands, with backtest and rank"
    if not np.array_equal(one.points, other.points):
        return f"they score different points of a segment. {_BACKTEST}"
    if not np.array_equal(one.used, other.used):
        return "one lacks measurements or forecasts that the other has. Exclude those days from both"
    if not np.allclose(a.data.observed, b.data.observed, rtol=0, atol=1e-9, equal_nan=True):
        return "their measurements differ. Fit both on the same days, with the same capacity"
    return None


def compare(fits: Mapping[str, Fit], by: str = "segment") -> pd.DataFrame:
    """Compare fits to the same measurements, the best by LOO first.

    Returns
    -------
    pandas.DataFrame
        `elpd_loo` and `elpd_waic` (higher is better) and `aic` and `bic` (lower is better, at the
        maximum likelihood). Each has its difference from the first row (`_diff`) and the standard
        error of that difference (`_dse`), from pairing the observations named in `by`.
    """
    if not isinstance(fits, Mapping) or not fits or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise ModelError('compare takes sampled fits by name, as in compare({"A": fit_a, "B": fit_b}).')
    (first_name, first), *others = fits.items()
    for name, fit in others:
        if reason := _difference(first, fit):
            raise ModelError(f"{first_name!r} and {name!r} were not scored on the same observations: {reason}.")

    rows, pointwise = {}, {}
    for name, fit in fits.items():
        process = fit.predictor.process
        loo, waic, mle = criteria.loo(fit.idata, process, by), fit.waic(by), maximum_likelihood(process)
        warn(f"{name}: {message}" for message in pareto_warnings(loo, by, process))
        deviance = -2 * criteria.at_point(process, {key: np.asarray(value) for key, value in mle.params.items()}, by)
        pointwise[name] = {"loo": loo.elpd_i.values, "waic": waic.elpd_i.values, "aic": deviance, "bic": deviance}
        rows[name] = {"loo": loo.elpd, "waic": waic.elpd, "aic": mle.aic, "bic": mle.bic}
        rows[name] |= {"loo_se": loo.se, "p_loo": loo.p, "high_k": int((loo.pareto_k > loo.good_k).sum())}

    table = pd.DataFrame.from_dict(rows, orient="index").sort_values("loo", ascending=False)
    best, columns = table.index[0], {}
    for criterion, label in {"loo": "elpd_loo", "waic": "elpd_waic", "aic": "aic", "bic": "bic"}.items():
        gaps = [pointwise[name][criterion] - pointwise[best][criterion] for name in table.index]
        columns[label] = table[criterion]
        columns[f"{criterion}_diff"] = table[criterion] - table[criterion].iloc[0]
        columns[f"{criterion}_dse"] = [criteria.standard_error(gap, ddof=0) for gap in gaps]
    return pd.DataFrame(columns, index=table.index).join(table[["loo_se", "p_loo", "high_k"]])
