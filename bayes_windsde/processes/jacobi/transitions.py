"""Measurements and a forecast, laid out as the tables that the kernels read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayes_windsde._types import Floats, Integers
from bayes_windsde.numerics.arrays import NUMPY
from bayes_windsde.numerics.lanes import WIDTH
from bayes_windsde.predict.gaps import truncated
from bayes_windsde.processes.jacobi.mesh import ranks, rk4_steps, step_counts
from bayes_windsde.processes.jacobi.moments import MomentODEs, Step, make_step

EDGE = 1e-4
"""How far inside (0, 1) a measurement on the boundary is moved, where its density would be zero or infinite."""

_CHUNK = 100_000


class Table(NamedTuple):
    """The transitions in blocks of `WIDTH` neighbours, each block a vector of lanes.

    A block takes as many steps as its neediest lane; the others are filled up with steps of no length.

    Attributes
    ----------
    ends : (segments, blocks, 3, WIDTH)
        The power at the start, the forecast at the end, and 1 if the transition counts.
    first : (segments * blocks + 1,)
        The row of `steps` at which each block begins.
    steps : (rows, fields of Step, WIDTH)
    """

    ends: Floats
    first: Integers
    steps: Floats


@dataclass(frozen=True)
class Transitions:
    """Everything that a likelihood needs of the data.

    Attributes
    ----------
    observed, used : (segments, transitions)
        The measurement that ends each transition (0.5 where there is none), and whether it counts.
    source, target : (segments, transitions) and (transitions,)
        The points that each transition runs between.
    opening : (3, segments)
        For the early transition: the first forecast, its slope, and 1 if the transition counts.
    moved
        How many measurements were moved off the boundary by `EDGE`.
    """

    observed: Floats
    used: NDArray[np.bool_]
    source: Integers
    target: Integers
    table: Table
    first_observed: Floats
    opening: Floats
    epsilon: float
    moved: int

    def rectangular(self) -> tuple[Floats, Floats]:
        """The table without blocks: (3, segments, transitions) ends and (rows, fields, segments, transitions) steps."""
        ends, first, steps = self.table
        segments, width = self.used.shape
        depth = np.diff(first)
        full = _idle(depth.max(), len(depth))
        full[ranks(depth), np.repeat(np.arange(len(depth)), depth)] = steps
        full = full.swapaxes(1, 2).reshape(len(full), -1, segments, ends.shape[1] * WIDTH)
        ends = np.moveaxis(ends, 2, 0).reshape(3, segments, -1)
        return np.ascontiguousarray(ends[..., :width]), np.ascontiguousarray(full[..., :width])

    def moments(self, odes: MomentODEs, theta0: Floats | float, g: Floats | float) -> tuple[Floats, Floats]:
        """The (segments, transitions) mean and variance of the power at each transition's end, for its own g."""
        ends, first, steps = self.table
        segments, width = self.used.shape
        g = np.pad(np.broadcast_to(g, (segments, width)), ((0, 0), (0, -width % WIDTH)), "edge").reshape(-1, WIDTH)
        start, p = (ends[:, :, field].reshape(-1, WIDTH) for field in (0, 1))
        m, s = start - steps[first[:-1], 1], np.zeros_like(start)
        depth = np.diff(first)
        for k in range(depth.max()):
            busy = depth > k
            step = Step(*steps[first[:-1][busy] + k].swapaxes(0, 1))
            m[busy], s[busy] = map(
                np.asarray, odes.advance(NUMPY, theta0, g[busy], start[busy], (m[busy], s[busy]), step)
            )
        return (p + m).reshape(segments, -1)[:, :width], (2 * g * s).reshape(segments, -1)[:, :width]


def _idle(*shape: int) -> Floats:
    """Rows of steps of no length, which leave the moments as they are."""
    return np.tile(np.array(make_step(NUMPY, 0.0, 0.25, 0.0))[:, None], (*shape, 1, WIDTH))


