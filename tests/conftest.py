import os
from collections import Counter
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import bayes_windsde as bw

matplotlib.use("Agg")

# Searched for doctests, it would be imported a second time, and register its model twice.
collect_ignore = ["gaussian.py"]


def pytest_collection_modifyitems(items):
    """Files with slow tests go first, so that the workers end together."""
    slow = Counter(item.path for item in items if item.get_closest_marker("slow"))
    items.sort(key=lambda item: (-slow[item.path], item.path))


@pytest.fixture(autouse=True)
def _figures_end_with_their_test():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("BAYES_WINDSDE_DATA")
    if not folder or not all((Path(folder) / part).is_dir() for part in ("uruguay", "operators")):
        reason = "the real data are absent: set BAYES_WINDSDE_DATA to a folder with uruguay/ and operators/"
        (pytest.fail if os.environ.get("BAYES_WINDSDE_REQUIRE_DATA") else pytest.skip)(reason)
    return Path(folder)


@pytest.fixture(scope="session")
def uruguay(real_data):
    """Provider A's (train, test)."""
    return bw.datasets.uruguay("A")


@pytest.fixture(scope="session")
def example():
    return bw.datasets.example()


@pytest.fixture(scope="session")
def fit(example):
    """The paper's model on the example's training days."""
    return bw.Model().sample(example.split()[0], draws=500, tune=300, random_seed=1, progressbar=False)


@pytest.fixture(scope="session")
def calibrated_fit(example):
    return bw.Model.calibrated().sample(example.split()[0], draws=500, tune=300, random_seed=1, progressbar=False)
