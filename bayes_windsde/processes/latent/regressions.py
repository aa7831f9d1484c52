"""The margins' log-likelihood and its gradient by segment, in one compiled call for any number of terms."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from numba import types
from numpy.typing import NDArray

from bayes_windsde._types import Floats, Integers
from bayes_windsde.numerics.compiled import Compiled
from bayes_windsde.numerics.dual import parameter, partials_of
from bayes_windsde.numerics.jit import block, compile_loop, readonly
from bayes_windsde.numerics.lanes import WIDTH, Flags, widened
from bayes_windsde.numerics.memory import Index, Memory
from bayes_windsde.numerics.namespace import Value
from bayes_windsde.processes.latent.margins import MISSING, Design, Margins, Measured, alone, score

_TILE = 8
"""Points whose terms are read together. They stay in the first cache from the regressions to their gradient."""

_TOGETHER = 4
"""Points whose densities are taken side by side."""

_MARGINS = len(Margins._fields)


def _tiled[T: np.floating](fields: NDArray[T], fill: Sequence[float] | float) -> NDArray[T]:
    """From (segments, points, fields) to (blocks of segments, tiles of points, fields, `_TILE`, `WIDTH`)."""
    segments, points, count = fields.shape
    whole = np.full((segments + -segments % WIDTH, points + -points % _TILE, count), fill, fields.dtype)
    whole[:segments, :points] = fields
    return np.ascontiguousarray(
        whole.reshape(-1, WIDTH, whole.shape[1] // _TILE, _TILE, count).transpose(0, 2, 4, 3, 1)
    )


class MarginTable(NamedTuple):
    """`points` holds the angle, the side and the offsets. Margin m has `terms` from `firsts[m]` to `firsts[m + 1]`."""

    points: Floats
    terms: NDArray[np.float32]
    firsts: Integers

    @classmethod
    def of(cls, points: Measured, design: Design) -> Self:
        matrices, used = [design.matrices[name] for name in Margins._fields], (points.side != MISSING)[..., None]
        offsets = np.where(used, np.stack([design.offsets[name] for name in Margins._fields], axis=-1), 0)
        return cls(
            _tiled(np.dstack([points.z, points.side, offsets]), [0, MISSING] + [0] * _MARGINS),
            _tiled(np.where(used, np.concatenate(matrices, axis=-1, dtype=np.float32), np.float32(0)), 0),
            np.cumsum([0, *(matrix.shape[-1] for matrix in matrices)]),
        )


def _tile_block(
    xp: Compiled,
    *,
    x: Memory,
    points: Memory,
    terms: Memory,
    firsts: Memory,
    gradient: Flags,
    work: Memory,
    sums: Memory,
) -> None:
    """The regressions' gradient is each term times its margin's derivative, so only four are carried.

    `work` holds the margins at the tile's points, and then those derivatives and the densities.
    """
    spans = [(firsts.at(m).load_index(), firsts.at(m + 1).load_index()) for m in range(_MARGINS)]

    def across(memory: Memory, field: Index | int) -> list[Memory]:
        return [memory.at(field * _TILE + point, WIDTH) for point in range(_TILE)]

    def regress(k: Index, margins: Sequence[Value]) -> Sequence[Value]:
        coefficient = x.at(k).broadcast()
        return [so_far + term.load() * coefficient for so_far, term in zip(margins, across(terms, k), strict=True)]

    for m, span in enumerate(spans):
        margins = xp.loop(*span, regress, [offset.load() for offset in across(points, 2 + m)])
        for place, value in zip(across(work, m), margins, strict=True):
            place.store(value)

    def densities(group: Index, nothing: Sequence[Value]) -> Sequence[Value]:
        z, side = (points.at(field * _TILE + group * _TOGETHER, WIDTH).load() for field in range(2))
        *places, out = (work.at(m * _TILE + group * _TOGETHER, WIDTH) for m in range(_MARGINS + 1))
        duals = Margins(*(parameter(name, place.load()) for name, place in zip(Margins._fields, places, strict=True)))
        density = xp.where(side == MISSING, 0.0, alone(xp, *score(xp, z, duals), side))
        out.store(xp.lanes(density))
        for name, slope in partials_of(density).items():
            places[Margins._fields.index(name)].store(slope)
        return nothing

    with widened(_TOGETHER * WIDTH):
        xp.loop(0, _TILE // _TOGETHER, densities, [])
    sums.store(sum((place.load() for place in across(work, _MARGINS)), sums.load()))

    def pull(k: Index, slopes: Sequence[Value]) -> Sequence[Value]:
        products = [term.load() * xp.lanes(slope) for term, slope in zip(across(terms, k), slopes, strict=True)]
        place = sums.at(k + 1, WIDTH)
        place.store(sum(products[::2], place.load()) + sum(products[3::2], products[1]))
        return slopes

    with xp.if_any(gradient):
        for m, span in enumerate(spans):
            xp.loop(*span, pull, [place.load() for place in across(work, m)])


def _margin_sums(x: Floats, points: Floats, terms: NDArray[np.float32], firsts: Integers, gradient: bool) -> Floats:
    tiles = (len(points), points.shape[1])
    agree = points.shape[2:] == (2 + _MARGINS, _TILE, WIDTH) and terms.shape == (*tiles, len(x), _TILE, WIDTH)
    if not agree or len(firsts) != _MARGINS + 1 or len(x) != firsts[-1]:
        raise ValueError("The coefficients and the table do not have the same terms.")
    count = 1 + len(x) * gradient
    out, sums = np.empty((count, tiles[0] * WIDTH)), np.empty((count, WIDTH))
    work = np.empty((_MARGINS + 1, _TILE, WIDTH))
    for i in range(tiles[0]):
        sums[:] = 0.0
        for j in range(tiles[1]):
            block(x=x, points=points[i, j], terms=terms[i, j], firsts=firsts, gradient=gradient, work=work, sums=sums)
        for k in range(count):
            for lane in range(WIDTH):
                out[k, i * WIDTH + lane] = sums[k, lane]
    return out


@cache
def margin_kernel() -> Callable[..., Floats]:
    """(coefficients, *`MarginTable`, gradient) -> (1 + coefficients, lanes): each segment's sum of `alone`."""
    table = {"points": readonly(5), "terms": readonly(5, types.float32), "firsts": readonly(1, types.int64)}
    return compile_loop("latent_margins", _margin_sums, _tile_block, x=readonly(1), **table, gradient=types.boolean)
