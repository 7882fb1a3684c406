import json
import os
import pty
import re
import signal
import subprocess
import time

import pandas as pd
import pytest
from helpers import COMMAND, EPIDEMIC_FILE, data, python, ran, read_exactly

from mesa_ecology.cli import main
from mesa_ecology.experiments import run
from mesa_ecology.models import PatchMigration, PredatorPrey
from mesa_ecology.systems.catalogue import CATALOGUE

SCENARIO = 'model = "predator-prey"\nseed = 3\nuntil = 5\nmethods = []\n\n[parameters]\nsize = 30\nmixing = "1/3"\n'


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def series(folder):
    return read_exactly(f"{folder}/series.csv")


def test_flags_alone_run_the_main_job_into_a_new_folder(tmp_path, capsys):
    assert main("--size 40x30 --mixing 1/2 --initial prey=1/3,predator=0.1 --until 30 --seed 7".split()) == 0
    (folder,) = (tmp_path / "results").iterdir()
    assert sorted(file.name for file in folder.iterdir()) == [
        "comparison.csv",
        "comparison.png",
        "run.json",
        "series.csv",
    ]
    assert series(folder).equals(
        data(ran(PredatorPrey(size=(40, 30), mixing=0.5, initial={"prey": 1 / 3, "predator": 0.1}, rng=7), 30))
    )
    printed = capsys.readouterr().out
    assert all(
        words in printed
        for words in ("correlation", "gamma_m*", "Fitted", "standard error", "Warning: The run is too short")
    )


@pytest.mark.parametrize(
    "arguments",
    [
        "predator-prey --habitat map.csv --boundary closed --no-neighbourhoods --methods none",
        "contact --size 50 --methods pair",
        "patches --shares 1/3,1/3,1/3 --migration 0,1,0;1,0,2;0,0,0 --cells 90",
        "competition --dispersal 1,3,9 --initial species_1=0.1,species_3=0.2",
        'invasion --kernel {"scipy":"gamma","args":[2]} --front-only',
        "invasion --kernel 0.5,1,4 --no-dispersal-noise",
        "stages --regulated survival --gif",
    ],
)
def test_a_record_reruns_to_the_same_numbers(arguments, tmp_path):
    (tmp_path / "map.csv").write_text("1,1,0,1\n1,1,1,1\n1,0,1,1\n")
    assert main(["run", *arguments.split(), "--until", "4", "--out", "first"]) == 0
    (tmp_path / "map.csv").unlink()
    record = json.loads((tmp_path / "first" / "run.json").read_text())
    entry = CATALOGUE[record["model"]]
    assert (
        list(record["parameters"]) == [*entry.system.model_fields, *entry.setup.model_fields]
        and record["versions"]["mesa"]
    )
    assert run("first/run.json").series.equals(series("first"))


def test_a_users_system_has_its_fields_as_flags_and_its_record_runs_no_code(capsys):
    assert main(["run", EPIDEMIC_FILE, *"--infection 5/2 --size 30 --until 5 --methods pair --out first".split()]) == 0
    assert main("run first/run.json --out second".split()) == 2
    assert "--system FILE.py:Epidemic" in capsys.readouterr().err
    assert main(["run", "first/run.json", "--system", EPIDEMIC_FILE, "--out", "second"]) == 0
    assert series("second").equals(series("first"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run predator-prey --mixing -1", "mixing must be a finite number, at least 0"),
        ("run predator-prey --mixing nan", "mixing must be a finite number"),
        ("run predator-prey --mixing 0,5", "mixing must be a finite number"),
        ("run predator-prey --mixng 1", "--mixing"),
        ("run predator-pray", "Did you mean 'predator-prey'"),
        ("run predator-prey --until 0", "until must be a whole number, at least 1"),
        ("run predator-prey --seed -1", "seed must be"),
        ("run predator-prey --methods piar", "Did you mean 'pair'"),
        ("run predator-prey --transient 5000", "transient must be less than until"),
        ("run predator-prey --size 100000", "limit"),
        ("run predator-prey --habitat missing.csv", "Cannot read missing.csv"),
        ("run stages --fecundity 1e9 --juvenile-weight 0 --adult-weight 0", "the limit is"),
        ("run missing.py:Thing", "There is no file missing.py"),
        ("run missing.toml", "Cannot read missing.toml"),
        ("run contact --until 1e12", "rows of data would need"),
        ("run predator-prey --mixing 1e308", "Use lower rates"),
        ("run patches --migration 1e300", "Use lower rates"),
        ("run contact --until many", "not a whole number"),
        ("resume nowhere", "Cannot read"),
        ("run", "needs a model"),
        ("sweep contact --vary birth=1,-1", "birth must be"),
        ("sweep contact --vary brith=1,2", "Did you mean 'birth'"),
        ("sweep contact --vary birth", "like --vary"),
        ("sweep contact --vary birth=0:1:x", "low:high:count"),
        ("sweep contact --vary birth=1 --birth 2", "both fixed and varied"),
        ("sweep contact --vary birth=1 --workers 0", "workers must be"),
        ("sweep patches --vary death=1 --cells 1", "with no cell"),
        ("reproduce matsuoak", "Did you mean 'matsuoka'"),
        ("serve missing.py:Thing", "There is no file"),
        ("serve --port 99999", "Cannot listen"),
        ("swep", "sweep"),
    ],
)
def test_bad_input_gives_status_2_and_writes_nothing(arguments, message, tmp_path, capsys):
    assert main(arguments.split()) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_earlier_results_are_replaced_only_when_asked():
    arguments = "run patches --until 3 --out here --seed".split()
    assert main([*arguments, "1"]) == 0 and main([*arguments, "2"]) == 2
    assert series("here").equals(data(ran(PatchMigration(rng=1), 3)))
    assert main([*arguments, "2", "--overwrite"]) == 0 and series("here").equals(data(ran(PatchMigration(rng=2), 3)))
    assert main("sweep patches --until 3 --out here".split()) == 2


