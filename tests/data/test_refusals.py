"""Bad input gets an error that names the place, the cause and the remedy."""

import pytest

import bayes_windsde as bw

GOOD = "time,actual,forecast\n" + "".join(f"2021-01-01 {h:02}:00,{400 + h},{450 + h}\n" for h in range(24))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "wind.csv is empty"),
        ("time,actual,forecast\n", {}, "wind.csv has no rows"),
        ("<!DOCTYPE html><p>Log in", {}, "web page"),
        ('[{"time": 1', {}, "not a JSON table"),
        ("PK\x03\x04 cut short", {}, "cannot be unpacked"),
        ("PAR1 cut short", {}, "damaged Parquet"),
        (GOOD.replace("403", "about 403"), {}, 'row 5, column "actual": "about 403"'),
        (GOOD.replace("403", "1,403"), {}, "row 5 has more cells"),
        (GOOD.replace("403", '"403'), {}, "row 5: a quote"),
        (GOOD.replace("01 03:00", "32 03:00"), {}, 'row 5, column "time"'),
        (GOOD.replace("2021-01-01 00:00", "yesterday"), {}, 'row 2, column "time"'),
        (GOOD.replace("03:00", "02:00"), {}, "row 4 and wind.csv, row 5 give different values"),
        (GOOD.replace("03:00", "03:00Z"), {}, "row 5: some times have a UTC offset.*--tz"),
        (GOOD.replace("2021-01-01", "01/02/2021"), {}, 'row 2.*"01/02/2021.*--dayfirst'),
        (GOOD.replace(",4", ";1.4").replace(",", ";"), {}, 'row 2.*"1.450".*--decimal'),
        (GOOD.replace("actual", "forecast 2"), {}, 'could be "forecast 2", "forecast".*--forecast'),
        (GOOD, {"observed": "wind"}, 'no column "wind".*--observed.*1 "actual"'),
        (GOOD, {"observed": 2}, "both observed and forecast"),
        (GOOD, {"capacity": None}, "not fractions.*--capacity"),
        (GOOD, {"capacity": 300}, "over 110% of the capacity.*--capacity"),
        (GOOD, {"capacity": 1e6}, "never exceeds.*--capacity"),
        (GOOD, {"capacity": "-5"}, "positive number"),
        (GOOD, {"capacity": "sizes.csv"}, "No file matches"),
        (GOOD, {"capacity": {"2022-01-01": 1000}}, "after the data do"),
        (GOOD, {"tz": "Dublin"}, 'tz="Europe/Dublin"'),
        (GOOD, {"length": 24}, "with its unit"),
        (GOOD, {"length": "90min"}, "does not divide.*--length"),
        (GOOD, {"day_start": "25:00"}, "--day-start"),
        (GOOD, {"where": {"region": "north"}}, 'no column "region".*--where'),
        (GOOD, {"exclude": "01/02/2021"}, "year first"),
        (GOOD, {"exclude": "2021-01-01"}, "every segment is excluded"),
        (GOOD, {"encoding": "klingon"}, "--encoding"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals(tmp_path, text, options, message):
    (tmp_path / "wind.csv").write_text(text)
    with pytest.raises(bw.DataError, match=message):
        bw.read(tmp_path / "wind.csv", **{"capacity": 1000} | options)


def test_the_option_that_an_error_names_settles_it(tmp_path):
    (tmp_path / "wind.csv").write_text(GOOD.replace("2021-01-01", "01/02/2021").replace(",4", ";1.4"))
    options = {"capacity": 2000, "time": 0, "observed": 1, "forecast": 2}
    data = bw.read(tmp_path / "wind.csv", dayfirst="false", decimal=",", **options)
    assert (data.start[0].day, data.observed[0, 0]) == (2, 0.7)
