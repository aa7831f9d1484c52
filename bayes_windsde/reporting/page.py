"""What the pages of a site and of a portfolio share."""

import numpy as np

from bayes_windsde.data.known import deadlines, usual_notice
from bayes_windsde.data.sites import by_site
from bayes_windsde.evaluation.scores import omissions
from bayes_windsde.inference.record import described
from bayes_windsde.reporting import band_figures, tables
from bayes_windsde.reporting.holding import Finding
from bayes_windsde.reporting.plan import Plan
from bayes_windsde.reporting.study import Study
from bayes_windsde.reporting.writing import keywords, typed


def _calls(study: Study) -> list[tuple[str, str]]:
    first, made = next(iter(by_site(study.fit).values())), study.effort.keywords
    call = ("backtest", study.method._asdict() | made) if isinstance(study.method, Plan) else ("predict", made)
    return [("sample", keywords(described(first.idata, "sampling"))), (call[0], keywords(typed(call[1])))]


def context(study: Study, findings: list[Finding]) -> dict[str, object]:
    main, models, data = study.main, study.models, study.main.scenarios.data
    # The last rows of a file often make a segment of a few points.
    points = np.isfinite(data.forecast).sum(axis=1)
    newest = int(np.flatnonzero(points > points.max() / 2)[-1])
    return {
        "study": study,
        "lead": main,
        "method": study.method,
        "notice": usual_notice(data, study.effort.notice),
        "verdict": findings[0],
        "further": [finding for finding in findings[1:] if not finding.model],
        "others": [finding for finding in findings[1:] if finding.model],
        "left_out": omissions(main.scores),
        "lead_days": tables.lead_days(main),
        "newest": band_figures.newest(main, newest),
        "due": None if data.start is None else deadlines(data, study.effort.notice)[newest],
        "scores": tables.scores(models),
        "reserves": tables.reserves(models),
        "provider": tables.provider(main),
        "savings": tables.savings(study.savings),
        "over_time": band_figures.over_time(models),
        "by_level": band_figures.by_level(models),
        "by_lead": band_figures.by_lead(models),
        "calibration": band_figures.calibration(main),
        "fans": band_figures.fans(main),
        "calls": _calls(study),
        "versions": described(next(iter(by_site(study.fit).values())).idata, "versions"),
    }
