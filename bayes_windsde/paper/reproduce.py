"""The paper's tables and figures, computed from its data."""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bayes_windsde import _checks
from bayes_windsde._files import PathLike, writable
from bayes_windsde.data.datasets import uruguay
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import StorageError
from bayes_windsde.paper import canvas, histograms, markdown, published, surfaces, tables
from bayes_windsde.paper.posteriors import posteriors
from bayes_windsde.paper.simulations import Simulations
from bayes_windsde.paper.z_space import z_space
from bayes_windsde.processes.jacobi.likelihoods.lamperti import lamperti

__all__ = ["reproduce"]

log = logging.getLogger(__name__)


def reproduce(
    out: PathLike,
    *,
    draws: int = 1000,
    tune: int = 500,
    chains: int = 4,
    paths: int = 5000,
    random_seed: _checks.Seed = 1,
    bayesian: bool = True,
) -> dict[str, object]:
    """Compute the paper's tables and figures from its Uruguay data, and write them as README.md and images.

    Parameters
    ----------
    out
        A folder, which is created if need be. Files of the same names in it, README.md too, are replaced.
    draws, tune, chains
        For each posterior of the Bayesian table.
    paths
        For each day's bands.
    bayesian
        Include the Bayesian table, which takes most of the time.

    Returns
    -------
    dict
        `tables`, `settings`, and the paths of the `files` written. It can be saved as JSON.
    """
    sampling = {
        "draws": _checks.count(draws, "draws", 10),
        "tune": _checks.count(tune, "tune", 10),
        "chains": _checks.count(chains, "chains"),
        "random_seed": _checks.seed(random_seed),
    }
    paths = _checks.count(paths, "paths")
    data = {provider: uruguay(provider) for provider in published.PROVIDERS}
    folder = _folder(out)
    training = {provider: pair[0] for provider, pair in data.items()}
    train, test = data["A"]
    sets, simulations = {"training": train, "test": test}, Simulations(train, test, paths, sampling["random_seed"])

    log.info("Fitting the paper's three tables and delta")
    compared = tables.comparison(training)
    found: dict[str, object] = {
        "days": {"training": len(train), "test": len(test), "steps": train.observed.shape[1] - 1},
        "guesses": tables.guesses(sets),
        "optima": tables.optima(sets),
        "comparison": compared,
        "providers": tables.providers(training, compared),
        "lead": tables.lead(train, compared),
        "delta": tables.delta(train),
    }
    found["agreement"] = markdown.agreement(found)
    log.info("Running Algorithm 1")
    found["z_space"] = z_space(train)
    log.info("Simulating %s paths for each test day", f"{paths:,}")
    found["coverage"] = simulations.coverage()
    found["bayesian"] = posteriors(training, **sampling) if bayesian else None

    written = [folder / "README.md"]
    for name, figure in _figures(sets, simulations, found):
        written.append(folder / f"{name}.png")
        log.info("Drawing %s", written[-1].name)
        canvas.save(figure, written[-1])
    settings = sampling | {"paths": paths}
    markdown.write(written[0], found, settings)
    return {"tables": found, "settings": settings, "files": [str(path) for path in written]}


def _folder(out: PathLike) -> Path:
    folder = Path(out).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(f"Cannot make the folder {out}: {error.strerror}. Give another folder.") from error
    writable(folder / "README.md")
    return folder


def _figures(sets: Mapping[str, Segments], simulations: Simulations, found: tables.Row) -> Iterator[tuple[str, Figure]]:
    power = np.vstack([data.observed for data in sets.values()])
    error = power - np.vstack([data.forecast for data in sets.values()])
    z, before = lamperti(power, **published.V_SPACE), power[:, :-1]
    yield "days", simulations.sample_days()
    yield "errors", histograms.by_power(error, power, "Measured minus forecast")
    yield "transitions", histograms.by_power(np.diff(error), before, "Change of the error in one step")
    yield "lamperti", histograms.by_power(np.diff(z), before, "Change of Z in one step")
    yield "level_sets", surfaces.level_sets(sets, found["optima"])
    yield "algorithm_1", surfaces.residuals(found["z_space"])
    yield "simulated_transitions", simulations.transitions()
    yield "paths", simulations.few_paths()
    yield "bands", simulations.bands()
    yield "delta", surfaces.delta_surface(sets["training"])
