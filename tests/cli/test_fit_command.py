import json

import pytest

import bayes_windsde as bw
from bayes_windsde.cli import main
from bayes_windsde.inference import diagnostics


@pytest.mark.parametrize("as_json", [False, True])
def test_a_failing_diagnostic_never_costs_the_fit(as_json, tmp_path, monkeypatch, capsys):
    def fail(*_, **__):
        raise ValueError("All tail values are the same")

    monkeypatch.setattr(bw.Fit, "diagnostics", fail)
    monkeypatch.setattr(diagnostics, "summary", fail)
    sizes = ["--draws", "10", "--tune", "20", "--chains", "1", "--seed", "1"]
    with pytest.raises(SystemExit) as ended:
        main(["fit", "--example", *sizes, "--out", str(tmp_path / "fit.nc"), *["--json"] * as_json])
    out, err = capsys.readouterr()
    assert ended.value.code == 0 and bw.load(tmp_path / "fit.nc").model == bw.Model()
    assert "The fit is saved. Its diagnostics could not be made (ValueError: All tail" in err
    assert len(json.loads(out)["diagnostics"]) == 2 if as_json else out.startswith("Saved to")