def make_transitions(
    observed: Floats, forecast: Floats, h: float, epsilon: float, stride: int = 1, open_ends: bool = False
) -> Transitions:
    """Pair every `stride`-th measurement with the latest one before it, across any gap."""
    p = truncated(forecast, epsilon)
    # Even a density on the error's range ends where the power is at one bound and the forecast at the other.
    on_edge = (np.minimum(observed, 1 - observed) < 1e-12) & (open_ends | (np.abs(observed - p) > 1 - epsilon - 1e-12))
    x = np.where(on_edge, np.clip(observed, EDGE, 1 - EDGE), observed)

    points = forecast.shape[1]
    nodes = np.append(np.arange(0, points - 1, stride), points - 1)
    known = ~np.isnan(x + forecast)[:, nodes]
    source = np.maximum.accumulate(np.where(known, nodes, -1), axis=1)[:, :-1]
    holes = np.cumsum(np.isnan(forecast), axis=1)
    used = known[:, 1:] & (source >= 0) & (holes[:, nodes[1:]] == np.take_along_axis(holes, source, axis=1))
    # A transition that does not count still gets one harmless interval, so that no lane computes NaN.
    source = np.where(used, source, nodes[1:] - 1)
    start = np.where(used, np.take_along_axis(x, source, axis=1), p[:, nodes[1:] - 1])

    rows = max(1, _CHUNK // points)
    chunks = [slice(i, i + rows) for i in range(0, len(p), rows)]
    parts = [_blocks(p[c], h, source[c], nodes[1:], start[c], used[c]) for c in chunks]
    ends, counts, steps = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Transitions(
        observed=np.ascontiguousarray(np.where(used, x[:, nodes[1:]], 0.5)),
        used=used,
        source=source,
        target=nodes[1:],
        table=Table(ends, np.append(0, np.cumsum(counts)), steps),
        first_observed=np.where(known[:, 0], x[:, 0], 0.5),
        opening=np.stack([p[:, 0], (p[:, 1] - p[:, 0]) / h, known[:, 0]]),
        epsilon=epsilon,
        moved=int((on_edge[:, nodes] & known).sum()),
    )


def _blocks(
    p: Floats, h: float, source: Integers, target: Integers, start: Floats, used: NDArray[np.bool_]
) -> tuple[Floats, Integers, Floats]:
    """The table of some segments: its `ends`, the number of rows of each block, and the rows."""
    fill = ((0, 0), (0, -source.shape[1] % WIDTH))
    source, start = np.pad(source, fill, "edge"), np.pad(start, fill, "edge")
    target = np.pad(np.broadcast_to(target, used.shape), fill, "edge")
    ends = np.stack([start, np.take_along_axis(p, target, axis=1), np.pad(used, fill)], axis=1)
    ends = np.ascontiguousarray(ends.reshape(len(p), 3, -1, WIDTH).swapaxes(1, 2))

    # Each transition covers intervals of the forecast, and each interval takes some steps.
    spans = (target - source).ravel()
    owner, rank = np.repeat(np.arange(spans.size), spans), ranks(spans)
    segment, interval = owner // source.shape[1], source.ravel()[owner] + rank
    pairs = np.stack([p[segment, interval], p[segment, interval + 1]], axis=1)
    counts = step_counts(pairs, h, np.where(rank == 0, start.ravel()[owner], np.nan)[:, None])[:, 0]

    needed = np.bincount(owner, counts).astype(np.int64)
    depth = needed.reshape(-1, WIDTH).max(axis=1)
    lane = np.repeat(np.arange(needed.size), needed)
    row = (np.cumsum(depth) - depth)[lane // WIDTH] + ranks(needed)
    steps = _idle(int(depth.sum()))
    steps[row, :, lane % WIDTH] = rk4_steps(pairs[:, 0], pairs[:, 1], h, counts)
    return ends, depth, steps
