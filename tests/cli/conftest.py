import matplotlib.pyplot as plt
import pytest

from bayes_windsde.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        output = capsys.readouterr()
        assert ended.value.code == status, output.err
        assert not plt.get_fignums()
        return output

    return call
