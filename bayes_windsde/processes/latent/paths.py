"""Predicts segments: sets each path's margins, filters what is known, and simulates the rest."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayes_windsde._checks import DAY, HOUR
from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.grids import instants
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference import parameters
from bayes_windsde.inference.parameters import Values
from bayes_windsde.numerics import random
from bayes_windsde.numerics.arrays import NUMPY
from bayes_windsde.numerics.lanes import WIDTH
from bayes_windsde.predict.request import Request
from bayes_windsde.predict.streams import branch, fit_stream
from bayes_windsde.processes import day_types
from bayes_windsde.processes.latent import effects, margins, spells
from bayes_windsde.processes.latent.dynamics import NAMES, cholesky, tables
from bayes_windsde.processes.latent.margins import MISSING, Margins
from bayes_windsde.processes.latent.recent import MEANS, OWNER, loadings
from bayes_windsde.processes.latent.simulate import path_kernel
from bayes_windsde.processes.latent.tobit import STATE, filter_kernel, stepped

if TYPE_CHECKING:
    from bayes_windsde.processes.latent.process import Latent


class Shared(NamedTuple):
    """A site's part in noise that others feel too, and the weights of its own slow and fast shocks.

    `common` is (3, points, lanes): the two common shocks, and uniform numbers that pick the type of day (at the
    first point) and the jumps. Drawn apart, those would cap the correlation of close neighbours. `daily` gives the
    common part of a calendar day's (lanes,) numbers for the spell, which is correlated as the slow shock is.
    """

    common: Floats
    own: Floats
    daily: Callable[[int], Floats] | None = None


_ALONE = Shared(np.empty((0, 0, 0)), np.ones(2))


def lanes_for(paths: int) -> int:
    return paths + -paths % WIDTH


def _lead_in(process: "Latent", request: Request) -> tuple[Floats, Floats]:
    """The (segments, steps) scores and sides up to each segment's start that are newer than its recent errors."""
    data, past = request.data, request.past

    def scores(near: Segments) -> tuple[Mask, Floats]:
        points = margins.measured(near)
        u = np.asarray(margins.score(NUMPY, points.z, process.design_for(near, past.at(near))(process.mode))[0])
        return (used := points.side != MISSING), np.column_stack([u[used], points.side[used]])

    steps = int(process.usual.notice * HOUR / data.step)
    told = [] if data.start is None else list(past.recall(scores, instants(data)[:, 0] - steps * data.step.value))
    steps *= any(len(times) for times, _ in told)
    u, side = np.zeros((len(data), steps)), np.full((len(data), steps), MISSING)
    for i, (times, rows) in enumerate(told):
        if len(times):
            back, off_grid = np.divmod(instants(data[i])[0, 0] - times, data.step.value)
            u[i, -back[off_grid == 0]], side[i, -back[off_grid == 0]] = rows[off_grid == 0].T
    return u, side


class Paths:
    """A `DayMaker`, which also takes noise that is shared with other sites."""

    def __init__(self, process: "Latent", draws: Values, request: Request) -> None:
        self.request, self.lanes, data = request, lanes_for(request.paths), request.data
        self.draws = parameters.draw(draws, np.resize(np.arange(request.paths), self.lanes))
        self.terms, self.names, self.measured = process.usual.regressors(data), process.terms, margins.measured(data)
        self.recent, self.seen = process.usual.recent(data, request.past), process.recent_errors
        usual = np.maximum(np.median(self.seen.weights, axis=0), 1e-9)
        self.unknown = np.maximum(0, 1 - self.recent.weights / usual)[:, OWNER]
        self.unexplained = effects.unexplained(process, self.draws, data)
        self.lead_in, self.recalled = _lead_in(process, request), self.recent.weights.any(axis=1)
        self.tables = tables({name: self.draws[name] for name in NAMES}, data.step / HOUR)
        self.spell, self.stream = process.spell, fit_stream(request.seed, process.whole)
        self.days = None if data.start is None else instants(data) / DAY.value

    def _margins(self, i: int, rng: np.random.Generator) -> Floats:
        """(6, points, lanes), as `path_kernel` takes them, without a spell.

        What is not known of the recent errors, each path takes from some training day.
        """
        seen = self.seen.means[rng.integers(len(self.seen.means), size=self.lanes)]
        errors, here = self.recent.means[i] + self.unknown[i] * seen, self.terms.at(i)
        recalled = loadings(here)
        out = np.empty((6, len(recalled), self.lanes))
        for values, (name, own) in zip(out, self.names.items(), strict=False):
            terms = [here.offsets[name][:, None], here.matrices[name]]
            coefficients = [np.ones((self.lanes, 1)), self.draws[name][:, : len(here.names[name])]]
            for k, (term, mean) in enumerate(MEANS.items()):
                if mean.margin == name:
                    terms.append(recalled[:, k == OWNER])
                    coefficients.append(
                        errors[:, k == OWNER] * (mean.usual + mean.size * self.draws[name][:, [own.index(term)]])
                    )
            np.matmul(np.hstack(terms), np.hstack(coefficients).T, out=values)
        if self.unexplained[i].any():
            out[1] = margins.widened(Margins(*out[:4]), self.unexplained[i, :, None])
        out[4], out[5] = 1.0, 0.0
        return out

    def _add_spell(self, i: int, here: Floats, seed: np.random.SeedSequence, shared: Shared) -> None:
        days = np.arange(here.shape[1]) * (self.request.data.step / DAY) if self.days is None else self.days[i]

        def normals(day: int) -> Floats:
            stream = branch(seed if self.days is None else self.stream, day % 2**32)
            own = np.random.default_rng(stream).standard_normal(self.lanes)
            return own if shared.daily is None else shared.own[0] * own + shared.daily(day)

        # The point of the last known measurement, which is negative in the lead-in.
        earlier = np.flatnonzero(self.lead_in[1][i] != MISSING) - self.lead_in[1].shape[1]
        last = self.request.known[i] if self.request.known[i] >= 0 else earlier[-1] if len(earlier) else -np.inf
        share = spells.unfolding(self.spell, (np.arange(len(days)) - last) * (self.request.data.step / DAY))[:, None]
        here[4], here[5] = np.sqrt(1 - share), np.sqrt(share) * spells.spell(days, normals)

    def _filtered(self, i: int, at: int, here: Floats) -> tuple[Floats, Floats]:
        """The odds of each type of day, and its state at the point `at`, given what is known."""
        side = np.concatenate([self.lead_in[1][i], self.measured.side[i, : at + 1]])
        if (side == MISSING).all():
            return day_types.WEIGHTS[:, None], np.zeros((len(day_types.WEIGHTS), STATE, self.lanes))
        own = margins.score(NUMPY, self.measured.z[i, : at + 1, None], Margins(*here[:4, : at + 1]))[0]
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
        if self.spell:
            self._add_spell(i, here, seed, shared)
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
