import pandas as pd
import pytest
from ensembles import farm

import bayes_windsde as bw
from bayes_windsde.predict import outputs


@pytest.mark.parametrize(("tz", "written"), [(None, "2024-06-01 00:00:00"), ("Etc/GMT-2", "2024-06-01 00:00:00+02:00")])
def test_a_midnight_keeps_its_time_of_day(tz, written, tmp_path, capsys):
    scenarios = bw.Scenarios(farm(paths=2, tz=tz))
    for table in (outputs.bands(scenarios)[:1], outputs.energies(scenarios)):
        outputs.write_csv(table, tmp_path / "table.csv")
        outputs.write_csv(table, None)
        for text in ((tmp_path / "table.csv").read_text(), capsys.readouterr().out):
            assert text.splitlines()[1].startswith(f"{written},")


def test_a_wide_file_of_paths_writes_its_last_midnight_like_the_other_times(tmp_path):
    """pandas formats 100,000 cells at a time: here 24 rows, and then the closing midnight alone."""
    bw.Scenarios(farm(days=1, paths=4100)).save(tmp_path / "paths.csv")
    times = pd.read_csv(tmp_path / "paths.csv", usecols=["time"])["time"]
    assert times.tolist() == [str(time) for time in pd.date_range("2024-06-01", periods=25, freq="h")]
