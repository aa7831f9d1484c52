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


ROWS = [(f"2021-01-13 {hour:02}:00", 450 + hour) for hour in range(24)]
CELLS = "".join(f"<tr><td>{time}<td><b>{value}</b>" for time, value in ROWS)
PAGE = f"<table><tr><th>Time<th>Wind<br>forecast{CELLS}</table>"
TYPED = "C,x\nI,WIND,FORECAST,1,TIME,MW\n" + "".join(f"D,WIND,FORECAST,1,{time},{value}\n" for time, value in ROWS)


@pytest.mark.parametrize(
    "text",
    [
        PAGE,
        f'<?xml version="1.0"?><html><script>"<table>"</script><table><tr><td>Menu<td>{PAGE}</table></html>',
        f"<table><tr><td>Page<td>Size<tr><td>1<td>2</table>{PAGE}",
        TYPED + "C,END OF REPORT,26\n",
        f"sep=,\nWind report\n\n{TYPED}Total,,,,,11076\n",
        "I,NOTES,ALL,1,TEXT\nD,NOTES,ALL,1,none\nI,EMPTY,T,1,A,B\n" + TYPED,
        "H,Time,Forecast\nH,Date,MW\n" + "".join(f"D,{time},{value}\n" for time, value in ROWS) + "T,24 lines\n",
        "<TIME>,<FORECAST>\n" + "".join(f"{time},{value}\n" for time, value in ROWS),
    ],
    ids=[
        "bare",
        "nested",
        "two tables",
        "typed",
        "typed, with a title",
        "typed, three tables",
        "typed, with units",
        "no markup",
    ],
)
def test_containers(tmp_path, text):
    (tmp_path / "wind.xls").write_text(text)
    assert list(bw.read(tmp_path / "wind.xls", capacity=1000).forecast[0, :24]) == [value / 1000 for _, value in ROWS]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<?xml version="1.0"?><Workbook><Table><Row/></Table></Workbook>', "is XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "is XML"),
        (PAGE[:-15], "cut short"),
        (PAGE.replace("455", "4x5"), 'row 7, column "Wind forecast"'),
        (TYPED.replace("455", "4x5"), 'row 8, column "MW"'),
        ("Date," + ",".join(f"H{h}" for h in range(1, 25)) + "\n2021-01-13,5,4x5" + ",5" * 22, 'row 2, column "H2"'),
        ("Hour,Wind 2021-01-13,Wind 2021-01-14\n" + "".join(f"{h},5,6\n" for h in range(24)), "by its date alone"),
        ("Hour,2021-01-13,2021-01-14\n1,5,4x5\n" + "".join(f"{h},5,6\n" for h in range(2, 25)), 'row 2.*"2021-01-14"'),
        ("<table><tr><td>" * 50, "20 tables inside one another"),
        ("<table><tr><td colspan=999999999>1</table>", "5,000 columns"),
        ("<table><tr><td colspan=4000 rowspan=99999>1" + "<tr>" * 99 + "</table>", "cells in a sheet"),
        (TYPED * 100, "10,000 cells"),
        ("Date," + ",".join(map(str, range(1, 25))) + ("\n2021-01-13" + ",5" * 24) * 200, "4,000 rows"),
    ],
    ids=lambda value: value[:20],
)
def test_containers_that_are_refused(tmp_path, monkeypatch, text, message):
    for what, most in {"cells in a sheet": 10_000, "cells": 10_000, "rows": 4000}.items():
        monkeypatch.setitem(limits.MOST, what, most)
    (tmp_path / "wind.xls").write_text(text)
    with pytest.raises(bw.DataError, match=message):
        bw.read(tmp_path / "wind.xls", capacity=1000)
