"""Two days of known values, written in one layout each, come back at their own times."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from tables import by_time, frame_read, offered, table

import bayes_windsde as bw

pytestmark = pytest.mark.filterwarnings("ignore::bayes_windsde.WindSDEWarning")

ZONE, HOUR = "Europe/Berlin", pd.Timedelta("1h")
SUMMER, SPRING, AUTUMN = "2024-06-13", "2024-03-30", "2024-10-26"


def intervals(day, step, hours_first=False):
    """Each has its bounds `a` and `b`, in UTC `u` and `v`, its number `n` in the day, its hour ending and forecast."""
    starts = pd.date_range(day, pd.Timestamp(day) + pd.Timedelta("2D"), freq=step, tz=ZONE, inclusive="left")
    rows = []
    for a, wall in zip(starts, starts.tz_localize(None).duplicated(keep=False), strict=True):
        size = HOUR if hours_first and a.day == starts[0].day else pd.Timedelta(step)
        number, rest = divmod(a - a.normalize(), size)
        if not rest:
            f, turn = 200 + 4 * len(rows), ("A" if a.dst() else "B") if wall else ""
            times = {"a": a, "b": a + size, "u": a.tz_convert("UTC"), "v": (a + size).tz_convert("UTC")}
            rows.append(SimpleNamespace(**times, n=number + 1, he=a.hour + 1, turn=turn, f=f, mwh=f * (size / HOUR)))
    return rows


def lines(header, form):
    return lambda rows: "\n".join([header, *(form(r) if callable(form) else form.format(**vars(r)) for r in rows)])


def grid(corner, row, column):
    def write(rows):
        cells = pd.DataFrame([(row(r), column(r), r.f) for r in rows], columns=[corner, "column", "value"])
        wide = cells.pivot(index=corner, columns="column", values="value")
        return wide.loc[cells[corner].unique(), cells["column"].unique()].to_csv()

    return write


def date(r):
    return f"{r.a:%Y-%m-%d}"


def two_tables(rows):
    form = "D,WIND,{0},1,{{a}},{1}".format
    kinds = (("FORECAST", "{f}"), ("ACTUAL", "500"))
    return "\n".join(lines(f"I,WIND,{name},1,TIME,MW", form(name, value))(rows) for name, value in kinds)


DAY = "{a:%Y-%m-%d},"
LAYOUTS = {
    "a zone column with UTC": (SUMMER, "1h", lines("Time,Zeitzone,forecast", "{u:%Y-%m-%d %H:%M},UTC,{f}")),
    "a zone column, winter first": (
        AUTUMN,
        "1h",
        lambda rows: lines("Time,Time Zone,forecast", "{a:%Y-%m-%d %H:%M},{a:%Z},{f}")(
            sorted(rows, key=lambda r: (r.a.day, r.a.hour, r.turn != "B"))
        ),
    ),
    "ends, as the periods show": (
        SPRING,
        "30min",
        lines("DATE_GMT,TIME_GMT,DAY,PERIOD,forecast", "{v:%Y-%m-%d,%H:%M}," + DAY + "{n},{f}"),
    ),
    "month first, beside uneven stamps": (
        SUMMER,
        "1h",
        lines(
            "TimestampUTC,Start,forecast", lambda r: f"{r.u:%m/%d/%Y %H}:{r.f % 53:02}:07,{r.a:%m/%d/%Y %H:%M},{r.f}"
        ),
    ),
    "an end joined to a word": (SUMMER, "1h", lines("DELIVERYEND,forecast", "{b},{f}")),
    "an end in Dutch": (SUMMER, "1h", lines("Eindtijd,forecast", "{b},{f}")),
    "a 'to' that is no end": (SUMMER, "1h", lines("Time (converted to CET),forecast", "{a},{f}")),
    "23:59 for midnight": (
        SUMMER,
        "1h",
        lines("Date,Ending,forecast", lambda r: f"{date(r)},{r.he}:00,{r.f}".replace("24:00", "23:59")),
    ),
    "hours that run to 23:00": (SPRING, "1h", lines("Date,Hour Ending,forecast", DAY + "{n:02}:00,{f}")),
    "hours that run to 25:00": (AUTUMN, "1h", lines("Date,Hour Ending,forecast", DAY + "{n:02}:00,{f}")),
    "1, 2, 2A, 3": (
        AUTUMN,
        "1h",
        lines("Date,Hour,forecast", lambda r: f"{date(r)},{'2A' if r.turn == 'A' else r.he},{r.f}"),
    ),
    "02:00, then 02a:00": (
        AUTUMN,
        "1h",
        lines("Date,Time,forecast", lambda r: f"{date(r)},{r.a:%H}{'a' * (r.turn == 'B')}:00,{r.f}"),
    ),
    "a range with a tilde": (SUMMER, "1h", lines("Date,Slot,forecast", DAY + "{a:%H:%M}\uff5e{b:%H:%M},{f}")),
    "a range from one past": (SUMMER, "1h", lines("Date,Slot,forecast", DAY + "{a:%H}:01-{b:%H:%M},{f}")),
    "a range in AM and PM": (SUMMER, "1h", lines("Date,Slot,forecast", DAY + "{a:%I %p} - {b:%I %p},{f}")),
    "a.m. and a zone": (SUMMER, "1h", lines("Time,forecast", "{a:%m/%d/%Y %I %p %Z},{f}")),
    "labelled periods": (SUMMER, "30min", lines("Date,SP,forecast", DAY + "SP{n:02},{f}")),
    "hours and their quarters": (
        AUTUMN,
        "15min",
        grid("Day", date, lambda r: f"Hour {r.he}{r.turn} Q{r.a.minute // 15 + 1}"),
    ),
    "a date of eight digits": (SUMMER, "1h", lines("Data,Ora,forecast", "{a:%Y%m%d},{n},{f}")),
    "an hour named like a forecast": (SUMMER, "1h", lines("Time,ForecastHourEnding,ForecastValue", "{a},{he},{f}")),
    "a column of units": (SUMMER, "30min", lines("time,forecast,unit", "{a},{mwh},MWh")),
    "a unit over a group": (SUMMER, "30min", lines(",Wind (MWh),\ntime,forecast,actual", "{a},{mwh},250")),
    "a title record": (SUMMER, "1h", lines("HDR,WIND", "W,X,Y,{a},{f}")),
    "two tables with one header": (SUMMER, "1h", two_tables),
    "a page that opens with any tag": (
        SUMMER,
        "1h",
        lambda rows: lines("<h5>Wind</h5><table><tr><th>time<th>forecast", "<tr><td>{a}<td>{f}")(rows) + "</table>",
    ),
    "a repeated hour in the last column": (
        AUTUMN,
        "1h",
        grid("Day", date, lambda r: f"{r.he % 24}:00" + " (DST)" * (r.turn == "B")),
    ),
    "one column a day, spring": (SPRING, "1h", grid("Hours", lambda r: f"{r.a:%H} - {r.he:02}", date)),
    "one column a day, autumn": (AUTUMN, "1h", lambda rows: grid("Hour", lambda r: r.n, date)(rows) + "Total,9e3,9e3"),
}


def assert_reads(source, rows, **keywords):
    data = bw.read(source, **{"capacity": "1000 MW", "tz": ZONE} | keywords)
    got = by_time(data)["forecast"] * 1000 / data.capacity[0, 0]
    # The 25th hour of a day belongs to no segment.
    kept = [r for r in rows if r.a - r.a.normalize() <= 24 * HOUR]
    np.testing.assert_allclose(got.reindex([r.u for r in kept]), [r.f for r in kept])
    return data


@pytest.mark.parametrize(("day", "step", "write"), LAYOUTS.values(), ids=LAYOUTS)
def test_layout(tmp_path, day, step, write):
    (tmp_path / "wind.csv").write_text(write(rows := intervals(day, step)), "utf-8")
    assert_reads(tmp_path / "wind.csv", rows)


@pytest.mark.parametrize(("unit", "value"), [("MW", "{f}"), ("MWh", "{mwh}")])
def test_numbered_periods_that_change_from_24_to_96(tmp_path, unit, value):
    rows = intervals(SPRING, "15min", hours_first=True)
    (tmp_path / "wind.csv").write_text(lines(f"Date,Period,forecast {unit}", DAY + "{n}," + value)(rows))
    assert "periods of 1 h on 1 day" in " ".join(repr(assert_reads(tmp_path / "wind.csv", rows)).split())


def test_a_last_day_that_stops_at_period_24_is_only_short(tmp_path):
    rows = intervals(SUMMER, "15min")[: 96 + 24]
    (tmp_path / "wind.csv").write_text(lines("Date,Period,forecast", DAY + "{n},{f}")(rows))
    assert_reads(tmp_path / "wind.csv", rows)


def test_lead_hours_do_not_make_stamps_ends(tmp_path):
    write = lines("time,lead hour,forecast", lambda r: f"{r.a},{r.a.hour or 24},{r.f}")
    (tmp_path / "wind.csv").write_text(write(rows := intervals(SUMMER, "1h")))
    assert_reads(tmp_path / "wind.csv", rows)


def test_an_offset_in_the_name_that_the_zone_contradicts(tmp_path):
    rows = intervals(SUMMER, "1h")
    write = lines("Time (UTC+1),forecast", lambda r: f"{r.u + HOUR:%Y-%m-%d %H:%M},{r.f}")
    (tmp_path / "wind.csv").write_text(write(rows))
    with pytest.warns(bw.WindSDEWarning, match="not always") as caught:
        bw.read(tmp_path / "wind.csv", capacity=1000, tz=ZONE)
    assert "not always" not in repr(assert_reads(tmp_path / "wind.csv", rows, **offered(caught[0].message)))


def test_a_column_of_units_that_changes_is_refused():
    with pytest.raises(bw.DataError, match='column "unit" gives the forecast values in MW and kW'):
        frame_read(table().assign(unit=["MW"] * 48 + ["kW"]))


@pytest.mark.parametrize("name", ["{:%d%b%Y_%H%M}.csv", "{:%Y%m%dT%H%M%z}.csv"])
def test_issue_times_in_names(tmp_path, name):
    rows, zone = intervals(SUMMER, "1h"), "America/New_York" if "%z" in name else ZONE
    for hours, value in ((-2, "{f}"), (2, "999")):
        issued = (rows[0].a + hours * HOUR).tz_convert(zone)
        (tmp_path / name.format(issued)).write_text(lines("time,forecast", "{a}," + value)(rows))
    assert_reads(tmp_path / "*.csv", rows[:24], issued="filename")


def test_an_issue_date_takes_its_time_of_day(tmp_path):
    rows = intervals(SUMMER, "1h")
    early = lines("Issue date,Issue time,time,forecast", "2024-06-12,18:00,{a},{f}")(rows)
    (tmp_path / "wind.csv").write_text(lines(early, "2024-06-13,08:00,{a},999")(rows))
    assert_reads(tmp_path / "wind.csv", rows[:24], day_start="00:00")


def test_where_prefers_the_exact_spelling(tmp_path):
    frame = pd.concat([table().assign(site="a"), table().assign(site="A", forecast=100.0)])
    for wanted, first in (("a", 0.45), ("A", 0.1), (["a", "A"], 0.55)):
        assert frame_read(frame, where={"site": wanted}).forecast[0, 0] == pytest.approx(first)
    # The measurements' file may spell the name otherwise than the forecast's.
    for role, site in (("actual", "NORTH"), ("forecast", "North")):
        table()[["time"]].assign(site=site, MW=table()[role]).to_csv(tmp_path / f"{role}.csv", index=False)
    data = bw.read(tmp_path / "*.csv", capacity=1000, where={"site": "North"})
    assert (data.observed[0, 0], data.forecast[0, 0]) == (0.4, 0.45)
