"""The report's verdict on the chosen model, and its further questions, answered in plain words."""

from collections.abc import Callable, Mapping

import pandas as pd

from bayes_windsde.data.known import hindsight
from bayes_windsde.data.sites import by_site
from bayes_windsde.data.text import counted, listing, quote
from bayes_windsde.evaluation.joining import follows
from bayes_windsde.evaluation.unseen import seen
from bayes_windsde.inference.diagnostics import convergence, sampler_warnings
from bayes_windsde.inference.fit import Fit
from bayes_windsde.reporting.holding import FEWEST_DAYS, TOO_FEW, TOO_WIDE, YES, Finding, holding, qualified, weighed
from bayes_windsde.reporting.study import Study
from bayes_windsde.reporting.trials import in_a_sentence

NOT_KNOWN = "Not known."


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
    return Finding(question, "good", YES, detail)


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.02 else f"{share:.1%}"


def _better(question: str, row: pd.Series, days: int, measure: str, rival: str) -> Finding:
    ratio, low, high = row[["ratio", "ratio_low", "ratio_high"]]
    detail = f"Its {measure} is {ratio:.3f} times that of {rival}"
    if days < FEWEST_DAYS:
        return Finding(question, "unsure", TOO_FEW, f"{detail}.")
    detail += f" (90% interval {low:.3f} to {high:.3f})."
    if high < 1:
        return Finding(question, "good", f"Yes, by {_percent(1 - ratio)}.", detail)
    if low > 1:
        return Finding(question, "bad", f"No, it is {_percent(ratio - 1)} worse.", detail)
    return Finding(question, "unsure", "Not clearly better or worse.", detail)


def _rivals(study: Study) -> list[Finding]:
    scores, days = study.main.scores, study.main.days
    baseline = "the baseline: bands from the quantiles of the same history's errors"
    measure = "CRPS, a mean error for bands,"
    found = [_better("Is it better than the baseline?", scores.table.loc["crps"], days, measure, baseline)]
    if scores.provider is not None:
        question, measure = (
            "Is it better than the provider's own quantiles?",
            "pinball loss, a mean error for quantiles,",
        )
        found.append(
            _better(question, scores.provider.loc["pinball"], days, measure, "the provider at the same levels")
        )
    return found


def _provider(study: Study) -> Finding:
    question, ranking = "Which provider is best?", study.ranking
    best, second = ranking.index[:2]
    share, gap = ranking["p_best"].iloc[0], 1 - ranking["crps"].iloc[0] / ranking["crps"].iloc[1]
    detail = f"Its CRPS is {gap:.1%} under that of {second}"
    if study.main.days < FEWEST_DAYS:
        return Finding(question, "unsure", f"{best}, but not clearly.", f"{detail}, on too few days to tell.")
    detail += f", and it wins {share:.0%} of the resamples of the tested days."
    if share >= 0.95:
        return Finding(question, "good", f"{best}.", detail)
    return Finding(question, "unsure", f"{best}, but not clearly.", detail)


def _inputs(study: Study) -> Finding:
    question, every = "Do the further inputs help?", study.savings[-1]
    detail = f"They saved {every.share:.1%} of the CRPS"
    if study.main.days < FEWEST_DAYS:
        return Finding(question, "unsure", TOO_FEW, f"{detail}.")
    detail += f" (90% interval {every.low:.1%} to {every.high:.1%}), against the same backtest without them."
    if every.low > 0:
        return Finding(question, "good", f"Yes, by {_percent(every.share)}.", detail)
    return Finding(question, "unsure", "No, they do harm." if every.high < 0 else "Not clearly.", detail)


def of_sites(study: Study) -> dict[str, Finding]:
    return {name: holding("", trial, "On") for name, trial in study.main.sites.items()}


def _sites(each: Mapping[str, Finding]) -> Finding:
    question = "Do each site's own bands hold?"

    def having(test: Callable[[Finding], bool]) -> list[str]:
        return [quote(name) for name, finding in each.items() if test(finding)]

    if narrow := having(lambda finding: finding.tone == "bad"):
        answer = f"Not at {len(narrow)} of the {len(each)}."
        return Finding(question, "bad", answer, f"They are too narrow at {listing(narrow)}.")
    if narrow := having(lambda finding: finding.answer.startswith("Perhaps")):
        detail = f"They were narrow at {listing(narrow)}, but within what chance does on so many segments."
        return Finding(question, "unsure", f"Perhaps not at {len(narrow)} of the {len(each)}.", detail)
    if few := having(lambda finding: finding.answer == TOO_FEW):
        return Finding(question, "unsure", TOO_FEW, f"Give more history of {listing(few)}.")
    if wide := having(lambda finding: finding.answer == TOO_WIDE):
        return Finding(question, "unsure", TOO_WIDE, f"They are wide at {listing(wide)}.")
    return Finding(question, "good", YES, "They hold at every site.")


