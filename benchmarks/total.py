"""The five farms' total in a backtest: correlated sites, independent ones, and one model of the summed series."""

import warnings

import numpy as np
from common import DATA, table

import bayes_windsde as bw
from bayes_windsde.evaluation.scores import resampled
from bayes_windsde.predict.joint import PortfolioScenarios
from bayes_windsde.predict.summing import summed

QUIET = {"random_seed": 1, "progressbar": False}


def main():
    warnings.simplefilter("ignore", bw.WindSDEWarning)
    farms = bw.read_sites(DATA / "sites/farms.parquet", by="site")
    alone = {name: bw.backtest(bw.LatentModel(), data, **QUIET).ensemble for name, data in farms.items()}
    totals = {
        "Portfolio": bw.backtest(bw.Portfolio(), farms, **QUIET).total(),
        "Independent sites": PortfolioScenarios(alone).total(),
        "One model of the sum": bw.backtest(bw.LatentModel(), summed(farms), **QUIET),
    }
    scores = {name: total.score() for name, total in totals.items()}
    own, rows = resampled(scores["Portfolio"].by_point["crps"], 1), []
    names = ["coverage_50", "coverage_90", "coverage_99", "reserve_up_exceeded_99", "reserve_down_exceeded_99"]
    for name, found in scores.items():
        ratios, column = resampled(found.by_point["crps"], 1) / own, found.table["model"]
        ratio = "{:.3f} ({:.3f} to {:.3f})".format(ratios[0], *np.quantile(ratios[1:], [0.05, 0.95]))
        rows.append(
            (name, *(f"{column[k]:.3f}" for k in names), f"{column['crps']:.4f}", ratio, f"{column['ramp_crps']:.4f}")
        )
    header = [
        "Total from",
        "50%",
        "90%",
        "99%",
        "99% up exceeded",
        "99% down exceeded",
        "CRPS",
        "Over the portfolio's",
        "Ramp CRPS",
    ]
    table("The total of five farms", header, rows)


if __name__ == "__main__":
    main()
