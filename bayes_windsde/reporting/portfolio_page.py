"""What only a portfolio's page has: each site's verdict, and the correlations between them."""

import numpy as np
import pandas as pd
import xarray as xr

from bayes_windsde.data.describe import facts
from bayes_windsde.data.sites import by_site, shared_options
from bayes_windsde.portfolio.fit import PortfolioFit
from bayes_windsde.reporting import holding
from bayes_windsde.reporting.images import WIDE, inline, panels
from bayes_windsde.reporting.plan import Plan
from bayes_windsde.reporting.study import Study
from bayes_windsde.reporting.verdict import of_sites
from bayes_windsde.reporting.writing import keywords

_MOST_IN_A_TABLE = 8
_BRIEFLY = {
    holding.TOO_NARROW: "Too narrow.",
    holding.THIN_TAILS: "Not in the tails.",
    holding.PERHAPS_NARROW: "Perhaps not.",
    holding.PERHAPS_THIN: "Perhaps not.",
    holding.TOO_WIDE: "Yes, but wide.",
    holding.TOO_FEW: "Too few days.",
}
_COLUMNS = {
    "coverage_90": "Inside the 90% band",
    "coverage_99": "Inside the 99% band",
    "crps": "CRPS",
    "reserve_up_exceeded_99": "Upward reserve failed",
    "reserve_down_exceeded_99": "Downward reserve failed",
}


def _sites(study: Study) -> pd.DataFrame:
    """A row for each of the fit's sites, tested or not: the heat maps number them."""
    answers = {name: finding.answer for name, finding in of_sites(study).items()}
    rows = [
        {"Do the bands hold?": _BRIEFLY.get(answers[name], answers[name]), "Tested segments": str(trial.days)}
        | {label: f"{100 * trial.score(score):.1f}" for score, label in _COLUMNS.items()}
        | {"CRPS over the baseline's": f"{trial.score('crps', 'ratio'):.3f}"}
        for name, trial in study.main.sites.items()
    ]
    table = pd.DataFrame(rows, index=list(study.main.sites)).reindex(list(by_site(study.fit)))
    return table.fillna({"Do the bands hold?": "Too young to test."})


def _joined(study: Study) -> dict[str, pd.Timestamp]:
    """The sites that were first tested a day or more after the earliest."""
    if not isinstance(study.method, Plan):
        return {}
    firsts = {name: data.start[0] for name, data in by_site(study.main.result.data).items() if data.start is not None}
    return {name: first for name, first in firsts.items() if (first - min(firsts.values())).days}


def _heat_maps(correlation: xr.DataArray) -> str:
    """Sites go by their row's number, since many names would not fit."""
    figure, axes = panels(1, len(correlation), WIDE, 4.3)
    edges = np.arange(correlation.shape[1] + 1) + 0.5
    for ax, matrix in zip(axes, correlation, strict=True):
        mesh = ax.pcolormesh(edges, edges, matrix.values, cmap="RdBu", vmin=-1, vmax=1)
        ax.set(title=f"{matrix['shock'].item().title()} part", xlabel="Site", ylabel="Site", ylim=edges[[-1, 0]])
    figure.colorbar(mesh, ax=axes, fraction=0.03, pad=0.02, use_gridspec=False)
    return inline(figure)


def context(study: Study, fit: PortfolioFit) -> dict[str, object]:
    options, correlation, few = shared_options(fit.data), fit.correlation, len(fit) <= _MOST_IN_A_TABLE
    return {
        "source": ", ".join(dict.fromkeys(data.reading.source.split(', site "')[0] for data in fit.data.values())),
        "sites": _sites(study),
        "joined": _joined(study),
        "names": list(fit),
        "correlations": {matrix["shock"].item(): matrix.values for matrix in correlation} if few else {},
        "heat_maps": None if few else _heat_maps(correlation),
        "problems": study.attempt("The fit's diagnostics", fit.diagnostics),
        "accounts": {name: facts(data) for name, data in by_site(study.history).items()},
        "settings": [*([("read_sites", keywords(options))] if options else []), ("Model", repr(fit.model))],
    }
