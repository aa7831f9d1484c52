"""Archives, formats and their limits."""

import gzip
import zipfile

import openpyxl
import pytest
from tables import saved, table

import bayes_windsde as bw
from bayes_windsde.data.files import limits
from bayes_windsde.data.reader import source_files

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")


def test_an_export_with_no_rows_is_counted_and_bars_in_a_label_are_no_separator(tmp_path):
    saved(table().assign(area="BZN|DE"), tmp_path / "january.csv")
    saved(table()[:0], tmp_path / "february.csv")
    with pytest.warns(bw.WindSDEWarning, match="1 file with no rows"):
        assert len(bw.read(tmp_path / "*.csv", capacity=1000)) == 2


def test_source_files(tmp_path):
    for name in ("b.csv", "a [1].csv"):
        (tmp_path / name).touch()
    found = source_files([tmp_path / "a [1].csv", str(tmp_path / "*.csv")])
    assert [path.name for path in found] == ["a [1].csv", "b.csv"]


def test_sources_that_are_no_files(tmp_path):
    for source, message in (
        (tmp_path, "folder"),
        (tmp_path / "*.csv", "No file"),
        ([], "No file"),
        (3, "path"),
    ):
        with pytest.raises(bw.DataError, match=message):
            bw.read(source)


def test_packed_files_are_held_to_the_limit(tmp_path, monkeypatch):
    monkeypatch.setitem(limits.MOST, "bytes", 10_000)
    (tmp_path / "wind.gz").write_bytes(gzip.compress(b"1,2\n" * 5000))
    with zipfile.ZipFile(tmp_path / "wind.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("wind.csv", "1,2\n" * 5000)
    for name in ("wind.gz", "wind.zip"):
        with pytest.raises(bw.DataError, match="unpacked, is too large"):
            bw.read(tmp_path / name)


def test_a_stray_cell_in_a_far_corner_allocates_nothing(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "wind.xlsx")
    with pytest.raises(bw.DataError, match="too large"):
        bw.read(tmp_path / "wind.xlsx")
