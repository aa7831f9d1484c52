"""The log-likelihood of `Transitions` at given parameters, from the kernels and without PyTensor."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayes_windsde._types import Floats
from bayes_windsde.processes.jacobi.day_types import SHIFTS, WEIGHTS
from bayes_windsde.processes.jacobi.kernels import early_kernel, transition_kernel
from bayes_windsde.processes.jacobi.likelihoods import Key
from bayes_windsde.processes.jacobi.transitions import Transitions


class Params(NamedTuple):
    """Each a number or an array. No delta means no early transition; no sigma, one type of day."""

    theta0: Any
    g: Any
    delta: Any = None
    sigma: Any = None

    def each(self, function: Any) -> "Params":
        return Params(*(None if value is None else function(value) for value in self))


@dataclass(frozen=True)
class Evaluator:
    key: Key
    transitions: Transitions

    def _by_type(self, params: Params, summed: bool = True) -> list[tuple[Any, Any]]:
        """For each type of day, what the transition kernel and the early kernel return."""
        t = self.transitions
        theta0, g, delta, sigma = params.each(lambda value: np.asarray(value, dtype=float).ravel())
        results = []
        for product in [g] if sigma is None else [g * np.exp(sigma * shift) for shift in SHIFTS]:
            later = transition_kernel(self.key)(theta0, product, t.epsilon, t.observed, *t.table, summed)
            early = ()
            if delta is not None:
                early = early_kernel(self.key)(theta0, product, delta, t.epsilon, t.first_observed, t.opening)
            results.append((later, early))
        return results

    def typed(self, params: Params) -> Floats:
        """The (types, segments, transitions) log densities, the early transition first."""
        return np.stack([np.column_stack([*early[:1], later[0]]) for later, early in self._by_type(params, False)])

    def pointwise(self, params: Params) -> Floats:
        """The (segments, transitions) log density of each measurement, given its segment's earlier ones."""
        typed = self.typed(params)
        if params.sigma is None:
            return typed[0]
        so_far = np.logaddexp.reduce(np.log(WEIGHTS)[:, None, None] + typed.cumsum(axis=2))
        before = np.column_stack([np.full(len(so_far), np.logaddexp.reduce(np.log(WEIGHTS))), so_far[:, :-1]])
        return so_far - np.where(np.isfinite(before), before, 0.0)

    def by_segment(self, params: Params) -> Floats:
        totals = [later[0].sum(axis=1) + sum(early[:1]) for later, early in self._by_type(params)]
        return totals[0] if params.sigma is None else _mix(np.array(totals))[0]

    def type_probabilities(self, params: Params) -> Floats:
        """The (types, segments) probability of each type of day, given the segment's measurements."""
        return _mix(self.typed(params).sum(axis=2))[1]

    def scores(self, params: Params) -> tuple[Floats, Floats]:
        """Each segment's log-likelihood, and its (segments, parameters) gradient in the parameters present."""
        rows = []
        for later, early in self._by_type(params):
            sums = [part.sum(axis=1) for part in later]
            rows.append([a + b for a, b in zip([*sums, 0.0], early, strict=True)] if early else sums)
        typed = np.array(rows)
        if params.sigma is None:
            return typed[0, 0], typed[0, 1:].T
        total, share = _mix(typed[:, 0])
        typed[:, 2] *= np.exp(params.sigma * SHIFTS)[:, None]
        by_sigma = (share * typed[:, 2] * params.g * SHIFTS[:, None]).sum(axis=0)
        return total, np.column_stack([np.einsum("ks,kps->sp", share, typed[:, 1:]), by_sigma])


def _mix(totals: Floats) -> tuple[Floats, Floats]:
    """Sum the type of day out of (types, segments) log-likelihoods; also return its probabilities."""
    joint = np.log(WEIGHTS)[:, None] + totals
    total = np.logaddexp.reduce(joint)
    possible = np.isfinite(total)
    return total, np.where(possible, np.exp(joint - np.where(possible, total, 0.0)), WEIGHTS[:, None])
