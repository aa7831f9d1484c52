"""What bidding from the paths saves on DK2's real imbalance prices, with costs estimated from earlier days only."""

import warnings

import numpy as np
import pandas as pd
from common import DATA, table

import bayes_windsde as bw
from bayes_windsde.evaluation.resampling import resampled

FILE = DATA / "markets/dk2_offshore.parquet"


def expected(cost, window):
    """For each day, the mean cost over a window that ends with the last whole day before its deadline."""
    return cost.resample("D").mean().rolling(window).mean().shift(2)


def main():
    warnings.simplefilter("ignore", bw.WindSDEWarning)
    market = pd.read_parquet(FILE).set_index("time")
    market.index = market.index.tz_convert("UTC")
    surplus, shortfall = market["price_da"] - market["price_long"], market["price_short"] - market["price_da"]
    data = bw.read(FILE, observed="observed", forecast="forecast", capacity="capacity")
    tested = bw.backtest(bw.LatentModel(), data, random_seed=1, progressbar=False)
    bids = {"The forecast": market["forecast"], "The median": tested.bid(1, 1)}
    for name, window in {"the last 30 days": "30D", "all earlier days": "366D"}.items():
        bids[f"`bid`, with the costs of {name}"] = tested.bid(expected(surplus, window), expected(shortfall, window))

    miss = pd.DataFrame(bids).rsub(market["observed"], axis=0)
    paid = (miss.clip(lower=0).mul(surplus, axis=0) - miss.clip(upper=0).mul(shortfall, axis=0)).dropna()
    days, energy = (paid.index - paid.index[0].normalize()).days.to_numpy(), market["observed"][paid.index].sum()
    means = {name: resampled(paid[name].to_numpy(), 1, days) for name in bids}

    def saved(name, against):
        share = 100 * (1 - means[name] / means[against])
        return "{:.1f}% ({:.1f} to {:.1f})".format(share[0], *np.quantile(share[1:], [0.05, 0.95]))

    rows = [(k, f"{paid[k].sum() / energy:.3f}", saved(k, "The forecast"), saved(k, "The median")) for k in bids]
    header = ["Offer", "Imbalance cost per MWh produced", "Saved against the forecast", "Against the median"]
    table(f"DK2 offshore, {len(paid):,} hours of 2020", header, rows)


if __name__ == "__main__":
    main()
