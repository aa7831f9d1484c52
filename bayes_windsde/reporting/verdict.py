"""The report's opening questions, answered in plain words."""

from typing import Literal, NamedTuple

from bayes_windsde.data.text import counted
from bayes_windsde.evaluation.unseen import seen
from bayes_windsde.inference.diagnostics import sampler_warnings, summary
from bayes_windsde.reporting.study import Study, Trial

COVERAGE_TOLERANCE = {90: 0.03, 99: 0.02}
"""How far a band's coverage may be from its level and still hold."""

FEWEST_DAYS, ENOUGH_DAYS = 10, 30
"""Test days under which there is no verdict, and under which another split can overturn it."""


class Finding(NamedTuple):
    question: str
    tone: Literal["good", "unsure", "bad", "neutral"]
    answer: str
    detail: str


def _sampler(study: Study) -> Finding:
    question = "Did the sampler converge?"
    named = len(study.trials) > 1
    problems = [f"{name}: " * named + m for name, t in study.trials.items() for m in sampler_warnings(t.fit.idata)]
    if problems:
        return Finding(question, "bad", "Not well enough.", " ".join(problems))
    table = summary(study.main.fit.idata)
    r_hat, ess = table["r_hat"].max(), table[["ess_bulk", "ess_tail"]].min(axis=None)
    detail = (
        f"{study.main.label} had no divergence, an R-hat of at most {r_hat:.3f}, and an effective sample size of at "
        f"least {ess:,.0f}."
    )
    return Finding(question, "good", "Yes.", detail)


def _test_days(trial: Trial) -> int:
    return int((trial.scores.observed >= 0).any(axis=1).sum())


def _bands(study: Study) -> Finding:
    question, main = "Do the bands hold on unseen days?", study.main
    covered = {level: main.scores.table.loc[f"coverage_{level}", "model"] for level in COVERAGE_TOLERANCE}
    detail = (
        f"With {main.label.lower()}, on {_test_days(main)} test segments, the 90% band held {covered[90]:.1%} of the "
        f"measurements and the 99% band {covered[99]:.1%}."
    )
    for other in study.pair[1:]:
        detail += f" {other.label}'s 90% band held {other.scores.table.loc['coverage_90', 'model']:.1%}."
    if _test_days(main) < FEWEST_DAYS:
        return Finding(question, "unsure", "Too few days to tell.", detail)
    gaps = [(covered[level] - level / 100) / tolerance for level, tolerance in COVERAGE_TOLERANCE.items()]
    if min(gaps) < -1:
        return Finding(question, "bad", "No, they are too narrow.", f"{detail} Reserves sized by them will fall short.")
    if max(gaps) > 1:
        return Finding(question, "unsure", "Yes, but they are wider than they need be.", detail)
    return Finding(question, "good", "Yes.", detail)


def _baseline(study: Study) -> Finding:
    question = "Is it better than the baseline?"
    ratio, low, high = study.main.scores.table.loc["crps", ["ratio", "ratio_low", "ratio_high"]]
    detail = f"Its CRPS is {ratio:.3f} times that of empirical error quantiles from the same training days"
    if _test_days(study.main) < FEWEST_DAYS:
        return Finding(question, "unsure", "Too few days to tell.", f"{detail}.")
    detail += f" (90% interval {low:.3f} to {high:.3f}; lower is better)."
    if high < 1:
        return Finding(question, "good", f"Yes, by {1 - ratio:.0%}.", detail)
    if low > 1:
        return Finding(question, "bad", f"No, it is {ratio - 1:.0%} worse.", detail)
    return Finding(question, "unsure", "It is about as good.", detail)


def _provider(study: Study) -> Finding:
    question, ranking = "Which provider is best?", study.ranking
    if len(ranking) == 1:
        return Finding(question, "neutral", "Only one was given.", "Repeat --forecast to rank several.")
    best, second = ranking.index[:2]
    share, gap = ranking["p_best"].iloc[0], 1 - ranking["crps"].iloc[0] / ranking["crps"].iloc[1]
    detail = f"Its CRPS is {gap:.1%} under that of {second}, and it wins {share:.0%} of the resamples of the test days."
    if share >= 0.95 and _test_days(study.main) >= FEWEST_DAYS:
        return Finding(question, "good", f"{best}.", detail)
    return Finding(question, "unsure", f"{best}, but not clearly.", detail)


def _qualified(finding: Finding, caveat: str) -> Finding:
    if finding.tone == "neutral":
        return finding
    return finding._replace(tone="bad" if finding.tone == "bad" else "unsure", detail=f"{finding.detail} {caveat}")


def verdict(study: Study) -> list[Finding]:
    trials = study.trials.values()
    tested = [_bands(study), _baseline(study), _provider(study)]
    if trained := max(int(seen(t.scenarios.data, t.fit.data).sum()) for t in trials):
        reason = f"The test days include {counted(trained, 'training segment')}, which flatters a fit. Test on others."
        tested = [Finding(finding.question, "unsure", "Not known.", reason) for finding in tested]
    elif FEWEST_DAYS <= _test_days(study.main) < ENOUGH_DAYS:
        tested = [_qualified(finding, "With so few test days, others may well answer otherwise.") for finding in tested]

    notes = (note for t in trials for data in (t.fit.data, t.scenarios.data) for note in data.reading.notes)
    if doubts := dict.fromkeys(note.text for note in notes if note.kind == "warning"):
        tested = [_qualified(finding, "This stands only if the warning on the data is harmless.") for finding in tested]
        return [Finding("Are the data sound?", "bad", "Check them first.", " ".join(doubts)), _sampler(study), *tested]
    return [_sampler(study), *tested]
