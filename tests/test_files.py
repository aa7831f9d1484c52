import os
import stat

import pytest
from ensembles import farm

import bayes_windsde as bw
from bayes_windsde._files import replacing

pytestmark = pytest.mark.skipif(os.name != "posix", reason="only POSIX files have these modes")


def mode(file):
    return stat.S_IMODE(file.stat().st_mode)


@pytest.mark.parametrize("earlier", [0o600, 0o640, 0o666, 0o400])
def test_a_replaced_file_keeps_its_mode_and_its_draft_lets_nobody_else_in(earlier, tmp_path):
    (file := tmp_path / "fit.nc").touch()
    file.chmod(earlier)
    with replacing(file) as draft:
        assert mode(draft) == earlier | 0o600
        draft.write_text("new")
    assert (mode(file), file.read_text()) == (earlier, "new")


@pytest.mark.parametrize("suffix", ["csv", "parquet", "nc"])
def test_no_writer_swaps_the_draft_for_an_open_one(suffix, tmp_path, monkeypatch):
    (file := tmp_path / f"paths.{suffix}").touch(0o600)
    drafts = []
    monkeypatch.setattr(os, "fsync", lambda handle: drafts.append(stat.S_IMODE(os.fstat(handle).st_mode)))
    bw.Scenarios(farm(paths=2)).save(file)
    assert drafts == [0o600] and mode(file) == 0o600 and file.stat().st_size


def test_a_new_file_gets_the_usual_mode_unless_its_forerunner_was_set_aside(tmp_path):
    (usual := tmp_path / "usual").touch()
    (aside := tmp_path / "old.stale").touch(0o600)
    for name, set_aside, expected in (("new", None, mode(usual)), ("old", aside, 0o600)):
        with replacing(tmp_path / name, set_aside) as draft:
            draft.write_text("new")
        assert mode(tmp_path / name) == expected
