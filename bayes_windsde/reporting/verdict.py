"""The report's opening questions, answered in plain words."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from bayes_windsde.data.segments import Segments
from bayes_windsde.data.text import counted
from bayes_windsde.evaluation.joining import follows
from bayes_windsde.evaluation.unseen import seen
from bayes_windsde.inference.diagnostics import convergence, sampler_warnings
from bayes_windsde.inference.fit import Fit
from bayes_windsde.reporting.study import Study, Trial, in_a_sentence

COVERAGE_TOLERANCE = {90: 0.03, 99: 0.02}
"""How far a band's coverage may be from its level and still hold."""

FEWEST_DAYS, ENOUGH_DAYS = 10, 30
"""Tested segments under which there is no verdict, and under which other days can overturn it."""

TOO_FEW = "Too few days to tell."
TOO_NARROW = "No, they are too narrow."
PERHAPS_NARROW = "Perhaps not: they were narrow on these days."
TOO_WIDE = "Yes, but they are wider than they need be."


class Finding(NamedTuple):
    """`model` is the label of the model whose bands are judged, and empty for the other questions."""

    question: str
    tone: Literal["good", "unsure", "bad", "neutral"]
    answer: str
    detail: str
    model: str = ""


def sampler(fits: Mapping[str, Fit]) -> Finding:
    question, named = "Did the sampler converge?", len(fits) > 1
    if problems := [f"{name}: " * named + text for name, fit in fits.items() for text in sampler_warnings(fit.idata)]:
        more = f" The page has {counted(len(problems) - 1, 'more such warning')}." * (len(problems) > 1)
        return Finding(question, "bad", "Not well enough.", problems[0] + more)
    tables = [convergence(fit.idata) for fit in fits.values()]
    r_hat = max(table["r_hat"].max() for table in tables)
    ess = min(table[["ess_bulk", "ess_tail"]].min(axis=None) for table in tables)
    detail = (
        f"The chains that explore the parameters agree (R-hat at most {r_hat:.3f}), had no divergence, and are "
        f"worth at least {ess:,.0f} independent draws."
    )
    return Finding(question, "good", "Yes.", detail)


def holding(question: str, trial: Trial, where: str) -> Finding:
    """Whether a trial's bands hold. `where` opens the sentence of evidence."""
    covered = {level: trial.score(f"coverage_{level}") for level in COVERAGE_TOLERANCE}
    detail = (
        f"{where} {counted(trial.days, 'segment')}, the 90% band held {covered[90]:.1%} of the measurements and "
        f"the 99% band {covered[99]:.1%}."
    )
    if trial.days < FEWEST_DAYS:
        return Finding(question, "unsure", TOO_FEW, f"{detail} A verdict needs {FEWEST_DAYS} tested segments.")
    gaps = [(covered[level] - level / 100) / tolerance for level, tolerance in COVERAGE_TOLERANCE.items()]
    if min(gaps) < -1:
        highs = {level: trial.score(f"coverage_{level}", "model_high") for level in COVERAGE_TOLERANCE}
        if all(highs[level] >= level / 100 - tolerance for level, tolerance in COVERAGE_TOLERANCE.items()):
            chance = "That is too little, but within what chance does on so many segments."
            return Finding(question, "unsure", PERHAPS_NARROW, f"{detail} {chance}")
        return Finding(question, "bad", TOO_NARROW, f"{detail} Reserves sized by them will fall short.")
    if max(gaps) > 1:
        return Finding(question, "unsure", TOO_WIDE, detail)
    return Finding(question, "good", "Yes.", detail)


def skill(trial: Trial) -> Finding:
    question = "Is it better than the baseline?"
    ratio, low, high = (trial.score("crps", column) for column in ("ratio", "ratio_low", "ratio_high"))
    detail = (
        f"Its CRPS, a mean error for bands, is {ratio:.3f} times that of the baseline: bands from the quantiles of "
        "the same history's errors"
    )
    if trial.days < FEWEST_DAYS:
        return Finding(question, "unsure", TOO_FEW, f"{detail}.")
    detail += f" (90% interval {low:.3f} to {high:.3f})."
    if high < 1:
        return Finding(question, "good", f"Yes, by {_percent(1 - ratio)}.", detail)
    if low > 1:
        return Finding(question, "bad", f"No, it is {_percent(ratio - 1)} worse.", detail)
    return Finding(question, "unsure", "Not clearly better or worse.", detail)


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.02 else f"{share:.1%}"


