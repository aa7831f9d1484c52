"""Priors that can be written down, so that a saved fit needs no pickle."""

import ast
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from bayes_windsde.errors import ModelError


class _Family(NamedTuple):
    """A PyMC distribution: its arguments, its twin in `scipy.stats`, and how its Op names and stores them."""

    arguments: tuple[str, ...]
    scipy: Callable[..., Any]
    op: str
    from_op: Callable[..., tuple[float, ...]] = lambda *values: values


_FAMILIES = {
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
}


class Prior(NamedTuple):
    family: str
    arguments: dict[str, float]

    def __str__(self) -> str:
        return f"{self.family}({', '.join(f'{k}={v!r}' for k, v in self.arguments.items() if v != math.inf)})"

    def scipy(self) -> Any:
        from scipy import stats

        return _FAMILIES[self.family].scipy(stats, *self.arguments.values())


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
    names = _FAMILIES[family].arguments
    given = dict(zip(names[: len(call.args)], map(_number, call.args), strict=True))
    given |= {str(keyword.arg): _number(keyword.value) for keyword in call.keywords}
    if family == "TruncatedNormal":
        given.setdefault("upper", math.inf)
    if set(given) != set(names):
        raise ValueError(text)
    return Prior(family, {name: given[name] for name in names})


def _from_pymc(variable: Any) -> Prior:
    op = variable.owner.op
    name, family = {f.op: (name, f) for name, f in _FAMILIES.items()}[op.name.lower()]
    inputs = op.dist_params(variable.owner)
    from pytensor.graph.traversal import ancestors, explicit_graph_inputs

    if list(explicit_graph_inputs(inputs)) or any(
        hasattr(a.owner and a.owner.op, "dist_params") for a in ancestors(inputs)
    ):
        raise ValueError("its arguments are not numbers")
    values = family.from_op(*(float(value.eval(mode="FAST_COMPILE")) for value in inputs))
    return Prior(name, dict(zip(family.arguments, values, strict=True)))


def _checked(name: str, given: Any) -> str:
    try:
        prior = parse(given) if isinstance(given, str) else _from_pymc(given)
        positive = prior.scipy().support()[0] >= 0
    except (ValueError, KeyError, SyntaxError, TypeError, AttributeError, ArithmeticError):
        positive = False
    if not positive:
        choices = ", ".join(f"{family}({', '.join(f.arguments)})" for family, f in _FAMILIES.items())
        raise ModelError(
            f"The prior for {name}, {given!r}, is not a known distribution on positive numbers. Give one of "
            f"{choices} with numbers as arguments, as text or from PyMC's .dist(). For any other, build your "
            "own PyMC model on Model.logp."
        )
    return str(prior)


@dataclass(frozen=True)
class Priors:
    """Independent priors, each a PyMC distribution from `.dist()` or its call as text.

    By default log theta0 ~ N(log 2, 1), log alpha ~ N(log 0.05, 1), log delta ~ N(log 0.25, 1) and
    log sigma ~ N(log 0.4, 0.4). A model uses only the priors of the parameters that it has.

    Examples
    --------
    >>> import bayes_windsde as bw
    >>> bw.Priors(theta0="Gamma(4, 2)", delta="LogNormal(log(1), 0.5)").theta0
    'Gamma(alpha=4.0, beta=2.0)'
    """

    theta0: Any = "LogNormal(log(2), 1)"
    alpha: Any = "LogNormal(log(0.05), 1)"
    delta: Any = "LogNormal(log(0.25), 1)"
    sigma: Any = "LogNormal(log(0.4), 0.4)"

    def __post_init__(self) -> None:
        for field in fields(self):
            given = getattr(self, field.name)
            if not (isinstance(given, str) and given == field.default):
                object.__setattr__(self, field.name, _checked(field.name, given))
