"""Zones and units that are stated above the header, and files that are parsed together."""

import numpy as np
import pandas as pd
import pytest
from tables import by_time, offered, table

import bayes_windsde as bw

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")

JULY = table("2021-07-13")


def titled(path, title, frame=JULY):
    path.write_text(f"{title}\n{frame.to_csv(index=False)}")
    return path


@pytest.mark.parametrize(
    ("title", "tz", "hours"),
    [
        ("# Time zone: UTC", "Europe/London", 0),
        ("Timezone,UTC+02:00,", "Europe/London", 2),
        ("Zeitzone: Europe/Berlin", "UTC", 2),
        ("Site: Hill, Time zone: GMT-5, Owner: us", None, -5),
        ("Site:,Hill,Time zone:,+10:00", None, 10),
        ("All times are in CET", "Europe/London", 2),
        ("All times are in CET", "+01:00", 1),
        ("Timestamps in UTC", "Europe/Berlin", 0),
        ("Time zone: (UTC+01:00) Amsterdam", "Europe/Amsterdam", 2),
        ("Time zone: EST", "America/New_York", -4),
        ("Time zone: local", "Europe/London", 1),
        ("Exported 2021-08-02 09:12 UTC", "Europe/London", 1),
        ("Export time: 09:12 UTC", "Europe/London", 1),
    ],
)
def test_the_zone_in_a_title_holds_for_its_file(tmp_path, title, tz, hours):
    path = titled(tmp_path / "a.csv", title)
    data = bw.read(path, capacity=1000, tz=tz)
    for own in (data, bw.read(path, **data.reading.options)):
        assert by_time(own).index[0] == pd.Timestamp("2021-07-13", tz="UTC") - pd.Timedelta(hours=hours)


def test_tz_holds_for_the_file_that_states_none(tmp_path):
    titled(tmp_path / "a.csv", "Time zone: UTC", JULY[["time", "actual"]])
    titled(tmp_path / "b.csv", "", JULY[["time", "forecast"]])
    data = bw.read(tmp_path / "*.csv", capacity=1000, tz="Europe/Berlin")
    assert list(by_time(data).loc["2021-07-13 00:00"]) == pytest.approx([400, 452])
    assert "The title of a.csv states the zone" in repr(data)
    with pytest.warns(bw.WindSDEWarning, match="No zone is stated in b.csv"):
        bw.read(tmp_path / "*.csv", capacity=1000)


def test_files_of_one_layout_keep_their_own_zones(tmp_path):
    titled(tmp_path / "a.csv", "Time zone: UTC+1", JULY[:24].assign(time=JULY["time"] + pd.Timedelta("1h")))
    titled(tmp_path / "b.csv", "Time zone: UTC+2", JULY[24:].assign(time=JULY["time"] + pd.Timedelta("2h")))
    with pytest.raises(bw.DataError) as caught:
        bw.read(tmp_path / "*.csv", capacity=1000)
    found = by_time(bw.read(tmp_path / "*.csv", capacity=1000, **offered(caught.value)))
    np.testing.assert_allclose(found["forecast"], JULY["forecast"])
    assert found.index[0] == pd.Timestamp("2021-07-13", tz="UTC")


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("Units,kW,kW", "kW"),
        ("All values in MWh", "MWh"),
        ("Einheit: [kwh]", "kWh"),
        ("Wind output (GW)", "GW"),
        ("Capacity: 50 MW", ""),
        ("Rated power in kW: 2000", ""),
        ("Unit: WTG 1", ""),
        ("Prices in EUR/MWh", ""),
    ],
)
def test_the_unit_in_a_title(tmp_path, title, unit):
    assert bw.read(titled(tmp_path / "a.csv", f"{title}\n"), capacity=1000).unit == unit


def test_a_sheet_has_a_title_too(tmp_path):
    rows = [["Unit", "kW"], ["Time zone", "UTC"], list(JULY.columns), *JULY.astype(str).to_numpy()]
    page = "".join("<tr>" + "".join(f"<td>{cell}" for cell in row) for row in rows)
    (tmp_path / "a.xls").write_text(f"<table>{page}</table>")
    data = bw.read(tmp_path / "a.xls", capacity="1 MW")
    assert (data.unit, str(data.start.tz), data.observed[0, 0]) == ("kW", "UTC", 0.4)


@pytest.mark.parametrize(
    ("fault", "message"),
    [("4x5", 'day_2.csv, row 8, column "actual"'), ("4,5", "day_2.csv, row 8 has more cells")],
)
def test_an_error_among_many_files_names_its_own_file_and_row(tmp_path, fault, message):
    for day in range(4):
        frame = table(f"2021-07-1{day}", 24).astype(str)
        frame.loc[5, "actual"] = "FAULT" if day == 2 else "400"
        path = titled(tmp_path / f"day_{day}.csv", f"Report {day}", frame)
        path.write_text(path.read_text().replace("FAULT", fault).rstrip())
    with pytest.raises(bw.DataError, match=message):
        bw.read(tmp_path / "*.csv", capacity=1000)


@pytest.mark.parametrize("form", ["jQuery_17({});", "/**/ cb.done( {} )", "var data = {};", ")]}}',\n{}"])
def test_wrapped_json(tmp_path, form):
    (tmp_path / "a.js").write_text(form.format(JULY.to_json(orient="records", date_format="iso")))
    assert bw.read(tmp_path / "a.js", capacity=1000).forecast[0, 0] == 0.45


@pytest.mark.parametrize(("name", "page"), [("Üretim değeri", "cp1254"), ("Výroba větru", "cp852"), ("Vėjo", "cp1257")])
def test_a_given_name_tells_the_code_page(tmp_path, name, page):
    JULY.rename(columns={"actual": name}).to_csv(tmp_path / "a.csv", index=False, encoding=page)
    assert bw.read(tmp_path / "a.csv", capacity=1000, observed=name.lower()).reading.options["observed"] == name
