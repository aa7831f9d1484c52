"""The likelihood in PyTensor. The regressions are plain graphs, and the filter is an Op."""

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_windsde._checks import HOUR
from bayes_windsde._types import Floats
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference.parameters import Values
from bayes_windsde.inference.protocol import Tensors
from bayes_windsde.numerics.tensors import TENSORS, tensor
from bayes_windsde.processes import day_types
from bayes_windsde.processes.latent.dynamics import dynamics
from bayes_windsde.processes.latent.likelihood import Courses, Points
from bayes_windsde.processes.latent.margins import BETWEEN, MISSING, Design, alone, measured, score
from bayes_windsde.processes.latent.ops import TobitFilter
from bayes_windsde.processes.latent.tobit import in_lanes


def _shared(array: Floats) -> TensorVariable:
    """Compiled code then depends on neither the data's values nor their size."""
    return pytensor.shared(np.ascontiguousarray(array))


def _scores(design: Design, z: Floats, values: Tensors) -> tuple[TensorVariable, TensorVariable]:
    symbolic = Design(*({name: _shared(array) for name, array in part.items()} for part in design))
    u, log_slope = score(TENSORS, _shared(z), symbolic(values))
    return tensor(u), tensor(log_slope)


def _in_turn(u: TensorVariable, side: Floats, hours: float, values: Tensors, segments: int) -> TensorVariable:
    """The scores' (segments, points) log densities, with the type of day summed out."""
    rates = dynamics(TENSORS, values, day_types.factors(values["sigma"], pt), hours).for_filter()
    types = len(day_types.SHIFTS)
    lanes = pt.broadcast_to(pt.stack(rates, axis=1)[..., None], (types, len(rates), u.shape[1]))
    typed = TobitFilter()(u, _shared(side), lanes)
    return day_types.tensor_in_turn([typed[k].T[:segments] for k in range(types)], pt)


def joint(data: Segments, design: Design, values: Tensors) -> TensorVariable:
    """The symbolic `Courses.pointwise`, differentiable in the margins too."""
    points = measured(data)
    u, log_slope = _scores(design, points.z, values)
    side = in_lanes(points.side.T, MISSING)
    lanes = pt.zeros(side.shape)[:, : len(data)].set(pt.where(_shared(points.side) < MISSING, u, 0.0).T)
    slope = pt.where(pt.eq(_shared(points.side), BETWEEN), log_slope + _shared(points.log_slope), 0.0)
    return _in_turn(lanes, side, data.step / HOUR, values, len(data)) + slope


def sampled(points: Points, courses: Courses, mode: Values, values: Tensors) -> TensorVariable:
    """The symbolic `Latent.pointwise`."""
    z, side, _ = points.measured
    at_mode = courses.log_slope.copy()
    at_mode[points.at] -= points.pointwise(mode)
    single = points.weight * pt.where(
        _shared(side) < MISSING, alone(TENSORS, *_scores(points.design, z, values), _shared(side)), 0.0
    )
    whole = _in_turn(_shared(courses.u), courses.side, courses.hours, values, len(z)) + _shared(at_mode)
    return whole[tuple(_shared(index) for index in np.broadcast_arrays(*points.at))].inc(single)
