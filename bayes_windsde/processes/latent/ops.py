"""The filter as a PyTensor Op, with the reverse sweep as its gradient."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key
from pytensor.tensor import TensorLike, TensorVariable

from bayes_windsde._types import Floats
from bayes_windsde.numerics.jit import cached_njit, source_digest, with_globals
from bayes_windsde.numerics.lanes import WIDTH
from bayes_windsde.processes.day_types import WEIGHTS, mix_in_place
from bayes_windsde.processes.latent.margins import MISSING
from bayes_windsde.processes.latent.sums import rate_kernel
from bayes_windsde.processes.latent.tobit import filter_kernel, sweep_kernel

type Shape = tuple[TensorVariable, ...]
type Arrays = tuple[Floats, Floats, Floats]

# `_kernel` binds these.
_rates: Callable[..., tuple[Floats, Floats]]
_filter: Callable[..., tuple[Floats, Floats]]
_sweep: Callable[..., Arrays]


def _in_turn(u: Floats, side: Floats, x: Floats, hours: float, cotangent: Floats) -> Arrays:
    """The log densities with the type summed out; and, given a cotangent, its gradient in u and x."""
    (segments, points), types = side.shape, len(WEIGHTS)
    if u.size != side.size or cotangent.size not in (0, side.size):
        raise ValueError("The scores must have one entry for each of the sides.")
    lanes = segments + -segments % WIDTH
    scores, sides = np.zeros((points, lanes)), np.full((points, lanes), MISSING)
    for i in range(segments):
        for t in range(points):
            sides[t, i], scores[t, i] = side[i, t], u[i * points + t] if side[i, t] != MISSING else 0.0
    rates, table = _rates(x, hours, lanes)  # noqa: F821
    typed = _filter(scores, sides, rates)[0][0]  # noqa: F821
    densities, shares = np.zeros((segments, points)), np.zeros((types, points, lanes))
    for i in range(segments):
        totals, before = np.zeros(types), 0.0
        for t in range(points):
            for k in range(types):
                totals[k] += typed[k, t, i]
                shares[k, t, i] = totals[k]
            so_far = mix_in_place(shares[:, t, i])
            densities[i, t], before = so_far - before if side[i, t] != MISSING else 0.0, so_far

    by_u, by_x = np.zeros(u.size), np.zeros(x.size)
    if cotangent.size:
        # A density is the difference of two running totals, and a point enters every later total.
        for i in range(segments):
            for k in range(types):
                later = 0.0
                for t in range(points - 1, -1, -1):
                    later += (cotangent[i, t] - (cotangent[i, t + 1] if t + 1 < points else 0.0)) * shares[k, t, i]
                    shares[k, t, i] = later
        _, by_scores, by_rates = _sweep(scores, sides, rates, shares)  # noqa: F821
        for i in range(segments):
            for t in range(points):
                by_u[i * points + t] = by_scores[t, i]
            for k in range(types):
                for r in range(len(table)):
                    for j in range(x.size):
                        by_x[j] += by_rates[k, r, i] * table[r, 1 + j, k]
    return densities, by_u, by_x


@cache
def _kernel() -> Callable[[Floats, Floats, Floats, float, Floats], Arrays]:
    bound = {"_rates": rate_kernel(), "_filter": filter_kernel(), "_sweep": sweep_kernel()}
    return cached_njit(with_globals("latent_in_turn", _in_turn, **bound))


def _doubles(*inputs: TensorLike) -> list[TensorVariable]:
    return [pt.as_tensor(each).astype("float64") for each in inputs]


def _run(u: Floats, side: Floats, x: Floats, hours: Floats, cotangent: Floats) -> Arrays:
    return _kernel()(u.copy(), side.copy(), x.copy(), float(hours), cotangent.copy())


class TobitFilter(Op):
    """log p(u_t | u_0, ..., u_(t-1)) for every (segment, point), with the type of day summed out.

    On one type, with the filter's mean m and variance v, that is the density of N(m, v) or of its mixture with
    jumps, or Phi(side (u_t - m) / sqrt(v)) at a bound. The inputs are the flat scores, the (segments, points) sides,
    the values of `dynamics.NAMES`, and the step in hours.
    """

    __props__ = ()

    def make_node(self, u: TensorLike, side: TensorLike, x: TensorLike, hours: TensorLike) -> Apply:
        return Apply(self, _doubles(u, side, x, hours), [pt.dmatrix()])

    def perform(self, node: Apply, inputs: Sequence[Floats], outputs: Sequence[list[Floats]]) -> None:
        outputs[0][0] = _run(*[*inputs, np.empty((0, 0))])[0]

    def infer_shape(self, node: Apply, shapes: Sequence[Shape]) -> list[Shape]:
        return [shapes[1]]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True], [False], [True], [False]]

    def pullback(
        self, inputs: Sequence[TensorVariable], outputs: Sequence[TensorVariable], cotangents: Sequence[TensorVariable]
    ) -> list[TensorVariable]:
        by_u, by_x = TobitSweep()(*inputs, cotangents[0])
        return [by_u, DisconnectedType()(), by_x, DisconnectedType()()]


class TobitSweep(Op):
    """The gradient of sum(cotangent * TobitFilter(u, side, x, hours)) in u and in x."""

    __props__ = ()

    def make_node(self, *inputs: TensorLike) -> Apply:
        u, _, x, *_ = doubles = _doubles(*inputs)
        return Apply(self, doubles, [u.type(), x.type()])

    def perform(self, node: Apply, inputs: Sequence[Floats], outputs: Sequence[list[Floats]]) -> None:
        _, outputs[0][0], outputs[1][0] = _run(*inputs)

    def infer_shape(self, node: Apply, shapes: Sequence[Shape]) -> list[Shape]:
        return [shapes[0], shapes[2]]


@register_funcify_default_op_cache_key(TobitFilter)
def _numba_filter(op: TobitFilter, **kwargs: object) -> tuple[Callable[..., Floats], int]:
    kernel = _kernel()

    @numba_njit
    def tobit_filter(u: Floats, side: Floats, x: Floats, hours: Floats) -> Floats:
        return kernel(u.copy(), side.copy(), x.copy(), hours.item(), np.empty((0, 0)))[0]

    return tobit_filter, int(source_digest(kernel), 16)


@register_funcify_default_op_cache_key(TobitSweep)
def _numba_sweep(op: TobitSweep, **kwargs: object) -> tuple[Callable[..., tuple[Floats, Floats]], int]:
    kernel = _kernel()

    @numba_njit
    def tobit_sweep(u: Floats, side: Floats, x: Floats, hours: Floats, cotangent: Floats) -> tuple[Floats, Floats]:
        return kernel(u.copy(), side.copy(), x.copy(), hours.item(), cotangent.copy())[1:]

    return tobit_sweep, int(source_digest(kernel), 16)
