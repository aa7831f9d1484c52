"""Runs one formula in each of the three namespaces. Each returns the rows (value, derivative in each argument)."""

import numba
import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode

from bayes_windsde.numerics.arrays import NUMPY
from bayes_windsde.numerics.dual import parameter, partials_of
from bayes_windsde.numerics.jit import traced
from bayes_windsde.numerics.lanes import WIDTH
from bayes_windsde.numerics.tensors import TENSORS


def in_kernel(formula, *columns):
    names, n = [f"x{k}" for k in range(len(columns))], len(columns[0])

    def body(xp, *, values, out, at):
        arguments = [values.at(k, values.shape[1]).at(at).load() for k in range(len(names))]
        result = formula(xp, *map(parameter, names, arguments))
        for k, row in enumerate([xp.lanes(result), *(partials_of(result).get(name, 0.0) for name in names)]):
            out.at(k, out.shape[1]).at(at).store(row)

    block = traced(body)

    @numba.njit
    def run(values, out):
        for at in range(0, values.shape[1], WIDTH):
            block(values=values, out=out, at=at)

    values = np.pad(np.array(columns, float), ((0, 0), (0, -n % WIDTH)), "edge")
    out = np.empty((len(names) + 1, values.shape[1]))
    run(values, out)
    return out[:, :n]


def in_graph(formula, *columns):
    inputs = [pt.dvector() for _ in columns]
    value = formula(TENSORS, *inputs) + pt.zeros_like(inputs[0])
    outputs = [value, *pt.grad(value.sum(), inputs, disconnected_inputs="ignore")]
    with pytensor.config.change_flags(cxx=""):
        function = pytensor.function(inputs, outputs, mode=Mode(linker="py", optimizer=None), on_unused_input="ignore")
        return np.array(function(*columns))


def in_numpy(formula, *columns):
    """NumPy has no derivatives, so this is the row of values alone."""
    return np.broadcast_to(formula(NUMPY, *map(np.asarray, columns)), (1, len(columns[0])))


RUNNERS = [in_numpy, in_graph, in_kernel]
