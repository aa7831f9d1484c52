"""The paper's tables as plain rows, each with its figures `published`, by the `authors`' conventions and `printed`."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import WindSDEWarning
from bayes_windsde.paper import conventions, published
from bayes_windsde.paper.guesses import initial_guess
from bayes_windsde.processes.jacobi.model import Model

type Row = dict[str, Any]

MODELS = {"reverting": 1, "tracking": 2}


def with_product(params: Mapping[str, float]) -> dict[str, float]:
    """A product that is there already, such as a published one, stays."""
    return {"theta0_alpha": params["theta0"] * params["alpha"], **params}


def _maximum(data: Segments, dynamics: str = "tracking", proxy: str = "beta") -> Row:
    estimate = Model(dynamics, proxy, initial=False).mle(data)
    criteria = {"log_likelihood": estimate.log_likelihood, "aic": estimate.aic, "bic": estimate.bic}
    return with_product(estimate.params) | criteria | {"at_boundary": estimate.at_boundary}


def _shortfall(data: Segments, point: published.Point, maximum: Row) -> float:
    """How far the log-likelihood at a published theta0 and product lies under its maximum."""
    alpha = point.theta0_alpha / point.theta0
    there = Model(initial=False).log_likelihood(data, theta0=point.theta0, alpha=alpha)
    return maximum["log_likelihood"] - float(there.sum())


def guesses(sets: Mapping[str, Segments]) -> list[Row]:
    """The first line of Table 1."""
    return [
        {
            "days": name,
            "published": published.GUESSES[name]._asdict(),
            "authors": with_product(conventions.guess(data)),
            "printed": with_product(initial_guess(data)),
        }
        for name, data in sets.items()
    ]


def optima(sets: Mapping[str, Segments]) -> list[Row]:
    """The rest of Table 1."""
    rows = []
    for name, data in sets.items():
        ours = {"authors": conventions.maximum(data), "printed": _maximum(data)}
        for method, point in published.OPTIMA[name].items():
            gap = _shortfall(data, point, ours["printed"])
            rows.append({"days": name, "method": method, "published": point._asdict(), **ours, "shortfall": gap})
    return rows


def comparison(training: Mapping[str, Segments]) -> list[Row]:
    """Table 2."""
    return [
        {
            "model": MODELS[dynamics],
            "provider": provider,
            "proxy": proxy,
            "published": criteria._asdict(),
            "authors": conventions.maximum(training[provider], dynamics, proxy, provider),
            "printed": _maximum(training[provider], dynamics, proxy),
        }
        for (dynamics, proxy, provider), criteria in published.COMPARISON.items()
    ]


def providers(training: Mapping[str, Segments], compared: list[Row]) -> list[Row]:
    """Table 3, from Model 2's rows of Table 2."""
    rows = []
    for row in (row for row in compared if row["model"] == 2):
        point = published.PROVIDERS[row["provider"]]
        gap = _shortfall(training[row["provider"]], point, row["printed"])
        rows.append(row | {"published": point._asdict(), "shortfall": gap})
    return rows


def lead(train: Segments, compared: list[Row]) -> Row:
    """Model 2's lead in AIC over Model 1, both with the Beta proxy on provider A, and its standard error by day."""
    pair = {row["model"]: row for row in compared if (row["provider"], row["proxy"]) == ("A", "beta")}
    by_day = {}
    for dynamics, number in MODELS.items():
        params = {name: pair[number]["printed"][name] for name in ("theta0", "alpha")}
        by_day[number] = Model(dynamics, initial=False).log_likelihood(train, **params).sum("transition").values
    leads = {column: pair[1][column]["aic"] - pair[2][column]["aic"] for column in ("published", "authors", "printed")}
    error = float(2 * np.sqrt(len(train)) * np.std(by_day[2] - by_day[1]))
    return leads | {"standard_error": error, "width_bonus": conventions.width_bonus(train)}


def best_delta(data: Segments, theta0: float, alpha: float) -> float | None:
    """None where the first errors do not determine it."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", WindSDEWarning)
        try:
            return initial_guess(data, theta0=theta0, alpha=alpha)["delta"]
        except WindSDEWarning:
            return None


def delta(train: Segments) -> Row:
    """delta at the initial guess, at the paper's final theta0 and alpha, and jointly with them."""
    chosen, complete = train[conventions.delta_days(train)], conventions.for_complete_likelihood(train)
    theta0, alpha, printed_delta = (published.COMPLETE[name] for name in ("theta0", "alpha", "delta"))
    at_guess = published.GUESSES["training"]._asdict() | {"delta": published.DELTA_GUESS}
    joint = {"authors": Model().mle(complete), "printed": Model().mle(train)}
    given = [published.COMPLETE | {"delta": best_delta(days, theta0, alpha)} for days in (chosen, train)]
    cases: dict[str, tuple[Row, ...]] = {
        "guess": (at_guess, conventions.guess(train), initial_guess(train)),
        "given": (published.COMPLETE, *given),
        "joint": (published.COMPLETE, joint["authors"].params, joint["printed"].params),
    }
    table: Row = {
        name: dict(zip(("published", "authors", "printed"), map(with_product, points), strict=True))
        for name, points in cases.items()
    }
    shortfalls = {
        column: joint[column].log_likelihood
        - float(Model().log_likelihood(days, theta0=theta0, alpha=alpha, delta=printed_delta).sum())
        for column, days in (("authors", complete), ("printed", train))
    }
    return table | {"shortfall": shortfalls, "days": len(chosen)}
