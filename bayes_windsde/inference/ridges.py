"""Coordinates in which a curved or lopsided posterior is close to a standard normal one.

A posterior may follow a bent ridge, or fall steeply on one side and slowly on the other. No single step size suits
it. So one coordinate is taken as the ridge's *spine*. At points along it, the others get the normal law that fits
them there, and the spine itself gets the quantiles of its marginal law (Tierney and Kadane, 1986):

    x = centre(s) + root(s) @ z, where s = z[spine].

The map is one to one and its Jacobian is exact, so how well it fits changes only the sampler's speed.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtri

from bayes_windsde._types import Floats
from bayes_windsde.numerics.jit import brief_njit

type Density = Callable[[Floats], tuple[float, Floats]]
"""A log density and its gradient."""

_SPACING, _REACH = 0.25, 6.0
"""Of the spline's knots in s. Beyond them the map goes on straight."""

_MOST_STATIONS, _DEEPEST = 30, 18.0
"""On each side of the mode, the ridge is followed until the marginal log density has fallen this far."""


class _Station(NamedTuple):
    """The best point at one value of the spine, the others' lower root there, and the marginal log density."""

    centre: Floats
    root: Floats
    height: float


def _station(density: Density, centre: Floats, axes: Floats, others: list[int]) -> _Station:
    """Two Newton steps along `axes`. Differences over half an sd span the kinks that a likelihood may have."""
    height, gradient = density(centre)
    for _ in range(2):
        rows = np.array([density(centre - axis / 2)[1] - density(centre + axis / 2)[1] for axis in axes.T]) @ axes
        precisions, turn = np.linalg.eigh(np.nan_to_num(rows + rows.T, posinf=0, neginf=0) / 2)
        axes = axes @ turn / np.sqrt(np.clip(precisions, 0.5, 16))
        step = np.nan_to_num(gradient @ axes, posinf=0, neginf=0)
        for share in np.array([1, 0.25]) / max(1, np.linalg.norm(step) / 3):
            if (found := density(moved := centre + share * (axes @ step)))[0] > height:
                centre, (height, gradient) = moved, found
                break
    root, lower = np.zeros((len(centre), len(centre))), np.linalg.cholesky(axes[others] @ axes[others].T)
    root[np.ix_(others, others)] = lower
    return _Station(centre, root, height + np.log(np.diag(lower)).sum())


def _walk(density: Density, first: _Station, spine: int, others: list[int], stride: float) -> Iterator[_Station]:
    """Stations on one side. Strides lengthen where the density is level, and shorten where it plunges."""
    last, top, heading = first, first.height, np.eye(len(first.centre))[spine]
    for _ in range(_MOST_STATIONS):
        here = _station(density, last.centre + stride * heading, last.root[:, others], others)
        if not (fall := last.height - here.height) < 6:
            stride /= 3
            continue
        yield here
        if here.height < (top := max(top, here.height)) - _DEEPEST:
            return
        heading, last = (here.centre - last.centre) / stride, here
        stride *= np.clip((1 + (top - here.height) / 4) / max(abs(fall), 1e-9), 0.6, 1.3)


@brief_njit
def _spline(table: Floats, s: float) -> Floats:
    """The cubic B-spline of the table's rows, and its two derivatives. It keeps their signs and their order."""
    inside = min(max(s, -_REACH), _REACH) if s == s else 0.0
    place = (inside + _REACH) / _SPACING
    first = min(int(place), len(table) - 4)
    a = place - first
    b, out = 1 - a, np.zeros((3, table.shape[1]))
    values = b**3 / 6, 2 / 3 - a * a * (1 - a / 2), 2 / 3 - b * b * (1 - b / 2), a**3 / 6
    slopes, bends = (-b * b / 2, a * (1.5 * a - 2), b * (2 - 1.5 * b), a * a / 2), (b, 3 * a - 2, 3 * b - 2, a)
    for k in range(4):
        for j in range(table.shape[1]):
            out[0, j] += (values[k] + slopes[k] * (s - inside) / _SPACING) * table[first + k, j]
            out[1, j] += slopes[k] / _SPACING * table[first + k, j]
            out[2, j] += bends[k] / _SPACING**2 * table[first + k, j]
    return out


@brief_njit
def _bent(z: Floats, spine: int, table: Floats) -> Floats:
    entries, size = _spline(table, z[spine])[0], len(z)
    x = entries[:size].copy()
    for i in range(size):
        for j in range(size):
            x[i] += entries[size * (1 + i) + j] * z[j]
    return x


@brief_njit
def _unbent(z: Floats, by_x: Floats, spine: int, table: Floats) -> tuple[float, Floats]:
    """The log of the Jacobian's determinant, and the whole gradient in z."""
    found, size, by_z, log_volume = _spline(table, z[spine]), len(z), np.zeros(len(z)), 0.0
    for i in range(size):
        order, at = (1, spine) if i == spine else (0, size * (1 + i) + i)
        log_volume += np.log(found[order, at])
        by_z[spine] += found[order + 1, at] / found[order, at] + by_x[i] * found[1, i]
        for j in range(size):
            by_z[j] += by_x[i] * found[0, size * (1 + i) + j]
            by_z[spine] += by_x[i] * found[1, size * (1 + i) + j] * z[j]
    return log_volume, by_z


class Ridge(NamedTuple):
    """The map from z to x. At each knot, `table` has a row of the centre and the flat root."""

    spine: int
    table: Floats

    @classmethod
    def of(cls, density: Density, size: int, spine: int) -> Self | None:
        """For a density that is about a standard normal one near 0. None if there is no ridge to follow."""
        others = [i for i in range(size) if i != spine]
        with np.errstate(all="ignore"):
            first = _station(density, np.zeros(size), np.eye(size)[:, others], others)
            below, above = (list(_walk(density, first, spine, others, stride)) for stride in (-0.7, 0.7))
        if not (below and above and np.isfinite(first.height)):
            return None
        centres, roots, heights = map(np.array, zip(*below[::-1], first, *above, strict=True))
        along = centres[:, spine]
        fine = np.interp(np.linspace(0, len(along) - 1, 40 * len(along)), np.arange(len(along)), along)
        middles = (fine[1:] + fine[:-1]) / 2
        mass = np.exp(PchipInterpolator(along, heights - heights.max())(middles)) * np.diff(fine)
        scores = ndtri((np.cumsum(mass) - mass / 2) / mass.sum())

        # The last stations cut the tails off, so beyond 5 sds the spine goes on straight, and the root stays.
        knots = np.arange(-_REACH - _SPACING, _REACH + 1.5 * _SPACING, _SPACING)
        places = np.interp(held := np.clip(knots, -5, 5), scores, middles)
        centre, root = (PchipInterpolator(along, rows)(places) for rows in (centres, roots.reshape(len(along), -1)))
        for beyond, edge in ((knots < held, np.sum(knots < held)), (knots > held, np.sum(knots <= held) - 2)):
            centre[beyond] += np.outer((knots - held)[beyond], centre[edge + 1] - centre[edge]) / _SPACING
        return cls(spine, np.hstack([centre, root])) if (np.diff(centre[:, spine]) > 0).all() else None

    def bent(self, z: Floats) -> Floats:
        return _bent(z, self.spine, self.table)

    def straightened(self, density: Density) -> Density:
        """The law of z, where x has `density`."""
        spine, table = self

        def straight(z: Floats) -> tuple[float, Floats]:
            height, by_x = density(_bent(z, spine, table))
            log_volume, by_z = _unbent(z, by_x, spine, table)
            return height + log_volume, by_z

        return straight
