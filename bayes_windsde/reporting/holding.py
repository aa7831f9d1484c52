"""Whether a trial's bands hold: in the middle and in the tails, on each lead day."""

from typing import Literal, NamedTuple

import pandas as pd

from bayes_windsde.data.text import counted
from bayes_windsde.reporting.trials import Trial

COVERAGE_TOLERANCE = {90: 0.03, 99: 0.02}
"""How far a band's coverage may be from its level and still hold."""

MOST_EXCEEDED = 0.02
"""How often the 99% reserve may be exceeded on either side."""

FEWEST_DAYS, ENOUGH_DAYS = 10, 30
"""Tested segments under which there is no verdict, and under which other days can overturn it."""

YES = "Yes."
TOO_FEW = "Too few days to tell."
TOO_NARROW = "No, they are too narrow."
THIN_TAILS = "No, the 99% reserve fails too often."
PERHAPS_NARROW = "Perhaps not: they were narrow on these days."
PERHAPS_THIN = "Perhaps not: the 99% reserve failed too often on these days."
TOO_WIDE = "Yes, but they are wider than they need be."

type Tone = Literal["good", "unsure", "bad", "neutral"]


class Finding(NamedTuple):
    """`model` is the label of the model whose bands are judged, and empty for the other questions."""

    question: str
    tone: Tone
    answer: str
    detail: str
    model: str = ""


class _Fault(NamedTuple):
    """`sure` if the whole 90% interval of the share lies beyond its limit."""

    in_tail: bool
    sure: bool
    text: str


def _faults(table: pd.DataFrame, day: int | None = None) -> list[_Fault]:
    """Only a lead day's come with their figures, which the verdict has not yet given."""

    def text(what: str, share: float) -> str:
        return what if day is None else f"{what} on lead day {day} ({share:.1%})"

    found = []
    for level, tolerance in COVERAGE_TOLERANCE.items():
        row, least = table.loc[f"coverage_{level}"], level / 100 - tolerance
        if row["model"] < least:
            found.append(_Fault(False, row["model_high"] < least, text(f"the {level}% band", row["model"])))
    for side in ("up", "down"):
        if (row := table.loc[f"reserve_{side}_exceeded_99"])["model"] > MOST_EXCEEDED:
            found.append(_Fault(True, row["model_low"] > MOST_EXCEEDED, text(f"the {side}ward reserve", row["model"])))
    return found


def holding(question: str, trial: Trial, where: str) -> Finding:
    """`where` opens the sentence of evidence."""
    up, down = (trial.score(f"reserve_{side}_exceeded_99") for side in ("up", "down"))
    detail = (
        f"{where} {counted(trial.days, 'segment')}, the 90% band held {trial.score('coverage_90'):.1%} of the "
        f"measurements and the 99% band {trial.score('coverage_99'):.1%}. The 99% reserve failed {up:.1%} of the time "
        f"upward and {down:.1%} downward."
    )
    if trial.days < FEWEST_DAYS:
        short = (
            "So short a history cannot show whether bands hold, least of all their tails, nor which model is better: "
            f"errors last for days. A verdict needs {FEWEST_DAYS} tested segments, and a firm one months."
        )
        return Finding(question, "unsure", TOO_FEW, f"{detail} {short}")
    days = trial.lead_days if len(trial.lead_days) > 1 else {}
    by_day = [fault for day, table in days.items() for fault in _faults(table, day)]
    if faults := _faults(trial.scores.table) + by_day:
        detail += f" What falls short: {', '.join(fault.text for fault in by_day or faults)}."
        if sure := [fault for fault in faults if fault.sure]:
            answer = THIN_TAILS if all(fault.in_tail for fault in sure) else TOO_NARROW
            return Finding(question, "bad", answer, f"{detail} Reserves sized by these bands will not be enough.")
        answer = PERHAPS_THIN if all(fault.in_tail for fault in faults) else PERHAPS_NARROW
        return Finding(question, "unsure", answer, f"{detail} That is within what chance does on so many segments.")
    covered = {day: table.loc["coverage_90", "model"] for day, table in trial.lead_days.items()}
    if wide := [day for day, share in covered.items() if share > 0.9 + COVERAGE_TOLERANCE[90]]:
        each = "".join(f" On lead day {day} the 90% band held {covered[day]:.1%}." for day in wide if days)
        return Finding(question, "unsure", TOO_WIDE, detail + each)
    return Finding(question, "good", YES, detail + " They hold on each lead day." * bool(days))


def qualified(finding: Finding, proviso: str, caveat: str) -> Finding:
    """No longer green, and with the reason. A plain yes gets the `proviso`."""
    return finding._replace(
        tone="unsure" if finding.tone == "good" else finding.tone,
        answer=f"Yes, {proviso}." if finding.answer == YES else finding.answer,
        detail=f"{finding.detail} {caveat}",
    )


def weighed(finding: Finding, trial: Trial) -> Finding:
    if FEWEST_DAYS <= trial.days < ENOUGH_DAYS:
        return qualified(finding, "on these few days", "With so few tested days, others may well answer otherwise.")
    return finding
