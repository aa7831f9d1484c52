"""What may be wrong with a fit, in plain words and with what to do."""

from typing import TYPE_CHECKING, Any

import arviz as az
import xarray as xr

from bayes_windsde.data.text import counted

if TYPE_CHECKING:
    from bayes_windsde.inference.estimate import Estimate
    from bayes_windsde.inference.problem import Problem

R_HAT, ESS, WIDER, FEWEST_SEGMENTS = 1.01, 400, 2.0, 10


def sampler_warnings(idata: xr.DataTree) -> list[str]:
    messages = []
    if divergences := int(idata["sample_stats"]["diverging"].sum()):
        messages.append(
            f"The sampler had {counted(divergences, 'divergence')}, so it may have missed part of the posterior. "
            "Sample again with target_accept=0.95 (--target-accept), or use tighter priors."
        )
    posterior = idata["posterior"].to_dataset()
    if posterior.sizes["chain"] < 2:
        messages.append("With one chain R-hat cannot show whether the sampler converged. Use chains=4 (--chains).")
    elif high := {name: float(r) for name, r in az.rhat(posterior).items() if not r <= R_HAT}:
        messages.append(
            f"The chains disagree on {', '.join(high)} (R-hat up to {max(high.values()):.3f}, above {R_HAT}). "
            "Do not rely on this fit: sample again with a larger tune and draws (--tune, --draws)."
        )
    bulk, tail = az.ess(posterior), az.ess(posterior, method="tail", prob=(0.05, 0.95))
    if low := {str(name): ess for name in posterior if not (ess := float(min(bulk[name], tail[name]))) >= ESS}:
        messages.append(
            f"The effective sample size (ESS) of {', '.join(low)} is as low as {min(low.values()):.0f}, under "
            f"{ESS}, so the intervals are rough. Sample again with more draws (--draws)."
        )
    return messages


def history_warnings(problem: "Problem") -> list[str]:
    if (days := int(problem.used.any(axis=1).sum())) >= FEWEST_SEGMENTS:
        return []
    return [
        f"The fit rests on {counted(days, 'segment')}, too few to show how wrong a forecast can be. "
        "Give months of history if you can."
    ]


def pareto_warnings(loo: Any, by: str, problem: "Problem") -> list[str]:
    high = loo.pareto_k[loo.pareto_k > loo.good_k]
    if not high.size:
        return []
    segments = list(dict.fromkeys(high["segment"].values.tolist()))
    start = problem.data.start
    named = [f"segment {i}" + ("" if start is None else f" on {start[i]:%Y-%m-%d}") for i in segments[:8]]
    calibrate = "" if problem.model.day_types else "let days differ with Model.calibrated(), "
    return [
        f"Pareto k is above {loo.good_k:.2f} for {high.size} of {loo.n_data_points:,} {by}s ("
        f"{', '.join(named)}{', ...' * (len(segments) > 8)}). Each sways the fit so much that LOO "
        f"is too hopeful for it. Check those days for curtailment or bad readings, {calibrate}or judge by scores on "
        "unseen days."
    ]


def spread_warnings(idata: xr.DataTree, mle: "Estimate") -> list[str]:
    clustered, own = (
        mle.standard_errors.loc["theta0_alpha", "clustered"],
        float(idata["posterior"]["theta0_alpha"].std()),
    )
    if not clustered > WIDER * own:
        return []
    return [
        f"The posterior is too narrow: theta0_alpha has sd {own:.2g}, but its standard error clustered by segment "
        f"is {clustered:.2g}, {clustered / own:.1f} times as wide. Days differ, and a day's transitions are not "
        "independent. Quote the clustered error"
        + ("." if mle.model.day_types else ", and use Model.calibrated() for bands.")
    ]
