"""A run that is stopped, in any way, keeps what it has and goes on to the same results."""

import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from helpers import COMMAND, read_exactly

from mesa_ecology import InputError, PredatorPrey, load_checkpoint, resume, run
from mesa_ecology.cli import main
from mesa_ecology.experiments import single_run
from mesa_ecology.experiments.simulation import observers

SCENARIO = """model = "predator-prey"
seed = 5
until = 2500
methods = []
[[changes]]
time = 3
remove = {predator = 0.5}
[[changes]]
time = 2400
mixing = 0.5
"""
SAVING_OFTEN = (
    "from mesa_ecology.experiments import run_files; run_files.FIRST_SAVE = 0.1\n"
    "from mesa_ecology.cli import main; raise SystemExit(main())"
)


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "scenario.toml"
    path.write_text(SCENARIO)
    return path, run(path).series


@pytest.mark.slow
@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_a_stopped_run_goes_on_to_the_same_data(sent, status, scenario, tmp_path):
    command = [sys.executable, "-c", SAVING_OFTEN, "run", str(scenario[0]), "--out", str(tmp_path)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while not (tmp_path / "checkpoint.npz").exists():
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(sent)
        said = process.communicate()[1]
    reached = load_checkpoint(tmp_path / "checkpoint.npz").steps
    assert process.returncode == status and 0 < reached < 2500
    if sent != signal.SIGKILL:
        assert f"mesa-ecology resume {tmp_path}" in said
        assert read_exactly(tmp_path / "series.csv").equals(scenario[1][: reached + 1])
    assert main(["resume", str(tmp_path)]) == 0 and read_exactly(tmp_path / "series.csv").equals(scenario[1])
    with pytest.raises(InputError, match="has finished"):
        resume(tmp_path)


class CutShort(PredatorPrey):
    armed = True

    def step(self):
        if self.steps == 4 and CutShort.armed:
            raise KeyboardInterrupt
        super().step()


def test_a_run_whose_step_is_cut_short_keeps_its_data_and_seed(tmp_path, monkeypatch):
    with pytest.raises(KeyboardInterrupt):
        run(CutShort, size=30, until=8, methods=[], out=tmp_path)
    kept = read_exactly(tmp_path / "series.csv")
    monkeypatch.setattr(CutShort, "armed", False)
    assert len(kept) == 4 and resume(tmp_path, system=CutShort).series[:4].equals(kept)


def test_a_run_stopped_in_its_comparison_need_not_be_simulated_again(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(single_run, "compare_quietly", lambda *_: signal.raise_signal(signal.SIGINT) or time.sleep(5))
        run("contact", until=8, methods=[], out=tmp_path)
    assert load_checkpoint(tmp_path / "checkpoint.npz").steps == 8


@pytest.mark.slow
def test_endless_work_is_announced_without_a_terminal(tmp_path):
    with subprocess.Popen([*COMMAND, "--mixing", "1e9"], stderr=subprocess.PIPE, text=True, cwd=tmp_path) as process:
        said = next(line for line in process.stderr if "Compiling" not in line)
        process.kill()
    assert "each step will take roughly" in said and "days" in said


@pytest.mark.parametrize(("slow_steps", "is_announced"), [(1, False), (4, True)])
def test_a_wait_for_the_compiler_is_not_taken_for_the_pace(slow_steps, is_announced, monkeypatch, caplog):
    late, before_steps = [], observers.Progress.before_steps

    def slowly(self, model):
        stretch = before_steps(self, model)
        late.extend([30] * (model.steps < slow_steps))
        return stretch

    monkeypatch.setattr(observers.Progress, "before_steps", slowly)
    monkeypatch.setattr(observers, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + sum(late)))
    run("contact", until=200, methods=[])
    assert ("This run will take about" in caplog.text) == is_announced
