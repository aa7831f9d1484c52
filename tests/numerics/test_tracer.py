import math

import numba
import numpy as np
import pytest
from llvmlite import ir
from scipy import stats
from tracing import in_kernel

from bayes_windsde.numerics import random
from bayes_windsde.numerics.compiled import Compiled
from bayes_windsde.numerics.dual import Dual, parameter
from bayes_windsde.numerics.jit import traced
from bayes_windsde.numerics.lanes import WIDTH

X = np.linspace(0.1, 2, 11)

UNSUPPORTED = {
    "if": lambda xp, x: 1.0 if x > 0.0 else 0.0,
    "bool": lambda xp, x: bool(x),
    "chained comparison": lambda xp, x: 0.0 < x < 1.0,
    "Python's max": lambda xp, x: max(x, 0.0),
    "math": lambda xp, x: math.exp(x),
    "NumPy's function": lambda xp, x: np.exp(x),
    "NumPy's array": lambda xp, x: np.ones(WIDTH) * x,
    "remainder": lambda xp, x: x % 2.0,
    "text": lambda xp, x: x == "1",
    "bits of a double": lambda xp, x: x & x,
    "sum of truths": lambda xp, x: (x > 0.0) + (x > 1.0),
    "product with a truth": lambda xp, x: x * (x > 0.0),
    "equal truths": lambda xp, x: (x > 0.0) == (x > 1.0),
    "unequal truths": lambda xp, x: (x > 0.0) != (x > 1.0),
    "number as a condition": lambda xp, x: xp.where(x, 1.0, 0.0),
    "~ of a plain truth": lambda xp, x: xp.where(-2, x, 0.0),
    "truth as a number": lambda xp, x: xp.log(x > 0.0),
    "Dual of a plain number": lambda xp, x: Dual(1.0, {"x": 1.0}),
}


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("name", UNSUPPORTED)
def test_what_a_kernel_cannot_do_raises(name, dual):
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "formula")
    xp = Compiled(ir.IRBuilder(function.append_basic_block()))
    with pytest.raises(TypeError):
        UNSUPPORTED[name](xp, parameter("x", xp.lanes(0.5)) if dual else xp.lanes(0.5))


def test_a_loop_carries_the_named_derivatives_and_refuses_to_drop_others():
    def cube(*names):
        return lambda xp, x: xp.loop(0, 3, lambda _, state: [state[0] * x], [1.0], *names)[0]

    np.testing.assert_allclose(in_kernel(cube("x0"), X), [X**3, 3 * X**2])
    with pytest.raises(TypeError, match=r"\['x0'\] would be lost"):
        in_kernel(cube(), X)


def test_a_formula_may_be_longer_than_pythons_stack():
    np.testing.assert_allclose(in_kernel(lambda xp, x: sum([x] * 1200), X), [1200 * X, np.full_like(X, 1200)])


def test_a_block_gets_its_arguments_by_name_and_can_walk_backward():
    def body(xp, *, values, scale, negate, rows):
        def step(k, state):
            place = values.at(rows - 1 - k, values.shape[1])
            total = state[0] + xp.where(negate, -scale, scale) * place.load()
            place.store(total)
            return [total]

        xp.loop(0, rows, step, [0.0])

    block, values = traced(body), np.arange(3.0 * WIDTH).reshape(3, WIDTH)
    expected = -2 * values[::-1].cumsum(axis=0)[::-1]
    run = numba.njit(lambda values: block(rows=3, negate=True, values=values, scale=2.0))
    run(values)
    np.testing.assert_array_equal(values, expected)
    with pytest.raises(TypeError, match="C-contiguous"):
        run(np.asfortranarray(values))
    with pytest.raises(TypeError, match="holds i64, not double"):
        run(values.astype(np.int64))


def test_normals_are_standard_and_independent():
    def body(xp, *, generator, out, at):
        for row, draws in enumerate(random.normals(generator)):
            out.at(row, out.shape[1]).at(at).store(draws)

    block, out = traced(body), np.empty((2, 200_000))

    @numba.njit
    def fill(generator, out):
        for at in range(0, out.shape[1], WIDTH):
            block(generator=generator, out=out, at=at)

    fill(random.seeded(np.random.SeedSequence(1)), out)
    assert min(stats.kstest(row, "norm").pvalue for row in out) > 0.001
    assert stats.binomtest(int((abs(out) > 3.5).sum()), out.size, 2 * stats.norm.sf(3.5)).pvalue > 0.001
    related = [out[0], out[1], np.roll(out[0], 1), np.roll(out[0], WIDTH), out[0] ** 2, out[1] ** 2]
    assert abs(np.corrcoef(related) - np.eye(6)).max() < 0.015
