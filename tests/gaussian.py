"""The smallest process: independent normal errors. It shows what the protocol needs, and tests all that is generic."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import bayes_windsde as bw
from bayes_windsde.inference.model import BaseModel
from bayes_windsde.inference.parameters import Parameter
from bayes_windsde.inference.priors import parse
from bayes_windsde.inference.protocol import Process


class Gaussian(Process):
    name = "gaussian"
    parameters = (Parameter("bias", parse("Normal(0, 1)"), positive=False), Parameter("scale", parse("HalfNormal(1)")))

    def _standardised(self, values):
        return np.nan_to_num((self.data.observed - self.data.forecast - values["bias"]) / values["scale"])

    def pointwise(self, values):
        return self.used * (-0.5 * self._standardised(values) ** 2 - np.log(values["scale"] * np.sqrt(2 * np.pi)))

    def scores(self, values):
        z = self._standardised(values)
        gradients = np.column_stack([z.sum(axis=1), (z * z - self.used).sum(axis=1)]) / values["scale"]
        return self.by_segment(values), gradients

    def maker(self, draws, request):
        def day(i, seed):
            forecast = request.data.forecast[i, :, None]
            noise = np.random.default_rng(seed).standard_normal((len(forecast), request.paths))
            return np.clip(forecast + draws["bias"] + draws["scale"] * noise, 0, 1)

        return day


@dataclass(frozen=True)
class GaussianModel(BaseModel):
    process = Gaussian


def independent_errors(days):
    """Hourly days that follow one another, with a bias of 0.03 and a scale of 0.05."""
    rng, hours = np.random.default_rng(1), pd.date_range("2024-01-01", periods=24 * days + 1, freq="h")
    forecast = 0.5 + 0.2 * np.sin(np.arange(len(hours)) / 7)
    frame = pd.DataFrame({"actual": forecast + rng.normal(0.03, 0.05, len(hours)), "forecast": forecast}, hours)
    return bw.Segments.from_frame(frame)
