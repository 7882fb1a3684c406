"""The folder that a command holds and writes."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

from mesa_ecology import run, sweep
from mesa_ecology.cli.app import main
from mesa_ecology.experiments.storage.folder import output_folder
from mesa_ecology.experiments.storage.records import read_file


def require_free_folder(folder, command, overwrite):
    with output_folder(folder, command, [], overwrite):
        pass


@pytest.fixture
def folder(tmp_path):
    tables = {"path": pd.DataFrame({"birth": [1.5]})}
    with output_folder(tmp_path, "hysteresis", ["hysteresis.png"], overwrite=False) as held:
        held.write_results({"model": "contact", "interval": (1, 2)}, tables, Figure((1, 1)))
    return tmp_path


def test_a_measurement_is_read_back(folder):
    assert sorted(path.name for path in folder.iterdir()) == ["hysteresis.png", "path.csv", "run.json"]
    assert read_file(folder / "run.json").keys == {"model": "contact", "interval": [1, 2]}


def test_only_the_same_command_may_overwrite(folder):
    require_free_folder(folder, "hysteresis", overwrite=True)
    with pytest.raises(ValueError, match="already exists"):
        require_free_folder(folder, "hysteresis", overwrite=False)
    with pytest.raises(ValueError, match="something other than threshold"):
        require_free_folder(folder, "threshold", overwrite=True)


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_other_commands_say_what_the_record_is(folder, command, capsys):
    assert main([command, str(folder / "run.json")]) == 2
    assert "measurement by the command 'hysteresis'" in capsys.readouterr().err


def test_a_second_command_is_refused_while_the_first_holds_the_folder(tmp_path):
    def second_command(model):
        with pytest.raises(ValueError, match="Another process is writing"):
            sweep("contact", out=tmp_path / "out")
        return 0.0

    run("contact", until=1, seed=1, methods=[], model_reporters={"zero": second_command}, out=tmp_path / "out")
    assert read_file(tmp_path / "out" / "run.json").keys["seed"] == 1


def test_bad_input_leaves_no_folder(tmp_path):
    with pytest.raises(ValueError, match="birth must be"):
        run("contact", birth=-1, out=tmp_path / "new" / "deeper")
    assert not list(tmp_path.iterdir())


def test_only_what_a_killed_command_left_half_written_is_cleared_away(tmp_path):
    theirs, ours = {".data.csv.partial", ".lock"}, ".series.csv.0123abcd.partial"
    for name in (*theirs, ours):
        (tmp_path / name).write_text("some")
    with output_folder(tmp_path, "run", [], overwrite=False) as held:
        held.begin({})
    assert {path.name for path in tmp_path.glob(".*") if path.read_text() == "some"} == theirs
