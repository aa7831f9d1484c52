"""The likelihood in PyTensor. The regressions are plain graphs on flat arrays, and the filter is an Op."""

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_windsde._checks import HOUR
from bayes_windsde._types import Floats, Mask
from bayes_windsde.data.segments import Segments
from bayes_windsde.inference.parameters import Values
from bayes_windsde.inference.protocol import Tensors
from bayes_windsde.numerics.tensors import TENSORS, tensor
from bayes_windsde.processes.latent.dynamics import NAMES
from bayes_windsde.processes.latent.likelihood import DynamicsLikelihood, MarginLikelihood
from bayes_windsde.processes.latent.margins import BETWEEN, Design, alone, measured, score
from bayes_windsde.processes.latent.ops import TobitFilter
from bayes_windsde.processes.latent.tobit import stepped


def _shared(array: np.ndarray) -> TensorVariable:
    """Compiled code then depends on neither the data's values nor their size."""
    return pytensor.shared(np.ascontiguousarray(array))


def _scores(design: Design, z: Floats, where: Mask, values: Tensors) -> tuple[TensorVariable, TensorVariable]:
    symbolic = Design(*({name: _shared(array) for name, array in part.items()} for part in design.at(where)))
    u, log_slope = score(TENSORS, _shared(z[where]), symbolic(values))
    return tensor(u), tensor(log_slope)


def _filtered(u: TensorVariable, side: Floats, hours: float, values: Tensors) -> TensorVariable:
    return TobitFilter()(u, _shared(side), pt.stack([values[name] for name in NAMES]), hours)


def joint(data: Segments, design: Design, values: Tensors) -> TensorVariable:
    """The symbolic `DynamicsLikelihood.pointwise`, differentiable in the margins too."""
    z, side, by_power = measured(data)
    u, log_slope = _scores(design, z, np.ones(z.shape, bool), values)
    densities = _filtered(u, stepped(side.T).T, data.step / HOUR, values)
    slopes = _shared(1.0 * (side == BETWEEN).ravel()) * (log_slope + _shared(by_power.ravel()))
    return densities + slopes.reshape(densities.shape)


def sampled(points: MarginLikelihood, dynamics: DynamicsLikelihood, mode: Values, values: Tensors) -> TensorVariable:
    """The symbolic `TwoStage.pointwise`."""
    (z, side, _), (u, sides, log_slope) = points.measured, dynamics.normal
    constant = log_slope.copy()
    constant[points.at] -= points.pointwise(mode)
    single = alone(TENSORS, *_scores(points.design, z, points.used, values), _shared(side[points.used]))
    places = np.ravel_multi_index(np.broadcast_arrays(*points.at), constant.shape)[points.used]
    densities = _filtered(_shared(u.ravel()), sides, dynamics.hours, values)
    return densities + _shared(constant.ravel())[_shared(places)].inc(points.share * single).reshape(densities.shape)