def _tested(study: Study) -> list[Finding]:
    """What the test shows, if it was a fair one."""
    main, test = study.main, "on a held-out test of" if isinstance(study.method, str) else "in a backtest of"
    who = f"{'For' if main.sites else 'With'} {in_a_sentence(main.label)}"
    lead = holding("Do the bands hold on unseen days?", main, f"{who}, {test}")._replace(model=main.label)
    further = _rivals(study)
    if main.sites:
        further.append(sites := _sites(of_sites(study)))
        if absent := listing(quote(name) for name in by_site(study.history) if name not in main.sites):
            lead = qualified(
                lead, "but not every site was tested", f"The total lacks {absent}, with too little history to test."
            )
        if sites.tone == "bad":
            lead = qualified(lead, "but only for the total", sites.detail)
    further += [_provider(study)] if len(study.ranking) > 1 else []
    further += [_inputs(study)] if study.savings else []
    found = [weighed(finding, main) for finding in (lead, *further)]
    if study.later:
        question = "Does this very fit hold on the later days?"
        found.append(weighed(holding(question, study.later, "Without a refit, on"), study.later))
    return found


def _others(study: Study) -> list[Finding]:
    """The user did not choose these models, so they get no colour."""
    found, main = [], study.main
    for trial in study.models[1:]:
        finding = holding(f"Do the bands hold with {in_a_sentence(trial.label)}?", trial, "")
        ratio = f"Its CRPS is {trial.score('crps') / main.score('crps'):.3f} times {in_a_sentence(main.label)}'s."
        held = f"Its 90% band held {trial.score('coverage_90'):.1%}, and its 99% band {trial.score('coverage_99'):.1%}."
        found.append(finding._replace(tone="neutral", detail=f"{held} {ratio}", model=trial.label))
    return found


def _fairly(findings: list[Finding], study: Study) -> list[Finding]:
    """A test that had seen its answers, or that used runs from after the deadline, earns no green."""
    if isinstance(study.method, str):
        pairs = [
            (test, by_site(fit.data)[site])
            for name, fit in study.fits.items()
            for site, test in by_site(study.trials[name].result.data).items()
        ]
        if trained := max(int(seen(*pair).sum()) for pair in pairs):
            why = f"The test days include {counted(trained, 'training segment')}, which flatters a fit. Test on others."
            void = [finding._replace(answer=NOT_KNOWN, detail=why) for finding in findings]
            return [finding if finding.tone == "neutral" else finding._replace(tone="unsure") for finding in void]
        if not all(follows(*pair) for pair in pairs):
            caveat = "Days that are not known to come after the training days may flatter a model."
            findings = [qualified(finding, "on held-out days", caveat) for finding in findings]
    tested = (data for trial in study.trials.values() for data in by_site(trial.result.data).values())
    if late := next((text for data in tested for text in hindsight(data, study.effort.notice)), None):
        lead, *rest = findings
        if lead.answer.startswith("Yes"):
            lead = lead._replace(answer="Not known: the test used runs that came too late.")
        caveat = "It rests on runs that came too late."
        findings = [qualified(lead, "", late), *(qualified(finding, "with hindsight", caveat) for finding in rest)]
    return findings


def verdict(study: Study) -> list[Finding]:
    """The verdict on the chosen model first, then the further questions on it, and last the other models."""
    found = _fairly(_tested(study) + _others(study), study)
    read = [trial.result.data for trial in study.trials.values()] + [fit.data for fit in study.fits.values()]
    notes = (note for data in read for own in by_site(data).values() for note in own.reading.notes)
    # The verdict itself tells of late runs.
    doubts = dict.fromkeys(note.text for note in notes if note.kind == "warning" and "deadline=" not in note.text)
    if doubts:
        caveat = "This stands only if the warning on the data is harmless."
        found = [qualified(finding, "if the data are sound", caveat) for finding in found]
        found.insert(1, Finding("Are the data sound?", "bad", "Check them first.", " ".join(doubts)))
    fits = {site or name: own for name, fit in study.fits.items() for site, own in by_site(fit).items()}
    if converged := study.attempt("The sampler's checks", lambda: sampler(fits)):
        found.insert(len(found) - len(study.references), converged)
    return found