def _provider(study: Study) -> Finding:
    question, ranking = "Which provider is best?", study.ranking
    if len(ranking) == 1:
        return Finding(question, "neutral", "Only one was given.", "Repeat --forecast to rank several.")
    best, second = ranking.index[:2]
    share, gap = ranking["p_best"].iloc[0], 1 - ranking["crps"].iloc[0] / ranking["crps"].iloc[1]
    detail = f"Its CRPS is {gap:.1%} under that of {second}"
    if study.main.days < FEWEST_DAYS:
        return Finding(question, "unsure", f"{best}, but not clearly.", f"{detail}, on too few days to tell.")
    detail += f", and it wins {share:.0%} of the resamples of the tested days."
    if share >= 0.95:
        return Finding(question, "good", f"{best}.", detail)
    return Finding(question, "unsure", f"{best}, but not clearly.", detail)


def qualified(finding: Finding, caveat: str) -> Finding:
    """No longer green, and with the reason."""
    if finding.tone == "neutral":
        return finding
    return finding._replace(tone="bad" if finding.tone == "bad" else "unsure", detail=f"{finding.detail} {caveat}")


def weighed(finding: Finding, trial: Trial) -> Finding:
    few = FEWEST_DAYS <= trial.days < ENOUGH_DAYS
    return qualified(finding, "With so few tested days, others may well answer otherwise.") if few else finding


def assembled(converged: Finding, tested: list[Finding], data: Iterable[Segments]) -> list[Finding]:
    """The findings in order, after any warning from reading the data."""
    notes = (note for segments in data for note in segments.reading.notes)
    if doubts := dict.fromkeys(note.text for note in notes if note.kind == "warning"):
        tested = [qualified(finding, "This stands only if the warning on the data is harmless.") for finding in tested]
        return [Finding("Are the data sound?", "bad", "Check them first.", " ".join(doubts)), converged, *tested]
    return [converged, *tested]


def _about(label: str) -> str:
    return f"Do the bands hold with {in_a_sentence(label)}?"


def verdict(study: Study) -> list[Finding]:
    main, held_out = study.main, isinstance(study.method, str)
    test = "on a held-out test of" if held_out else "in a backtest of"
    lead = holding("Do the bands hold on unseen days?", main, f"With {in_a_sentence(main.label)}, {test}")
    tested = [lead._replace(model=main.label), skill(main), _provider(study)]
    for trial in study.models[1:]:
        finding = holding(_about(trial.label), trial, test.capitalize())
        ratio = f"Its CRPS is {trial.score('crps') / main.score('crps'):.3f} times {in_a_sentence(main.label)}'s."
        tested.append(finding._replace(detail=f"{finding.detail} {ratio}", model=trial.label))
    tested = [weighed(finding, main) for finding in tested]

    if held_out:
        pairs = [(study.trials[name].scenarios.data, fit.data) for name, fit in study.fits.items()]
        if trained := max(int(seen(*pair).sum()) for pair in pairs):
            why = f"The test days include {counted(trained, 'training segment')}, which flatters a fit. Test on others."
            tested = [finding._replace(tone="unsure", answer="Not known.", detail=why) for finding in tested]
        elif not all(follows(*pair) for pair in pairs):
            caveat = "Days that are not known to come after the training days may flatter a model."
            tested = [qualified(finding, caveat) for finding in tested]
    tested += [Finding(_about(label), "unsure", "Not known.", why, label) for label, why in study.failures.items()]
    if study.later:
        question = "Does this very fit hold on the later days?"
        tested.append(weighed(holding(question, study.later, "Without a refit, on"), study.later))

    data = [trial.scenarios.data for trial in study.trials.values()] + [fit.data for fit in study.fits.values()]
    return assembled(sampler(study.fits), tested, data)
