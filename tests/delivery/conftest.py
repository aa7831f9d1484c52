import shutil
from contextlib import contextmanager

import pytest
from mornings import InProcess, Plant, quick_sample

from bayes_windsde.inference.model import BaseModel


@contextmanager
def quick_refits():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bayes_windsde.fleet.runners.Local", InProcess)
        patch.setattr(BaseModel, "sample", quick_sample)
        yield


@pytest.fixture(scope="module", autouse=True)
def _quick_refits():
    """For each module, since this folder is no package: a wider scope would outlast it."""
    with quick_refits():
        yield


@pytest.fixture(scope="session")
def _begun(tmp_path_factory):
    plant = Plant(tmp_path_factory.mktemp("begun"))
    with quick_refits():
        assert plant.deliver(59)["status"] == "delivered"
    return plant.out


@pytest.fixture
def plant(tmp_path, _begun):
    """A site that was fitted and delivered on day 59, which is 29 September."""
    shutil.copytree(_begun, tmp_path / "out")
    return Plant(tmp_path)
