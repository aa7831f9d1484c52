"""Any process as a PyMC model."""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions import transforms
from pymc.initial_point import StartDict
from pytensor.graph import graph_replace
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import TensorVariable
from pytensor.tensor.sharedvar import TensorSharedVariable

from bayes_windsde._checks import warn
from bayes_windsde._types import Floats
from bayes_windsde.data.ceilings import plant, shares
from bayes_windsde.errors import ModelError
from bayes_windsde.inference.parameters import Layout, Parameter
from bayes_windsde.inference.predictor import Predictor
from bayes_windsde.inference.priors import Prior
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


class _Model(pm.Model):
    """PyMC drops the start of a derived number without a word. Looking its name up is the only trace that it leaves."""

    def __getitem__(self, key: str) -> TensorVariable:
        found = super().__getitem__(key)
        if found in self.deterministics and traceback.extract_stack(limit=2)[0].name == "convert_str_to_rv_dict":
            free = ", ".join(variable.name for variable in self.free_RVs)
            warn(
                [
                    f"pm.sample ignores the start of {key}, which is derived. Give initvals for some of {free}, "
                    "or pass them to this library's model.sample, which takes any."
                ]
            )
        return found


def _dist(prior: Prior) -> TensorVariable:
    return getattr(pm, prior.family).dist(**prior.arguments)


