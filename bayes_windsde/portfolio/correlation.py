"""Learns how the sites' slow and fast shocks are correlated, as a few common factors.

Two things are matched for each pair of sites: the correlation of their scores, which sets the total's band, and
that of the scores' hourly changes, which sets its ramps. Both are linear in the two shocks' correlations.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayes_windsde._checks import DAY, HOUR
from bayes_windsde._types import Floats, Integers
from bayes_windsde.data.grids import instants, length_of
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference.parameters import median
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.predict.lineup import staggered
from bayes_windsde.predict.summing import calendar
from bayes_windsde.processes.day_types import WEIGHTS
from bayes_windsde.processes.latent.dynamics import NAMES, cholesky, tables
from bayes_windsde.processes.latent.margins import expected_scores
from bayes_windsde.processes.latent.process import Latent

SHOCKS = ("slow", "fast")
MOST_FACTORS, _ROUNDS, _CORRECTIONS = 8, 20, 4

_CHANGES, _ALIKE = 0.1, 0.002
"""Beside the scores' correlation: the weight of their changes', and of the belief that both shocks are alike."""


class Factors(NamedTuple):
    """(shocks, sites, factors) loadings, and for each pair of sites the days on which both were measured."""

    loadings: Floats
    overlap: Integers

    def correlations(self) -> Floats:
        """(shocks, sites, sites)."""
        products = self.loadings @ self.loadings.swapaxes(1, 2)
        return np.where(np.eye(products.shape[1], dtype=bool), 1.0, products)


def _latent(site: Predictor) -> Latent:
    assert isinstance(site.process, Latent)
    return site.process


def shrunk_correlation(series: Floats) -> tuple[Floats, Integers]:
    """Of (segments, sites, points) values with gaps, and each pair's number of segments.

    Each pair is drawn toward the mean of all pairs, as far as its own uncertainty outweighs their true spread.
    That keeps the total's variance, however few the segments are.
    """
    present = ~np.isnan(series)
    x, sites = np.nan_to_num(series), series.shape[1]
    x -= present * (x.sum(axis=(0, 2)) / np.maximum(present.sum(axis=(0, 2)), 1))[:, None]
    # Sums over segments of: products, one site's squares, pairs of points, and what the variance needs.
    sums = np.zeros((7, sites, sites))
    for day, there in zip(x, present.astype(float), strict=True):
        products, squares, pairs = day @ day.T, day**2 @ there.T, there @ there.T
        size = (squares + squares.T) / 2
        sums += products, squares, pairs > 0, size, products**2, products * size, size**2
    products, squares, overlap, size, products_2, both, size_2 = sums
    r = products / np.sqrt(np.maximum(squares * squares.T, 1e-300))
    variance = (products_2 - 2 * r * both + r * r * size_2) / np.maximum(size**2, 1e-300)
    known = (overlap > 1) & ~np.eye(sites, dtype=bool)
    if not known.any():
        return np.zeros_like(r), overlap.astype(np.int64)
    variance *= overlap / np.maximum(overlap - 1, 1)
    mean = np.average(r[known], weights=overlap[known])
    spread = max(np.average((r[known] - mean) ** 2 - variance[known], weights=overlap[known]), 0)
    apart = known * spread / (spread + variance + 1e-12) * (r - mean)
    return mean + apart - known * np.average(apart[known], weights=overlap[known]), overlap.astype(np.int64)


def _responses(predictors: Mapping[str, Predictor], hours: float, lag: int) -> Floats:
    """(sites, sites, 2, shocks): the correlation of the scores, and of their changes, if a shock were all shared."""
    middles = [median({name: site.draws[name] for name in NAMES}) for site in predictors.values()]
    found = tables({name: np.array([middle[name] for middle in middles]) for name in NAMES}, hours)
    roots, decays = cholesky(found.added.swapaxes(0, 1)), found.decays.swapaxes(0, 1)
    # By (part, type, site): what each shock adds to the state, and how that decays.
    pushes = np.array([roots[[0, 1, 3]], [0 * roots[2], roots[2], roots[4]]])
    own, other = decays[:, None, :, :, None], decays[None, :, :, None, :]
    lasting = 1 / (1 - own * other)
    both = np.array([lasting, lasting * (2 - own**lag - other**lag)])
    responses = np.einsum("t,kati,kbtj,mabtij->ijmk", WEIGHTS, pushes, pushes, both, optimize=True)
    change_sd = np.sqrt(WEIGHTS @ (2 - 2 * (found.for_filter[:, 3:6] * found.decays**lag).sum(axis=1)))
    responses[:, :, 1] /= np.outer(change_sd, change_sd)[..., None]
    # A spell takes its share of the scores' variance, is correlated as the slow shock is, and is too slow to ramp.
    spells = np.array([_latent(site).spell for site in predictors.values()])
    responses[:, :, 0] *= np.sqrt(np.outer(1 - spells, 1 - spells))[..., None]
    responses[:, :, 0, 0] += np.sqrt(np.outer(spells, spells))
    return responses


def factored(correlation: Floats, factors: int) -> Floats:
    """(sites, factors) loadings whose products come close to the entries off the diagonal, by principal axes."""
    matrix = correlation.copy()
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(matrix, np.abs(matrix).max(axis=1))
    for _ in range(_ROUNDS):
        values, vectors = np.linalg.eigh(matrix)
        loadings = vectors[:, -factors:] * np.sqrt(np.maximum(values[-factors:], 0))
        loadings /= np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1)
        np.fill_diagonal(matrix, (loadings**2).sum(axis=1))
    return loadings


def _by_segment(sites: Mapping[str, Segments], scores: Sequence[Floats], lag: int) -> tuple[Floats, Floats]:
    """The (segments, sites, points) scores at every `lag`th point, and their changes, where days start together."""
    days = calendar(sites)
    series = np.full((*days.rows.shape, scores[0][:, ::lag].shape[1]), np.nan)
    for column, (rows, own) in enumerate(zip(days.rows.T, scores, strict=True)):
        series[rows >= 0, column] = own[rows[rows >= 0], ::lag]
    return series, np.diff(series)


def _by_real_time(sites: Mapping[str, Segments], scores: Sequence[Floats], lag: int) -> tuple[Floats, Floats]:
    """The same by day of the clock. Each time counts once, with the score of the newest segment that has one."""
    times, first = [instants(data) for data in sites.values()], next(iter(sites.values()))
    spacing = lag * first.step.value
    origin, points = times[0].min(), max(min(DAY, length_of(first)).value // spacing, 1)
    origin -= -((min(own.min() for own in times) - origin) // (spacing * points)) * spacing * points
    days = (max(own.max() for own in times) - origin) // (spacing * points) + 1
    series = np.full((2, len(sites), days * points), np.nan)
    for column, (at, own) in enumerate(zip(times, scores, strict=True)):
        places, between = np.divmod(at - origin, spacing)
        changes = np.pad(own[:, lag:] - own[:, :-lag], ((0, 0), (0, lag)), constant_values=np.nan)
        for row in np.argsort(at[:, 0], kind="stable"):
            for kind, values in enumerate((np.append(own[row, :-1], np.nan), changes[row])):
                there = (between[row] == 0) & ~np.isnan(values)
                series[kind, column, places[row, there]] = values[there]
    levels, changes = series.reshape(2, len(sites), days, points).swapaxes(1, 2)
    return levels, changes


def _overlapping(data: Segments) -> bool:
    """By more than the hour of a clock change."""
    gaps = np.diff(np.sort(instants(data)[:, 0])) if data.start is not None else np.zeros(0)
    return bool((gaps < 0.9 * length_of(data).value).any())


def learned_factors(predictors: Mapping[str, Predictor]) -> Factors:
    """From the sites' latent processes, at their posterior medians."""
    sites = {name: site.train for name, site in predictors.items()}
    first = next(iter(sites.values()))
    scores = [expected_scores(*_latent(site).normal_scores[:2]) for site in predictors.values()]
    lag = min(max(1, round(HOUR / first.step)), first.forecast.shape[1] - 1)
    joined = _by_real_time if staggered(sites) or any(map(_overlapping, sites.values())) else _by_segment
    (levels, overlap), (changes, _) = map(shrunk_correlation, joined(sites, scores, lag))
    np.fill_diagonal(overlap, [(~np.isnan(own)).any(axis=1).sum() for own in scores])

    responses = _responses(predictors, first.step / HOUR, lag)
    weighted = responses.swapaxes(2, 3) * [1, _CHANGES]
    normal = weighted @ responses + _ALIKE * np.array([[1, -1], [-1, 1]]) + 1e-9 * np.eye(2)
    shocks = np.linalg.solve(normal, weighted @ np.stack([levels, changes], axis=-1)[..., None])[..., 0]
    level, factors = responses[:, :, 0], min(len(predictors), MOST_FACTORS)
    # Not every pair of matrices has factors. What the scores' correlation loses by that is added back to both.
    for _ in range(_CORRECTIONS):
        found = Factors(np.array([factored(np.clip(r, -1, 1), factors) for r in np.moveaxis(shocks, -1, 0)]), overlap)
        reached = (level * np.moveaxis(found.correlations(), 0, -1)).sum(axis=-1)
        shocks += ((levels - reached) / level.sum(axis=-1))[..., None]
    return found
