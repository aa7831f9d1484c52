"""Predicts segments: sets each path's margins, filters what is known, and simulates the rest."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayes_windsde._checks import HOUR
from bayes_windsde._types import Floats
from bayes_windsde.evaluation.joining import openings
from bayes_windsde.inference import parameters
from bayes_windsde.inference.parameters import Values
from bayes_windsde.numerics import random
from bayes_windsde.numerics.arrays import NUMPY
from bayes_windsde.numerics.lanes import WIDTH
from bayes_windsde.predict.request import Request
from bayes_windsde.processes import day_types
from bayes_windsde.processes.latent import margins
from bayes_windsde.processes.latent.dynamics import NAMES, cholesky, tables
from bayes_windsde.processes.latent.margins import MISSING, TERMS, Margins
from bayes_windsde.processes.latent.recent import LEAD, MEANS, OWNER, instants, loadings
from bayes_windsde.processes.latent.simulate import path_kernel
from bayes_windsde.processes.latent.terms import SIZES, terms_of
from bayes_windsde.processes.latent.tobit import STATE, filter_kernel, stepped

if TYPE_CHECKING:
    from bayes_windsde.processes.latent.process import Latent


class Shared(NamedTuple):
    """A site's part in noise that others feel too, and the weights of its own slow and fast shocks.

    `common` is (3, points, lanes): the two common shocks, and uniform numbers that pick the type of day (at the
    first point) and the jumps. Drawn apart, those would cap the correlation of close neighbours.
    """

    common: Floats
    own: Floats


_ALONE = Shared(np.empty((0, 0, 0)), np.ones(2))


def lanes_for(paths: int) -> int:
    return paths + -paths % WIDTH


def _lead_in(process: "Latent", request: Request) -> tuple[Floats, Floats]:
    """The (segments, steps) scores and sides that a notice under `LEAD` leaves known, up to each segment's start."""
    data, steps = request.data, LEAD // request.data.step
    if request.notice >= LEAD or data.start is None:
        return np.zeros((len(data), 0)), np.zeros((len(data), 0))
    wanted = instants(data)[:, :1] - np.arange(steps, 0, -1) * data.step.value
    issued = (openings(data) - request.notice).as_unit("ns").asi8[:, None]
    u, side = np.zeros(wanted.shape), np.full(wanted.shape, MISSING)
    for source in request.sources:
        times = instants(source)
        if not len(near := source[(times[:, -1] >= wanted.min()) & (times[:, 0] <= wanted.max())]):
            continue
        points = margins.measured(near)
        scores = np.asarray(margins.score(NUMPY, points.z, process.design_for(near, request.sources)(process.mode))[0])
        used = points.side != MISSING
        if used.any():
            stamps, once = np.unique(instants(near)[used], return_index=True)
            at = np.minimum(np.searchsorted(stamps, wanted), len(stamps) - 1)
            found = (stamps[at] == wanted) & (wanted < issued)
            u[found], side[found] = (values[used][once][at[found]] for values in (scores, points.side))
    return u, side


class Paths:
    """A `DayMaker`, which also takes noise that is shared with other sites."""

    def __init__(self, process: "Latent", draws: Values, request: Request) -> None:
        self.request, self.lanes, data = request, lanes_for(request.paths), request.data
        self.draws = parameters.draw(draws, np.resize(np.arange(request.paths), self.lanes))
        self.terms, self.measured = terms_of(data, process.habits.clock), margins.measured(data)
        self.recaps, weights = process.habits.recaps(data, request.sources, request.notice)
        self.seen, usual = process.recalled
        self.unknown = np.maximum(0, 1 - weights / np.maximum(np.median(usual, axis=0), 1e-9))[:, OWNER]
        self.lead_in = _lead_in(process, request)
        self.tables = tables({name: self.draws[name] for name in NAMES}, data.step / HOUR)

    def _margins(self, i: int, rng: np.random.Generator) -> Floats:
        """(4, points, lanes). What is not known of the recent errors, each path takes from some training day."""
        recap = self.recaps[i] + self.unknown[i] * self.seen[rng.integers(len(self.seen), size=self.lanes)]
        recalled, offsets = loadings(self.terms, self.request.data.step, i), margins.offsets(self.terms, i)
        out = np.empty((len(TERMS), len(recalled), self.lanes))
        for values, (name, own) in zip(out, TERMS.items(), strict=True):
            terms = [offsets[name][:, None], self.terms.matrix(name, i)]
            coefficients = [np.ones((self.lanes, 1)), self.draws[name][:, : len(SIZES[name])]]
            for k, (term, mean) in enumerate(MEANS.items()):
                if mean.margin == name:
                    terms.append(recalled[:, k == OWNER])
                    coefficients.append(
                        recap[:, k == OWNER] * (mean.usual + mean.size * self.draws[name][:, [own.index(term)]])
                    )
            np.matmul(np.hstack(terms), np.hstack(coefficients).T, out=values)
        return out

    def _filtered(self, i: int, at: int, here: Floats) -> tuple[Floats, Floats]:
        """The odds of each type of day, and its state at the point `at`, given what is known."""
        known = np.arange(at + 1) <= self.request.known[i]
        side = np.concatenate([self.lead_in[1][i], np.where(known, self.measured.side[i, : at + 1], MISSING)])
        if (side == MISSING).all():
            return day_types.WEIGHTS[:, None], np.zeros((len(day_types.WEIGHTS), STATE, self.lanes))
        own = margins.score(NUMPY, self.measured.z[i, : at + 1, None], Margins(*here[:, : at + 1]))[0]
        u = np.vstack([np.repeat(self.lead_in[0][i][:, None], self.lanes, axis=1), np.asarray(own)])
        u[side == MISSING] = 0.0
        sides, rates = (
            np.repeat(stepped(side)[:, None], self.lanes, axis=1),
            np.ascontiguousarray(self.tables.for_filter),
        )
        (densities, _, _), states = filter_kernel()(u, sides, rates)
        # The type is the segment's own, so the hours before it say nothing of that.
        return day_types.mix(densities[:, -at - 1 :].sum(axis=1))[1], states

    def __call__(self, i: int, seed: np.random.SeedSequence, shared: Shared = _ALONE) -> Floats:
        for_draws, for_steps = seed.spawn(2)
        rng, at = np.random.default_rng(for_draws), max(self.request.known[i], 0)
        here = self._margins(i, rng)
        odds, states = self._filtered(i, at, here)
        types = day_types.chosen(odds, shared.common[2, 0] if shared.common.size else rng.random(self.lanes))
        state, decays, stationary, added, noise, jumps = (
            np.choose(types, table) for table in (states, *self.tables[1:])
        )
        first = np.vstack([np.ones_like(decays), cholesky(stationary + state[3:]), np.sqrt(noise), np.ones_like(jumps)])
        moves = np.array([first, np.vstack([decays, cholesky(added), np.sqrt(noise), jumps])])
        ahead, common = (np.ascontiguousarray(values[:, at:]) for values in (here, shared.common))
        rest = path_kernel()(
            np.ascontiguousarray(state[:3]), moves, ahead, common, shared.own, random.seeded(for_steps)
        )
        return np.pad(rest[:, : self.request.paths], ((at, 0), (0, 0))) if at else rest[:, : self.request.paths]