def _variable(parameter: Parameter) -> TensorVariable:
    name, dims, priors = parameter.name, parameter.dims or None, parameter.priors
    if all(prior == priors[0] for prior in priors):
        return getattr(pm, priors[0].family)(name, **priors[0].arguments, dims=dims)
    if all(prior.family == priors[0].family for prior in priors):
        arguments = {key: np.array([prior.arguments[key] for prior in priors]) for key in priors[0].arguments}
        return getattr(pm, priors[0].family)(name, **arguments, dims=dims)
    kinds = [(prior, np.array([own == prior for own in priors])) for prior in {str(p): p for p in priors}.values()]

    def random(rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        return np.select([own for _, own in kinds], [prior.scipy().rvs(size, random_state=rng) for prior, _ in kinds])

    return pm.CustomDist(
        name,
        logp=lambda value: sum(pt.where(own, pm.logp(_dist(prior), value), 0.0) for prior, own in kinds),
        random=random,
        support_point=lambda rv, size: pt.zeros_like(rv) + np.array([prior.scipy().median() for prior in priors]),
        dims=dims,
    )


def _product(name: str, factor: Prior, other: TensorVariable) -> TensorVariable:
    """`other` times a factor, with the density that the factor's prior implies.

    Where the data pin a product down and leave its factors loose, their logs lie on a thin diagonal
    ridge. With the product in place of one factor the ridge lies along an axis, where NUTS can rescale it.
    """
    frozen = factor.scipy()
    return pm.CustomDist(
        name,
        other,
        logp=lambda value, other: pm.logp(_dist(factor), value / other) - pt.log(other),
        random=lambda other, rng=None, size=None: other * frozen.rvs(size, random_state=rng),
        support_point=lambda rv, size, other: pt.full_like(rv, frozen.median()) * other,
        default_transform=transforms.log,
    )


def _sampled_products(process: AnyProcess) -> dict[str, tuple[str, str]]:
    """{factor: (product, other)}. A factor with a bounded prior stays free, or the sampler would run into its walls."""
    unbounded = [p.name for p in process.parameters if p.prior.scipy().support() == (0, np.inf)]
    return {own: (name, other) for name, (own, other) in process.geometry.products.items() if own in unbounded}


def _measured(process: AnyProcess) -> Floats:
    return np.where(process.used, process.data.observed[:, process.points], np.nan)


@dataclass(frozen=True, eq=False)
class _Power:
    """The distribution of the measurements, given the parameters and derived numbers as one flat vector."""

    process: AnyProcess
    layout: Layout

    @cached_property
    def _graph(self) -> tuple[TensorVariable, TensorVariable]:
        """Built once. With shared variables of their own, `logp` and `dlogp` could not merge their work."""
        flat, weights = pt.tensor(dtype="float64", shape=(len(self.layout.labels),)), self.process.weights
        densities = self.process.graph(self.layout.named(flat))
        return flat, densities if (weights == 1).all() else densities * weights[:, None]

    def logp(self, value: TensorVariable, flat: TensorVariable) -> TensorVariable:
        """The process's graph holds the measurements already, so `value` is only checked against them."""
        measured, used = _measured(self.process), self.process.used
        known = value.data if isinstance(value, pt.TensorConstant) else getattr(value, "get_value", lambda: measured)()
        if np.shape(known) != measured.shape or not np.allclose(known[used], measured[used], 0, 1e-9):
            raise ModelError(_TIED)
        if not isinstance(value, _Measured | pt.TensorConstant):
            same = pt.all(~used | (pt.abs(value - np.nan_to_num(measured)) <= 1e-9))
            flat = CheckAndRaise(ModelError, _TIED)(flat, same)
        stand_in, densities = self._graph
        return graph_replace(densities, {stand_in: stand_in.type.filter_variable(flat.ravel().astype("float64"))})

    def random(self, flat: Floats, rng: np.random.Generator, size: object = None) -> Floats:
        """One simulated path for each segment, at the points that are scored, in shares of the ceiling."""
        process, draws = self.process, self.layout.named(flat.reshape(1, -1))
        scenarios = Predictor(process, draws).predict(plant(process.data), 1, random_seed=rng)
        path = shares(replace(scenarios.data, observed=scenarios.paths.values[..., 0], curtailed=None)).observed
        return np.where(process.used, path[:, process.points], np.nan)


def build(process: AnyProcess) -> pm.Model:
    dims, measured, products = ("segment", "transition"), _measured(process), _sampled_products(process)
    coords = {dim: np.arange(size) for dim, size in zip(dims, measured.shape, strict=True)}
    with _Model(coords=coords | process.layout.coords) as model:
        stated: dict[str, TensorVariable] = {}
        for parameter in process.parameters:
            if (name := parameter.name) in products:
                product, other = products[name]
                stated[name] = pm.Deterministic(name, _product(product, parameter.prior, stated[other]) / stated[other])
            else:
                stated[name] = _variable(parameter)
        # A sampled product reaches `power` through its factor, the other derived numbers directly: `pm.do` acts on all.
        values = {
            name: value if name in model.named_vars else pm.Deterministic(name, value)
            for name, value in process.with_derived(stated).items()
        }
        own = {parameter.name: parameter for parameter in process.parameters}
        layout = Layout([own.get(name) or process.parameters[0]._replace(name=name, terms=()) for name in values])
        flat, power = pt.concatenate([pt.atleast_1d(value) for value in values.values()]), _Power(process, layout)
        observed = _Measured(pt.dmatrix, np.nan_to_num(measured), strict=False, name="measured")
        model.register_data_var(observed, dims=dims)
        pm.CustomDist(
            "power", flat, logp=power.logp, random=power.random, signature="(p)->()", observed=observed, dims=dims
        )
    # PyMC would impute a NaN that it saw above. The likelihood skips those points, and its groups should say so.
    observed.container.value = measured
    return model


def _for_free_variables(process: AnyProcess, start: StartDict | None) -> StartDict | None:
    """Of a product and its factor, one is derived. Its start goes to the other, unless that has one too."""
    for product, (factor, other) in process.geometry.products.items():
        sampled = factor in _sampled_products(process)
        derived, free = (factor, product) if sampled else (product, factor)
        if start and derived in start:
            median = next(p for p in process.parameters if p.name == other).prior.scipy().median()
            value, scale = start[derived], start.get(other, median)
            rest = {name: own for name, own in start.items() if name != derived}
            if isinstance(value, str):  # a strategy, such as "prior"
                start = {free: value} | rest
            else:
                scale = median if isinstance(scale, str) else scale
                start = {free: value * scale if sampled else value / scale} | rest | {other: scale}
    return start


def sample(
    process: AnyProcess, initvals: StartDict | Sequence[StartDict | None] | None = None, **options: object
) -> xr.DataTree:
    moved = partial(_for_free_variables, process)
    starts = list(map(moved, initvals)) if isinstance(initvals, Sequence) else moved(initvals)
    return pm.sample(model=build(process), initvals=starts, **options)
