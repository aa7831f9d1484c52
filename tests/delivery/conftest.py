import shutil

import pytest
from mornings import InProcess, Plant, quick_sample

from bayes_windsde.inference.model import BaseModel


@pytest.fixture(scope="package", autouse=True)
def _quick_refits():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bayes_windsde.fleet.runners.Local", InProcess)
        patch.setattr(BaseModel, "sample", quick_sample)
        yield


@pytest.fixture(scope="package")
def _begun(tmp_path_factory, _quick_refits):
    plant = Plant(tmp_path_factory.mktemp("begun"))
    assert plant.deliver(59)["status"] == "delivered"
    return plant.out


@pytest.fixture
def plant(tmp_path, _begun):
    """A site that was fitted and delivered on day 59, which is 29 September."""
    shutil.copytree(_begun, tmp_path / "out")
    return Plant(tmp_path)
