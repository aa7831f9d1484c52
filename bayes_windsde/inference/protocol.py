"""What a process must offer. Everything else in the library is written against this alone."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from bayes_windsde._types import Floats, Integers, Json, Mask
from bayes_windsde.data.segments import Segments
from bayes_windsde.errors import ModelError
from bayes_windsde.inference import overlap
from bayes_windsde.inference.parameters import Layout, Parameter, Values
from bayes_windsde.predict.request import DayMaker, Request

if TYPE_CHECKING:
    import pandas as pd
    from pytensor.tensor import TensorVariable

    from bayes_windsde.inference.model import BaseModel

type Tensors = Mapping[str, TensorVariable]

NOTHING_TO_FIT = (
    "There is nothing to fit: no segment has a measurement with a forecast. "
    "Fit on measured history; a forecast alone is for predict."
)


class Learned(NamedTuple):
    """What a process saves beside its draws: JSON values, and (segment, time) arrays."""

    facts: Mapping[str, Json] = {}
    arrays: Mapping[str, Floats] = {}


@dataclass(frozen=True)
class Geometry:
    """How optimisers and NUTS should move. They see logs of positive parameters, and others as they are.

    Attributes
    ----------
    products
        Coordinates that replace a parameter by its product with another: {name: (replaced, other)}.
    ranges
        Where the search runs, by coordinate.
    starts
        Where it starts, by coordinate. By default, at the priors' medians.
    edge
        A coordinate whose maximum may lie at the low end of its range, and what that means.
    spines
        Coordinates along which the posterior may bend or be lopsided. NUTS moves where those are straightened.
    """

    products: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    starts: Sequence[Values] = ()
    edge: tuple[str, str] | None = None
    spines: Sequence[str] = ()
    target_accept: float = 0.8


class Block(Protocol):
    """Some parameters and their likelihood: all that an optimiser or NUTS needs. A whole `Process` is one."""

    @property
    def layout(self) -> Layout: ...
    @property
    def geometry(self) -> Geometry: ...
    @property
    def used(self) -> Mask: ...
    @property
    def weights(self) -> Floats: ...
    def total(self, flat: Floats) -> tuple[float, Floats]: ...
    def scores(self, values: Values) -> tuple[Floats, Floats]: ...


class Advice(NamedTuple):
    """A process's own part in the diagnostics. Each text is a whole sentence, or empty.

    Attributes
    ----------
    influence, paths, spread
        What else to try where single days sway the fit, where simulated paths differ from the history,
        and where the posterior is too narrow.
    bands
        What to know before using this model's bands at all.
    watched
        The quantities whose posterior sd is checked against their standard error clustered by segment.
    """

    influence: str = ""
    paths: str = ""
    spread: str = ""
    bands: str = ""
    watched: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Process[M: BaseModel](ABC):
    """A model bound to its training data.

    The likelihood is a product over segments, and within a segment over transitions: each gives the
    density of one measurement, given the segment's earlier ones. The abstract members are all that
    estimates, NUTS, criteria, prediction, the backtest and storage need.
    """

    name: ClassVar[str]
    """Stands in saved fits, so it never changes. A process of this package lives in `processes/<name>`."""

    takes_lower_bounds: ClassVar[bool] = False
    """Whether `data` keeps its curtailed measurements. Otherwise they are missing."""

    model: M
    data: Segments
    """In shares of the ceiling, if there is one."""

    @classmethod
    def learn(cls, model: M, data: Segments) -> Self:
        """Bind the model, and learn whatever is not sampled."""
        return cls(model, data)

    @classmethod
    def restore(cls, model: M, data: Segments, learned: Learned) -> Self:
        return cls(model, data)

    @property
    def learned(self) -> Learned:
        """What `restore` will be given."""
        return Learned()

    def __getstate__(self) -> dict[str, object]:
        """Tables and kernels are made again, so that a pickle stays small."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    # Parameters

    @property
    @abstractmethod
    def parameters(self) -> Sequence[Parameter]: ...

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.parameters)

    def with_derived[T](self, values: Mapping[str, T]) -> dict[str, T]:
        """The parameters and the numbers derived from them, in the order to show. It gets arrays or tensors."""
        return dict(values)

    @property
    def geometry(self) -> Geometry:
        return Geometry()

    # The likelihood

    @property
    def points(self) -> Integers:
        """The point of a segment at which each transition ends."""
        return np.arange(self.data.forecast.shape[1])

    @property
    def used(self) -> Mask:
        """Which (segments, transitions) count."""
        return ~np.isnan(self.data.observed + self.data.forecast)[:, self.points]

    @property
    def informative(self) -> Mask:
        """The segments whose likelihood depends on the parameters. Only they are observations to LOO."""
        return np.asarray(self.used.any(axis=1))

    @cached_property
    def weights(self) -> Floats:
        """What each segment's log-likelihood counts for: 1, or less where segments overlap in time.

        `Objective` applies them, so the members below leave them out.
        """
        return overlap.weights(self.data)

    @property
    def blocks(self) -> Mapping[str, Block]:
        """By name and in the order of `parameters`, parts whose posteriors are independent. Each has its own NUTS."""
        return {self.name: self}

    @abstractmethod
    def pointwise(self, values: Values) -> Floats:
        """The (segments, transitions) log densities of the power; 0 where not `used`."""

    @abstractmethod
    def scores(self, values: Values) -> tuple[Floats, Floats]:
        """Each segment's log-likelihood, and its (segments, entries of `layout`) gradient."""

    def by_segment(self, values: Values) -> Floats:
        return self.pointwise(values).sum(axis=1)

    def total(self, flat: Floats) -> tuple[float, Floats]:
        """The sum of `scores`, for the flat vector of `layout`. NUTS calls it at every step, from several threads."""
        with np.errstate(all="ignore"):
            heights, gradients = self.scores(self.layout.named(flat))
        return float(heights.sum()), gradients.sum(axis=0)

    def part(self, rows: Integers) -> Self:
        """The same likelihood on some of the segments."""
        facts, arrays = self.learned
        return self.restore(self.model, self.data[rows], Learned(facts, {k: v[rows] for k, v in arrays.items()}))

    def graph(self, values: Tensors) -> "TensorVariable":
        """`pointwise` in PyTensor, for `to_pymc`. `values` include the derived ones."""
        raise ModelError(f"{type(self.model).__name__} has no PyMC graph. Sample it without options for pymc.sample.")

    @property
    def needs_pymc(self) -> bool:
        """Sample `graph` through PyMC, even where `total` would do."""
        return False

    # Simulation

    @abstractmethod
    def maker(self, draws: Values, request: Request) -> DayMaker:
        """Simulate the request's segments. `draws` holds one draw for each path."""

    def replicate(self, values: Values, rng: np.random.Generator) -> Floats:
        """A (segments, transitions) draw of each measurement, given its segment's earlier measured ones."""
        raise ModelError(f"{type(self.model).__name__} cannot replicate single measurements. Use predict.")

    def residuals(self, values: Values) -> Floats | None:
        """Each transition's surprise in standard deviations, NaN where there is none. The report draws them."""
        return None

    # What further inputs do

    def provider_weights(self, draws: Values) -> "pd.DataFrame | None":
        """For `Fit.weights`, or None if only one forecast is used."""
        return None

    def weather_effects(self, draws: Values) -> "dict[str, pd.DataFrame]":
        """For `Fit.effects`."""
        return {}

    # Words

    @property
    def notes(self) -> list[str]:
        """What the likelihood does to the data, beyond what the reading says."""
        return []

    @property
    def advice(self) -> Advice:
        return Advice()

    @property
    def glossary(self) -> Mapping[str, tuple[str, str]]:
        """The unit and the meaning of each parameter and derived number."""
        return {}

    def differs(self, other: "AnyProcess") -> str | None:
        """Why this likelihood cannot be compared with another of the same data, and the remedy."""
        return None


type AnyProcess = Process[Any]
