"""What may be wrong with a fit, in plain words and with what to do."""

from collections.abc import Callable

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr

from bayes_windsde.data.text import counted
from bayes_windsde.inference.convergence import convergence as convergence
from bayes_windsde.inference.convergence import varying
from bayes_windsde.inference.estimate import maximum_likelihood
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.inference.protocol import AnyProcess

R_HAT, ESS, WIDER, FEWEST_SEGMENTS = 1.01, 400, 2.0, 10


def summary(idata: xr.DataTree, **options: object) -> pd.DataFrame:
    with np.errstate(divide="ignore", invalid="ignore"):  # a fixed number has no R-hat
        return az.summary(idata, **{"round_to": "none"} | options)


def overview(idata: xr.DataTree) -> dict[str, float]:
    """A fit in one row: the means of its single numbers, the worst R-hat, the least ESS and the divergences."""
    posterior = idata["posterior"].to_dataset()
    table = summary(xr.DataTree.from_dict({"posterior": varying(posterior) or posterior}), kind="diagnostics")
    return {str(name): float(x.mean()) for name, x in idata["posterior"].data_vars.items() if x.ndim == 2} | {
        "r_hat": float(table["r_hat"].max(skipna=False)),
        "ess": float(table[["ess_bulk", "ess_tail"]].to_numpy().min()),
        "divergences": int(idata["sample_stats"]["diverging"].sum()),
    }


def guarded(what: str, check: Callable[[], list[str]]) -> list[str]:
    """The check's findings. If it fails, that is the finding: a fit is worth more than any check of it."""
    try:
        return check()
    except Exception as error:
        return [
            f"The check of {what} could not be made ({type(error).__name__}: {error}). "
            "The fit itself is whole: judge it by a backtest, and please report this."
        ]


def cautions(idata: xr.DataTree, process: AnyProcess) -> list[str]:
    """What a new fit is warned of."""
    return guarded("the sampler", lambda: sampler_warnings(idata)) + history_warnings(process)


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
    start = process.data.start
    if "day" in high.dims:
        by, named = "day", [f"{day:%Y-%m-%d}" for day in high.indexes["day"]]
    else:
        segments = dict.fromkeys(high["segment"].values.tolist())
        named = [f"segment {i}" + ("" if start is None else f" on {start[i]:%Y-%m-%d}") for i in segments]
    return [
        f"Pareto k is above {loo.good_k:.2f} for {high.size} of {loo.n_data_points:,} {by}s ("
        f"{', '.join(named[:8])}{', ...' * (len(named) > 8)}). Each sways the fit so much that LOO "
        "is too hopeful for it. Check those days for curtailment or bad readings, or judge by a backtest. "
        f"{process.advice.influence}".rstrip()
    ]


def spread_warnings(predictor: Predictor) -> list[str]:
    process, messages = predictor.process, []
    for name in process.advice.watched:
        draws = process.with_derived(predictor.draws)[name]
        if (own := float(draws.std())) <= 1e-12 * np.abs(draws).max():  # the user has fixed it
            continue
        if (clustered := maximum_likelihood(process).standard_errors.loc[name, "clustered"]) > WIDER * own:
            messages.append(
                f"The posterior is too narrow: {name} has sd {own:.2g}, but its standard error clustered by segment "
                f"is {clustered:.2g}, {clustered / own:.1f} times as wide. Days differ, and a day's transitions are "
                f"not independent. Quote the clustered error. {process.advice.spread}".rstrip()
            )
    return messages
