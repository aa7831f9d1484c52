"""Priors that can be written down, so that a saved fit needs no pickle."""

import ast
import math
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.errors import ModelError

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

type Stated = str | TensorVariable
"""A PyMC distribution from `.dist()`, or its call as text."""


class _Family(NamedTuple):
    """A PyMC distribution: its arguments, its twin in `scipy.stats`, and how its Op names and stores them."""

    arguments: tuple[str, ...]
    scipy: Callable[..., Any]
    op: str
    from_op: Callable[..., tuple[float, ...]] = lambda *values: values


FAMILIES = {
    "LogNormal": _Family(("mu", "sigma"), lambda st, mu, sd: st.lognorm(sd, scale=math.exp(mu)), "lognormal"),
    "Gamma": _Family(("alpha", "beta"), lambda st, a, b: st.gamma(a, scale=1 / b), "gamma", lambda a, s: (a, 1 / s)),
    "InverseGamma": _Family(("alpha", "beta"), lambda st, a, b: st.invgamma(a, scale=b), "invgamma"),
    "Exponential": _Family(("lam",), lambda st, lam: st.expon(scale=1 / lam), "exponential", lambda s: (1 / s,)),
    "HalfNormal": _Family(("sigma",), lambda st, sd: st.halfnorm(scale=sd), "halfnormal", lambda _, sd: (sd,)),
    "HalfCauchy": _Family(("beta",), lambda st, b: st.halfcauchy(scale=b), "halfcauchy"),
    "Uniform": _Family(("lower", "upper"), lambda st, low, high: st.uniform(low, high - low), "uniform"),
    "Beta": _Family(("alpha", "beta"), lambda st, a, b: st.beta(a, b), "beta"),
    "TruncatedNormal": _Family(
        ("mu", "sigma", "lower", "upper"),
        lambda st, mu, sd, low, high: st.truncnorm((low - mu) / sd, (high - mu) / sd, mu, sd),
        "truncated_normal",
    ),
    "Normal": _Family(("mu", "sigma"), lambda st, mu, sd: st.norm(mu, sd), "normal"),
    "StudentT": _Family(("nu", "mu", "sigma"), lambda st, nu, mu, sd: st.t(nu, mu, sd), "t"),
}
"""`coordinates` knows each by its place here."""

_REAL = ("Normal", "StudentT")


class Prior(NamedTuple):
    family: str
    arguments: dict[str, float]

    def __str__(self) -> str:
        return f"{self.family}({', '.join(f'{k}={v!r}' for k, v in self.arguments.items() if v != math.inf)})"

    def scipy(self) -> Any:
        return _frozen(self.family, *self.arguments.values())

    def logpdf(self, x: Floats) -> Floats:
        # SciPy's own log-normal density wakes a lazily imported JAX, which takes half a second.
        if self.family == "LogNormal":
            return np.asarray(_frozen("Normal", *self.arguments.values()).logpdf(np.log(x)) - np.log(x))
        return np.asarray(self.scipy().logpdf(x))


@lru_cache(maxsize=256)
def _frozen(family: str, *arguments: float) -> Any:
    """SciPy takes a millisecond to make one, and a vector's entries ask for the same."""
    from scipy import stats

    return FAMILIES[family].scipy(stats, *arguments)


def _number(node: ast.expr) -> float:
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "log" and len(node.args) == 1:
        return math.log(_number(node.args[0]))
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
        return _number(node.left) / _number(node.right)
    return float(ast.literal_eval(node))


def parse(text: str) -> Prior:
    """Read "Family(a, b=...)" without running it. Raises ValueError, KeyError or the like if it is not that."""
    call = ast.parse(text.strip(), mode="eval").body
    if not isinstance(call, ast.Call):
        raise ValueError(text)
    family = ast.unparse(call.func)
    names = FAMILIES[family].arguments
    stated = dict(zip(names[: len(call.args)], map(_number, call.args), strict=True))
    stated |= {str(keyword.arg): _number(keyword.value) for keyword in call.keywords}
    if family == "TruncatedNormal":
        stated.setdefault("upper", math.inf)
    if set(stated) != set(names):
        raise ValueError(text)
    return Prior(family, {name: stated[name] for name in names})


def _from_pymc(variable: "TensorVariable") -> Prior:
    op = variable.owner.op
    name, family = {f.op: (name, f) for name, f in FAMILIES.items()}[op.name.lower()]
    inputs = op.dist_params(variable.owner)
    from pytensor.graph.traversal import ancestors, explicit_graph_inputs

    if list(explicit_graph_inputs(inputs)) or any(
        hasattr(a.owner and a.owner.op, "dist_params") for a in ancestors(inputs)
    ):
        raise ValueError("its arguments are not numbers")
    values = family.from_op(*(float(value.eval(mode="FAST_COMPILE")) for value in inputs))
    return Prior(name, dict(zip(family.arguments, values, strict=True)))


def checked_prior(name: str, stated: Stated, positive: bool = True) -> str:
    """The prior in its one spelling, or an error that lists the choices."""
    try:
        prior = parse(stated) if isinstance(stated, str) else _from_pymc(stated)
        usable = (
            prior.scipy().support()[0] >= 0
            if positive
            else prior.family in _REAL and prior.scipy().ppf(0.9) > -math.inf
        )
    except (ValueError, KeyError, SyntaxError, TypeError, AttributeError, ArithmeticError):
        usable = False
    if not usable:
        choices = (f"{key}({', '.join(f.arguments)})" for key, f in FAMILIES.items() if (key in _REAL) != positive)
        raise ModelError(
            f"The prior for {name}, {stated!r}, is not a known distribution on {'positive' if positive else 'all'} "
            f"numbers. Give one of {', '.join(choices)} with numbers as arguments, as text or from PyMC's .dist(). "
            "For any other, build your own PyMC model on the model's logp."
        )
    return str(prior)
