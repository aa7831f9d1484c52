"""Any process as a PyMC model."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.transforms import Transform
from pymc.initial_point import StartDict
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorVariable
from pytensor.tensor.sharedvar import TensorSharedVariable

from bayes_windsde._types import Floats
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.parameters import Layout, Parameter
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.inference.protocol import AnyProcess

_TIED = (
    "This PyMC model is tied to the days that it was built on: their forecasts and earlier measurements are part of "
    "its likelihood. For other measurements, call to_pymc on them. For other days' bands, use fit.predict."
)


class _Measured(TensorSharedVariable):
    """Data that refuse other values, also in the copies of the model that `pm.do` makes."""

    def set_value(self, new_value: Floats, borrow: bool = False) -> None:
        held = self.get_value(borrow=True)
        if np.shape(new_value) != held.shape or not np.array_equal(new_value, held, equal_nan=True):
            raise ModelError(_TIED)


class _LogProduct(Transform):
    """log(x * other), where `other` is the distribution's last input.

    Where the data pin a product down and leave its factors loose, their logs lie on a thin diagonal
    ridge. With the product in place of one factor the ridge lies along an axis, where NUTS can rescale it.
    """

    name = "logproduct"

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return pt.log(value * inputs[-1])

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return pt.exp(value) / inputs[-1]

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return value - pt.log(inputs[-1])


def _variable(parameter: Parameter, other: TensorVariable | None) -> TensorVariable:
    family, arguments, frozen = getattr(pm, parameter.prior.family), parameter.prior.arguments, parameter.prior.scipy()
    if other is None or frozen.support() != (0, np.inf):
        return family(parameter.name, **arguments, dims=parameter.dims or None)
    return pm.CustomDist(
        parameter.name,
        other,
        logp=lambda value, _: pm.logp(family.dist(**arguments), value),
        random=lambda _, rng=None, size=None: frozen.rvs(size, random_state=rng),
        support_point=lambda rv, size, _: pt.full_like(rv, frozen.median()),
        default_transform=_LogProduct(),
    )


def _measured(process: AnyProcess) -> Floats:
    return np.where(process.used, process.data.observed[:, process.points], np.nan)


def _logp(process: AnyProcess, layout: Layout, value: TensorVariable, flat: TensorVariable) -> TensorVariable:
    """The process's graph holds the measurements already, so `value` is only checked against them."""
    measured = _measured(process)
    known = value.data if isinstance(value, pt.TensorConstant) else getattr(value, "get_value", lambda: measured)()
    if np.shape(known) != measured.shape or not np.allclose(known[process.used], measured[process.used], 0, 1e-9):
        raise ModelError(_TIED)
    if not isinstance(value, _Measured | pt.TensorConstant):
        same = pt.all(~process.used | (pt.abs(value - np.nan_to_num(measured)) <= 1e-9))
        flat = CheckAndRaise(ModelError, _TIED)(flat, same)
    return process.graph(layout.named(flat.ravel()))


def _random(process: AnyProcess, layout: Layout, flat: Floats, rng: np.random.Generator, size: object = None) -> Floats:
    """One simulated path for each segment, at the points that are scored."""
    draws = layout.named(flat.reshape(1, -1))
    paths = Predictor(process, draws).predict(process.data, 1, random_seed=rng).paths.values
    return np.where(process.used, paths[:, process.points, 0], np.nan)


def build(process: AnyProcess) -> pm.Model:
    dims, measured = ("segment", "transition"), _measured(process)
    coords = {dim: np.arange(size) for dim, size in zip(dims, measured.shape, strict=True)}
    others = dict(process.geometry.products.values())
    with pm.Model(coords=coords | process.layout.coords) as model:
        stated: dict[str, TensorVariable] = {}
        for parameter in process.parameters:
            stated[parameter.name] = _variable(parameter, stated.get(others.get(parameter.name, "")))
        values = {
            name: value if name in stated else pm.Deterministic(name, value)
            for name, value in process.with_derived(stated).items()
        }
        # Derived numbers are inputs of `power` as well, so that `pm.do` acts on any of them.
        own = {parameter.name: parameter for parameter in process.parameters}
        layout = Layout([own.get(name) or process.parameters[0]._replace(name=name, terms=()) for name in values])
        flat = pt.concatenate([pt.atleast_1d(value) for value in values.values()])
        observed = _Measured(pt.dmatrix, np.nan_to_num(measured), strict=False, name="measured")
        model.register_data_var(observed, dims=dims)
        pm.CustomDist(
            "power",
            flat,
            logp=partial(_logp, process, layout),
            random=partial(_random, process, layout),
            signature="(p)->()",
            observed=observed,
            dims=dims,
        )
    # PyMC would impute a NaN that it saw above. The likelihood skips those points, and its groups should say so.
    observed.container.value = measured
    return model


def _with_factors(process: AnyProcess, start: StartDict | None) -> StartDict | None:
    """PyMC ignores the start of a derived number, so a product's goes to the factor that it determines."""
    for product, (replaced, other) in process.geometry.products.items():
        if start and product in start:
            median = next(p for p in process.parameters if p.name == other).prior.scipy().median()
            value, factor = start[product], start.get(other, median)
            rest = {name: own for name, own in start.items() if name != product}
            if isinstance(value, str):  # a strategy, such as "prior"
                start = rest | {replaced: value}
            else:
                factor = median if isinstance(factor, str) else factor
                start = rest | {other: factor, replaced: value / factor}
    return start


def sample(
    process: AnyProcess, initvals: StartDict | Sequence[StartDict | None] | None = None, **options: object
) -> xr.DataTree:
    with_factors = partial(_with_factors, process)
    starts = list(map(with_factors, initvals)) if isinstance(initvals, Sequence) else with_factors(initvals)
    return pm.sample(model=build(process), initvals=starts, **options)
