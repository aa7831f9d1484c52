"""The noise that sites share: the common factors' shocks, and the numbers that pick jumps and the type of day."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from bayes_windsde._checks import DAY, HOUR
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference.parameters import Values, median
from bayes_windsde.portfolio.correlation import Factors
from bayes_windsde.predict.streams import branch, digest
from bayes_windsde.processes.latent.dynamics import NAMES, tables
from bayes_windsde.processes.latent.paths import Shared

_RUN_UP = 2 * DAY
"""How far back the shocks go that make a segment's first state. Older ones have faded."""

_STEPS, _TYPE, _SPELL = range(3)
"""The streams that one calendar day has."""


class _Block(NamedTuple):
    """(shocks, factors, points x lanes) normal numbers, and (1, 1, points x lanes) uniform ones."""

    shocks: np.ndarray
    luck: Floats


class Weather:
    """For sites whose days start together: each day has noise of its own.

    The latest blocks of noise are kept, since every site asks for them in turn.
    """

    def __init__(self, factors: Factors, kept: int = 1) -> None:
        self.factors = factors
        self._block, self._spell = (lru_cache(size)(partial(_drawn, factors.loadings)) for size in (kept, 32))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.factors,)

    def _felt(self, site: int, seed: int, key: tuple[int, ...], points: int, lanes: int) -> Floats:
        """(shocks and luck, points, lanes)."""
        block = self._block(seed, key, points * lanes)
        shocks = self.factors.loadings[:, site, None].astype(np.float32) @ block.shocks
        return np.concatenate([shocks, block.luck], dtype=float).reshape(-1, points, lanes)

    def _common(self, site: int, draws: Values, seed: int, data: Segments, i: int, lanes: int) -> Floats:
        day = i if data.start is None else data.start[i].value % 2**64
        return self._felt(site, seed, (day,), data.forecast.shape[1], lanes)

    def shared(self, site: int, draws: Values, seed: int, data: Segments, i: int, lanes: int) -> Shared:
        own = np.sqrt(np.maximum(1 - (self.factors.loadings[:, site] ** 2).sum(axis=1), 0))

        def daily(day: int) -> Floats:
            return self.factors.loadings[0, site] @ self._spell(seed, (day % 2**64, _SPELL), lanes).shocks[0]

        return Shared(self._common(site, draws, seed, data, i, lanes), own, daily)


class RunningWeather(Weather):
    """For sites whose days start at different hours: the noise belongs to real time, and runs on through midnight.

    A segment's first shock stands for the whole state, which at a neighbour is the sum of the shocks so far, each
    faded by its age. So it is that sum, scaled to a variance of 1. It is still normal and independent of the later
    shocks, which leaves the site's own law as it is. Segments that start within half a day of `origin`, or of the
    same hour on another date, share their type of day.
    """

    def __init__(self, factors: Factors, origin: int, days: int) -> None:
        super().__init__(factors, kept=2 * days + _RUN_UP // DAY + 3)
        self.origin, self.days = origin, days

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.factors, self.origin, self.days)

    def _common(self, site: int, draws: Values, seed: int, data: Segments, i: int, lanes: int) -> Floats:
        assert data.start is not None
        start, size, before = data.start[i].value, max(DAY // data.step, 1), max(_RUN_UP // data.step, 1)
        (block, skipped), wanted = divmod(start // data.step.value - before, size), before + data.forecast.shape[1]
        blocks = range(block, block + (skipped + wanted - 1) // size + 1)
        run = np.concatenate([self._felt(site, seed, (k % 2**64, _STEPS), size, lanes) for k in blocks], axis=1)
        past, common = run[:, skipped : skipped + before + 1], run[:, skipped + before : skipped + wanted].copy()

        usual = tables(median({name: draws[name] for name in NAMES}), data.step / HOUR)
        decays, (chance, plain, jump) = (table[len(table) // 2] for table in (usual.decays, usual.jumps))
        faded = decays[: len(past) - 1, None, None] ** np.arange(before, -1, -1)[:, None]
        weights = faded * np.where(past[-1] < chance, jump, plain)
        common[:-1, 0] = (weights * past[:-1]).sum(axis=1) / np.linalg.norm(weights, axis=1)
        day = (start - self.origin + DAY.value // 2) // DAY.value
        common[-1, 0] = _stream(self.factors.loadings, seed, (day % 2**64, _TYPE)).random(lanes)
        return common


def _stream(loadings: Floats, seed: int, key: tuple[int, ...]) -> np.random.Generator:
    return np.random.default_rng(branch(np.random.SeedSequence(seed), digest(loadings), *key))


def _drawn(loadings: Floats, seed: int, key: tuple[int, ...], size: int) -> _Block:
    rng = _stream(loadings, seed, key)
    return _Block(rng.standard_normal((len(loadings), loadings.shape[2], size), np.float32), rng.random((1, 1, size)))
