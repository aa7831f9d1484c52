"""The page for a portfolio."""

import logging

import numpy as np
import pandas as pd
import xarray as xr

from bayes_windsde._files import PathLike
from bayes_windsde.data.describe import facts
from bayes_windsde.data.sites import shared_options
from bayes_windsde.inference.record import described
from bayes_windsde.reporting import band_figures, tables
from bayes_windsde.reporting.images import WIDE, inline, panels
from bayes_windsde.reporting.portfolio_study import RESERVE, PortfolioStudy
from bayes_windsde.reporting.verdict import PERHAPS_NARROW, TOO_FEW, TOO_NARROW, TOO_WIDE, Finding
from bayes_windsde.reporting.writing import drawing, keywords, render, typed

_log = logging.getLogger(__name__)

_MOST_IN_A_TABLE = 8
_BRIEFLY = {
    TOO_NARROW: "Too narrow.",
    PERHAPS_NARROW: "Perhaps not.",
    TOO_WIDE: "Yes, but wide.",
    TOO_FEW: "Too few days.",
}
_COLUMNS = {
    "coverage_90": "Inside the 90% band",
    "coverage_99": "Inside the 99% band",
    "crps": "CRPS",
    f"reserve_up_exceeded_{RESERVE}": "Upward reserve exceeded",
    f"reserve_down_exceeded_{RESERVE}": "Downward reserve exceeded",
}


def _sites(study: PortfolioStudy) -> pd.DataFrame:
    answers = {name: finding.answer for name, finding in study.of_sites().items()}
    rows = [
        {"Do the bands hold?": _BRIEFLY.get(answers[name], answers[name]), "Tested segments": str(trial.days)}
        | {label: f"{100 * trial.score(score):.1f}" for score, label in _COLUMNS.items()}
        | {"CRPS over the baseline's": f"{trial.score('crps', 'ratio'):.3f}"}
        for name, trial in study.sites.items()
    ]
    return pd.DataFrame(rows, index=list(study.sites))


def _heat_maps(correlation: xr.DataArray) -> str:
    """Sites go by their row's number, since many names would not fit."""
    figure, axes = panels(1, len(correlation), WIDE, 4.3)
    edges = np.arange(correlation.shape[1] + 1) + 0.5
    for ax, matrix in zip(axes, correlation, strict=True):
        mesh = ax.pcolormesh(edges, edges, matrix.values, cmap="RdBu", vmin=-1, vmax=1)
        ax.set(title=f"{matrix['shock'].item().title()} part", xlabel="Site", ylabel="Site", ylim=edges[[-1, 0]])
    figure.colorbar(mesh, ax=axes, fraction=0.03, pad=0.02, use_gridspec=False)
    return inline(figure)


def _context(study: PortfolioStudy) -> dict[str, object]:
    fit, total, first = study.fit, [study.total], next(iter(study.fit.values()))
    options, correlation, few = shared_options(fit.data), fit.correlation, len(fit) <= _MOST_IN_A_TABLE
    paths = {"paths": study.total.scenarios.ensemble.count, "random_seed": study.total.scenarios.random_seed}
    return {
        "study": study,
        "source": ", ".join(dict.fromkeys(data.reading.source.split(', site "')[0] for data in fit.data.values())),
        "scores": tables.scores(total),
        "reserves": tables.reserves(total),
        "sites": _sites(study),
        "names": list(fit),
        "correlations": {matrix["shock"].item(): matrix.values for matrix in correlation} if few else {},
        "heat_maps": None if few else _heat_maps(correlation),
        "over_time": band_figures.over_time(total),
        "by_level": band_figures.by_level(total),
        "by_lead": band_figures.by_lead(total),
        "calibration": band_figures.calibration(study.total),
        "fans": band_figures.fans(total),
        "problems": fit.diagnostics(),
        "accounts": {name: facts(data) for name, data in study.histories.items()},
        "settings": [
            *([("read_sites", keywords(options))] if options else []),
            ("Model", repr(fit.model)),
            ("sample", keywords(described(first.idata, "sampling"))),
            ("backtest", keywords(typed(study.plan) | paths)),
        ],
        "versions": described(first.idata, "versions"),
    }


def write(study: PortfolioStudy, out: PathLike) -> list[Finding]:
    _log.info("Scoring the sites, and drawing the page.")
    findings = study.findings()
    with drawing():
        render("portfolio.html", out, {"verdict": findings} | _context(study))
    return findings