@pytest.mark.parametrize(
    "content", [SCENARIO.encode(), SCENARIO.encode("utf-8-sig"), SCENARIO.replace("\n", "\r\n").encode("utf-16")]
)
def test_a_scenario_is_read_as_meant(content, tmp_path):
    (tmp_path / "scenario.toml").write_bytes(content)
    assert run("scenario.toml").series.equals(data(ran(PredatorPrey(size=30, mixing=1 / 3, rng=3), 5)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("until", "untill"), "Did you mean 'until'"),
        (("mixing", "mixin"), "Did you mean 'mixing'"),
        (('"1/3"', "1/3"), "line 8.*need quotes"),
        (("predator-prey", "evil.py:Code"), "never runs code"),
    ],
)
def test_a_mistake_in_a_scenario_is_explained(change, message, tmp_path):
    (tmp_path / "scenario.toml").write_text(SCENARIO.replace(*change))
    (tmp_path / "evil.py").write_text("raise SystemExit")
    with pytest.raises(ValueError, match=message):
        run("scenario.toml")


def test_a_scenario_finds_its_maps_beside_it_and_flags_override_it(tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study" / "map.csv").write_text("1,1\n0,1\n")
    (tmp_path / "study" / "sweep.toml").write_text(
        SCENARIO.replace("size = 30", 'habitat = "map.csv"') + '[vary]\npredation = [1, "1/2"]\n'
    )
    assert main("sweep study/sweep.toml --replicates 2 --workers 1 --out out".split()) == 0
    assert pd.read_csv("out/runs.csv")["predation"].tolist() == [1, 1, 0.5, 0.5]
    assert main(["run", "study/sweep.toml"]) == 2


def test_users_text_stays_text(tmp_path, capsys):
    (tmp_path / "odd.py").write_text(
        "from mesa_ecology.systems import LatticeSystem, SiteEvent\n"
        "class Odd(LatticeSystem):\n"
        "    states = ('=1+1', r'$\\bad{$ [/b] <i>')\n"
        "    label: str = 'x'\n"
        "    def events(self):\n"
        "        yield SiteEvent('on', *self.states, 1)\n"
        "        yield SiteEvent('off', *self.states[::-1], 1)\n"
    )
    assert main("run odd.py:Odd --size 30 --until 3 --out run".split()) == 0
    assert list(series("run"))[1:3] == ["'=1+1", "$\\bad{$ [/b] <i>"] and "[/b] <i>" in capsys.readouterr().out
    assert main("sweep odd.py --vary label=@cmd,$^$,1/2 --size 30 --until 3 --workers 1 --out sweep".split()) == 0
    assert pd.read_csv("sweep/runs.csv")["label"].tolist() == ["'@cmd", "$^$", "1/2"]


def test_help_names_each_field_without_importing_mesa():
    code = "import sys; from mesa_ecology.cli import main; main(['run', 'stages', '--help'])\n"
    code += "print({'mesa', 'numba'} & sys.modules.keys())"
    printed = python(code, env=os.environ | {"PYTHONUTF8": "1"})
    assert "--juvenile-survival" in printed and "σ₁" in printed and "set()" in printed


@pytest.mark.parametrize("arguments", ["--size 4000", "--size 200 --engine agents"])
@pytest.mark.slow
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_run(arguments, tmp_path):
    screen, terminal = pty.openpty()
    command = [*COMMAND, *arguments.split(), "--until", "1000000"]
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        while not re.search(rb"[1-9]\d*/1000000", shown):  # any step; the bar may skip some
            shown += os.read(screen, 1000)
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130  # how soon is measured in benchmarks/startup.py
    assert b"Traceback" not in os.read(screen, 10_000) and list(tmp_path.glob("results/*/run.json"))
    os.close(screen)


def test_whole_numbers_may_have_exponents_and_rounding_is_said(capsys):
    assert main("run patches --cells 1e6 --seed 1.5 --until 2.7 --methods none --out here".split()) == 0
    assert series("here").equals(data(ran(PatchMigration(cells=10**6, rng=2), 3)))
    assert "Warning: --until takes a whole number, so 2.7 is read as 3." in capsys.readouterr().err


@pytest.mark.slow
def test_overwriting_leaves_nothing_of_the_earlier_run(tmp_path):
    arguments = "run stages --until 2 --methods none --out here".split()
    assert main([*arguments, "--gif"]) == 0 and main([*arguments, "--overwrite"]) == 0
    assert not (tmp_path / "here" / "animation.gif").exists()
