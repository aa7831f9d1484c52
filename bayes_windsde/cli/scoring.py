"""A backtest's scores, as the command shows them."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from bayes_windsde._display import significant
from bayes_windsde.data.text import printable
from bayes_windsde.evaluation.scores import Scores, as_plain, further_tables, omissions
from bayes_windsde.predict.outputs import AnyScenarios, whole
from bayes_windsde.predict.scenarios import Scenarios

_LEGEND = """\
Scores are fractions: of the measurements for coverage and for an exceeded reserve, else of capacity. CRPS is a
mean error for bands; lower is better. The baseline's bands are quantiles of past errors. Low and high are a 90%
interval."""


@dataclass(frozen=True)
class Outcome:
    """The scores of the one site or of the total, and those of each site of a portfolio."""

    scores: Scores
    levels: Sequence[float]
    sites: dict[str, Scores]

    def reserves(self) -> pd.DataFrame:
        """How often the reserve of each level was exceeded, beside how often it may be."""
        table = self.scores.table["model"]
        rows = {
            f"{100 * level:g}%": {"allowed": 1 - level}
            | {side: table[f"reserve_{side}_exceeded_{100 * level:g}"] for side in ("up", "down")}
            for level in self.levels
        }
        return pd.DataFrame(rows).T

    def as_json(self) -> dict[str, object]:
        sites = {"sites": {name: own.table for name, own in self.sites.items()}} if self.sites else {}
        days = {day: table.droplevel("lead_day") for day, table in self.scores.by_lead_day.groupby("lead_day")}
        further = {"by_lead_day": days, "provider": self.scores.provider, "left_out": self.scores.left_out}
        return {"scores": self.scores.table, "reserve_exceeded": self.reserves(), **further, **sites}

    def as_text(self) -> str:
        table = self.scores.table.drop(columns=["baseline_low", "baseline_high"])
        table = table[~table.index.str.startswith("reserve")].rename_axis(None)
        parts = [
            "The total:\n" * bool(self.sites) + table.to_string(float_format=significant, na_rep=""),
            "How often the reserve was exceeded (up: power fell short of the forecast by more than it):\n"
            + self.reserves().to_string(float_format="{:.2%}".format),
            *(as_plain(*each) for each in further_tables(self.scores).items()),
        ]
        if self.scores.left_out:
            parts.append(f"Measurements left out: {omissions(self.scores)}.")
        if self.sites:
            shown = [*(name for name in table.index if name.startswith("coverage")), "crps"]
            rows = [[*own.table.loc[shown, "model"], own.table.loc["crps", "ratio"]] for own in self.sites.values()]
            each = pd.DataFrame(rows, [printable(name) for name in self.sites], [*shown, "crps_ratio"])
            parts.append("Each site:\n" + each.to_string(float_format=significant))
        return "\n\n".join([*parts, _LEGEND])


def of(result: AnyScenarios, levels: Sequence[float]) -> Outcome:
    sites = {} if isinstance(result, Scenarios) else {name: own.score(levels) for name, own in result.items()}
    return Outcome(whole(result).score(levels), levels, sites)
