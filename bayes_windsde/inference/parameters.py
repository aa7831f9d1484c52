"""A process's parameters: their names and priors, and their values by name or as one flat vector."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.inference.priors import Prior

type Values = Mapping[str, Floats]
"""Parameters by name: each a number, or a vector if it has terms. Draws have one more axis in front."""


class Parameter(NamedTuple):
    """A number, or a vector with an entry for each of `terms`. An entry has `prior`, unless `by_term` gives it one."""

    name: str
    prior: Prior
    positive: bool = True
    terms: tuple[str, ...] = ()
    by_term: Mapping[str, Prior] = {}

    @property
    def priors(self) -> list[Prior]:
        """One for each entry."""
        return [self.by_term.get(term, self.prior) for term in self.terms] or [self.prior]

    @property
    def size(self) -> int:
        return len(self.terms) or 1

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.terms),) if self.terms else ()

    @property
    def dims(self) -> tuple[str, ...]:
        return (f"{self.name}_term",) if self.terms else ()

    @property
    def labels(self) -> list[str]:
        """Each entry's name, as ArviZ writes it."""
        return [f"{self.name}[{term}]" for term in self.terms] or [self.name]


class Layout:
    """Where each parameter stands in the flat vector that optimisers and samplers work on."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)
        self.names = [p.name for p in parameters]
        self.labels = [label for p in parameters for label in p.labels]
        self.coords = {dim: list(p.terms) for p in parameters for dim in p.dims}
        starts = accumulate((p.size for p in parameters), initial=0)
        self.places = {
            p.name: slice(at, at + p.size) if p.terms else at for p, at in zip(parameters, starts, strict=False)
        }

    def flat(self, values: Values) -> Floats:
        return np.concatenate([np.ravel(values[name]) for name in self.names], dtype=float)

    def named(self, flat: Floats) -> dict[str, Floats]:
        """The inverse of `flat`, along the last axis."""
        return {name: flat[..., place] for name, place in self.places.items()}


def draw(draws: Values, index: int | slice | np.ndarray) -> dict[str, Floats]:
    return {name: values[index] for name, values in draws.items()}


def median(draws: Values) -> dict[str, Floats]:
    return {name: np.median(values, axis=0) for name, values in draws.items()}


def count(draws: Values) -> int:
    return len(next(iter(draws.values())))
