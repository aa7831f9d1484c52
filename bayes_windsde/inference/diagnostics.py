"""What may be wrong with a fit, in plain words and with what to do."""

import hashlib
from dataclasses import dataclass, field
from functools import lru_cache

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr

from bayes_windsde.data.text import counted
from bayes_windsde.inference.estimate import maximum_likelihood
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.inference.protocol import AnyProcess

R_HAT, ESS, WIDER, FEWEST_SEGMENTS = 1.01, 400, 2.0, 10


def summary(idata: xr.DataTree, **options: object) -> pd.DataFrame:
    return az.summary(idata, **{"round_to": "none"} | options)


def overview(idata: xr.DataTree) -> dict[str, float]:
    """A fit in one row: the means of its single numbers, the worst R-hat, the least ESS and the divergences."""
    table = summary(idata)
    return {str(name): float(x.mean()) for name, x in idata["posterior"].data_vars.items() if x.ndim == 2} | {
        "r_hat": float(table["r_hat"].max(skipna=False)),
        "ess": float(table[["ess_bulk", "ess_tail"]].to_numpy().min()),
        "divergences": int(idata["sample_stats"]["diverging"].sum()),
    }


@dataclass(frozen=True)
class _Draws:
    """A posterior that equals another if its numbers do. Users may change theirs in place."""

    digest: bytes
    posterior: list[xr.Dataset] = field(compare=False)


@lru_cache(maxsize=256)
def _convergence(draws: _Draws) -> pd.DataFrame:
    posterior = draws.posterior.pop()  # so that the cache does not keep the draws alive
    columns = {
        "ess_bulk": (az.ess(posterior), np.min),
        "ess_tail": (az.ess(posterior, method="tail", prob=(0.05, 0.95)), np.min),
        "r_hat": (az.rhat(posterior) if posterior.sizes["chain"] > 1 else posterior * np.nan, np.max),
    }
    return pd.DataFrame(
        {key: {str(k): float(worst(v.values)) for k, v in found.items()} for key, (found, worst) in columns.items()}
    )


def convergence(idata: xr.DataTree) -> pd.DataFrame:
    """By variable, the least `ess_bulk` and `ess_tail` and the highest `r_hat`. Computed once for the same draws."""
    posterior, digest = idata["posterior"].to_dataset(), hashlib.sha256()
    for name, values in posterior.items():
        digest.update(f"{name} {values.sizes}".encode() + values.values.tobytes())
    return _convergence(_Draws(digest.digest(), [posterior])).copy()


def sampler_warnings(idata: xr.DataTree) -> list[str]:
    messages = []
    if divergences := int(idata["sample_stats"]["diverging"].sum()):
        messages.append(
            f"The sampler had {counted(divergences, 'divergence')}, so it may have missed part of the posterior. "
            "Sample again with target_accept=0.95 (--target-accept), or use tighter priors."
        )
    table = convergence(idata)
    if idata["posterior"].sizes["chain"] < 2:
        messages.append("With one chain R-hat cannot show whether the sampler converged. Use chains=4 (--chains).")
    elif high := {name: r for name, r in table["r_hat"].items() if not r <= R_HAT}:
        messages.append(
            f"The chains disagree on {', '.join(high)} (R-hat up to {max(high.values()):.3f}, above {R_HAT}). "
            "Do not rely on this fit: sample again with a larger tune and draws (--tune, --draws)."
        )
    least = table[["ess_bulk", "ess_tail"]].min(axis=1, skipna=False)
    if low := {name: ess for name, ess in least.items() if not ess >= ESS}:
        messages.append(
            f"The effective sample size (ESS) of {', '.join(low)} is as low as {min(low.values()):.0f}, under "
            f"{ESS}, so the intervals are rough. Sample again with more draws (--draws)."
        )
    return messages


def history_warnings(process: AnyProcess) -> list[str]:
    if (days := int(process.used.any(axis=1).sum())) >= FEWEST_SEGMENTS:
        return []
    return [
        f"The fit rests on {counted(days, 'segment')}, too few to show how wrong a forecast can be. "
        "Give months of history if you can."
    ]


def pareto_warnings(loo: az.ELPDData, by: str, process: AnyProcess) -> list[str]:
    high = loo.pareto_k[loo.pareto_k > loo.good_k]
    if not high.size:
        return []
    segments = list(dict.fromkeys(high["segment"].values.tolist()))
    start = process.data.start
    named = [f"segment {i}" + ("" if start is None else f" on {start[i]:%Y-%m-%d}") for i in segments[:8]]
    return [
        f"Pareto k is above {loo.good_k:.2f} for {high.size} of {loo.n_data_points:,} {by}s ("
        f"{', '.join(named)}{', ...' * (len(segments) > 8)}). Each sways the fit so much that LOO "
        "is too hopeful for it. Check those days for curtailment or bad readings, or judge by a backtest. "
        f"{process.advice.influence}".rstrip()
    ]


def spread_warnings(predictor: Predictor) -> list[str]:
    process, messages = predictor.process, []
    for name in process.advice.watched:
        clustered = maximum_likelihood(process).standard_errors.loc[name, "clustered"]
        if clustered > WIDER * (own := float(process.with_derived(predictor.draws)[name].std())):
            messages.append(
                f"The posterior is too narrow: {name} has sd {own:.2g}, but its standard error clustered by segment "
                f"is {clustered:.2g}, {clustered / own:.1f} times as wide. Days differ, and a day's transitions are "
                f"not independent. Quote the clustered error. {process.advice.spread}".rstrip()
            )
    return messages
