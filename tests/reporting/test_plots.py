import numpy as np
import pandas as pd
import pytest

import bayes_windsde as bw
from bayes_windsde.inference.parameters import median

pytestmark = pytest.mark.slow


def test_the_fan_shows_the_bands_in_the_inputs_unit(fit, example):
    scenarios = fit.predict(example[:3], 200, random_seed=1)
    figure = bw.plot_bands(scenarios, 1, levels=[0.9])
    ax, capacity = figure.axes[0], example.capacity[1]
    assert ax.get_ylabel() == "Power (MW)"
    lines = [scenarios.paths[1].median("path").values, example.forecast[1], example.observed[1]]
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines], np.array(lines) * capacity)
    highest = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert highest == pytest.approx((scenarios.bands(0.9)["upper"].values[0, 1] * capacity).max())
    assert len(bw.plot_bands(scenarios).axes) == 3
    with pytest.raises(bw.ModelError, match="positions 0 to 2"):
        bw.plot_bands(scenarios, 7)


def test_residuals_of_the_true_model_are_standard(fit):
    z = fit.predictor.process.residuals(median(fit.predictor.draws))
    assert [np.nanmean(z), np.nanstd(z)] == pytest.approx([0, 1], abs=0.04)


def test_results_display_in_jupyter(fit, example):
    scenarios = fit.predict(example[[0, 2]], 50, random_seed=1)
    shown = {
        fit: "theta0_alpha",
        fit.model.mle(fit.data): "se_clustered",
        scenarios: "50 for each",
        scenarios.score(): "crps",
    }
    for result, words in shown.items():
        assert words in result._repr_html_()
        assert words in repr(result)
    assert isinstance(fit.summary(), pd.DataFrame)
