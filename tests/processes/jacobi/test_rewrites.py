import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode

import bayes_windsde as bw
from bayes_windsde.processes.jacobi.ops import SummedLogpdf, TransitionLogpdf

COSTS = {
    "total": (lambda logp: logp.sum(), SummedLogpdf),
    "tempered": (lambda logp: 0.3 * logp.sum(), SummedLogpdf),
    "by segment": (lambda logp: (logp.sum(axis=1) ** 2).sum(), TransitionLogpdf),
    "weighted": (lambda logp: (logp * pt.arange(logp.shape[1])).sum(), TransitionLogpdf),
}


@pytest.mark.parametrize("initial", [False, True])
@pytest.mark.parametrize("name", COSTS)
def test_a_total_is_summed_in_the_kernel_and_no_result_changes(name, initial, example):
    observed = example.observed[:3, :20].copy()
    observed[0, 5:8] = np.nan
    data, x = bw.Segments.from_arrays(observed, example.forecast[:3, :20]), pt.dvector()
    reduce, kernel = COSTS[name]
    cost = reduce(bw.Model(initial=initial).logp(data, theta0=x[0], alpha=x[1], delta=x[2] if initial else None))
    with pytensor.config.change_flags(cxx=""):
        plain, rewritten = (
            pytensor.function([x], [cost, pt.grad(cost, x)], mode=Mode(linker="py", optimizer=optimizer))
            for optimizer in (None, "fast_run")
        )
    for a, b in zip(plain([2, 0.05, 0.7]), rewritten([2, 0.05, 0.7]), strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-11)
    kernels = [type(node.op) for node in rewritten.maker.fgraph.apply_nodes if isinstance(node.op, TransitionLogpdf)]
    assert kernels == [kernel]
