import contextlib
import errno
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest
from helpers import COMMAND, SMALL_MODELS, Epidemic, data, python, ran
from scipy import stats

from mesa_ecology.cli import main
from mesa_ecology.experiments import sweep
from mesa_ecology.experiments.sweeping import sweeps
from mesa_ecology.models import ContactProcess, PatchMigration, PredatorPrey
from mesa_ecology.systems import SiteEvent

SMALL = {"size": 600, "until": 40, "seed": 1, "methods": ["pair"]}
LONG = "sweep predator-prey --size 100 --vary mixing=0,0.5,1 --replicates 12 --until 400 --seed 1".split()
LONG += ["--methods", "gamma_n"]


def wait_for_runs(folder, count, process=None):
    deadline = time.monotonic() + 120
    while len(list(folder.glob("runs/*.json"))) < count:
        assert time.monotonic() < deadline and (process is None or process.poll() is None)
        time.sleep(0.01)


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-worker")
    assert main([*LONG, "--workers", "1", "--out", str(folder)]) == 0
    return (folder / "runs.csv").read_bytes()


@pytest.mark.slow
def test_a_killed_sweep_on_two_workers_goes_on_to_the_same_file(uninterrupted, tmp_path, capsys):
    arguments = [*LONG, "--workers", "2", "--out", str(tmp_path)]
    with subprocess.Popen([*COMMAND, *arguments]) as process:
        wait_for_runs(tmp_path, 3, process)
        assert main(arguments) == 2 and "Another process" in capsys.readouterr().err
        workers = psutil.Process(process.pid).children()
        process.kill()
    kept = {file: file.stat().st_mtime_ns for file in tmp_path.glob("runs/*.json")}
    assert 3 <= len(kept) < 36
    assert main(arguments) == 0 and (tmp_path / "runs.csv").read_bytes() == uninterrupted
    assert kept == {file: file.stat().st_mtime_ns for file in kept}
    assert not [worker for worker in workers if worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_file(uninterrupted, tmp_path):
    from distributed import Client

    dask, contact = [sys.executable, "-m", "dask"], str(tmp_path / "scheduler.json")
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", contact]
    with contextlib.ExitStack() as stack:

        def start(*command):
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        start(*dask, "scheduler", "--port", "0", *quiet)
        workers = [start(*dask, "worker", "--nthreads", "1", "--no-nanny", *quiet) for _ in range(2)]
        with Client(scheduler_file=contact, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        process = start(*COMMAND, *LONG, "--scheduler", address, "--out", "out")
        wait_for_runs(tmp_path / "out", 6, process)
        workers[0].kill()
        assert len(list(tmp_path.glob("out/runs/*.json"))) < 36
        assert process.wait(120) == 0
        assert (tmp_path / "out" / "runs.csv").read_bytes() == uninterrupted
        settings = {"size": 25, "until": 5, "seed": 1, "methods": []}
        assert sweep(Epidemic, scheduler=address, **settings).runs.equals(sweep(Epidemic, workers=1, **settings).runs)


def test_adding_values_and_replicates_leaves_earlier_rows_and_does_only_what_is_missing(tmp_path, monkeypatch):
    first = sweep("contact", {"birth": [5, 4]}, replicates=2, workers=1, out=tmp_path, **SMALL).runs
    calls, simulate = [], sweeps.simulate
    monkeypatch.setattr(sweeps, "simulate", lambda *arguments: calls.append(1) or simulate(*arguments))
    with ThreadPoolExecutor(2) as threads:
        more = sweep(
            ContactProcess,
            {"birth": [4.0, "12/2", 5]},
            replicates=3,
            executor=threads,
            out=tmp_path,
            **SMALL | {"seed": None},
        )
    assert len(calls) == 5 and more.runs["seed"].nunique() == 9
    assert first.merge(more.runs).equals(first)
    assert sweep(tmp_path / "run.json", workers=1).runs.equals(more.runs)


def test_the_summary_is_the_statistics_of_the_runs():
    result = sweep("contact", {"birth": [0.5, 5]}, replicates=4, workers=1, **SMALL)
    runs, row = result.runs[result.runs["birth"] == 5], result.summary.iloc[1]
    assert (row["occupied_ci_low"], row["occupied_ci_high"]) == pytest.approx(
        stats.ttest_1samp(runs["occupied"], 0).confidence_interval()
    )
    assert result.summary["extinct"].tolist() == [1, 0] and result.summary[
        "occupied_pair_long_run"
    ].tolist() == pytest.approx([0, 0.75])
    again = data(ran(ContactProcess(size=600, rng=runs["seed"].iloc[0]), 40))
    assert again["occupied"][10:].mean() == pytest.approx(runs["occupied"].iloc[0])


@pytest.mark.parametrize(("kind", "small"), SMALL_MODELS.items())
def test_every_model_can_be_swept_over_two_parameters(kind, small, tmp_path):
    first, second = [
        name
        for name, info in kind.system_type.describe().items()
        if info.kinds >= {float} and name not in (*small, "shares")
    ][:2]
    methods = ["mean_field"] if "size" in small else None
    result = sweep(kind, {first: [0.6, 0.9], second: [0.5]}, until=8, methods=methods, workers=1, out=tmp_path, **small)
    assert result.runs[[first, second]].to_numpy().tolist() == [[0.6, 0.5], [0.9, 0.5]] and result.failures.empty
    assert {"runs.csv", "summary.csv", "sweep.png", "run.json"} <= {file.name for file in tmp_path.iterdir()}


def test_entries_lists_and_names_can_be_varied():
    vary = {"death[1]": [0.1, 0.3], "movement": ["free", "vacancy"], "shares": [(0.2, 0.8)]}
    result = sweep(PatchMigration, vary, death=0.3, until=5, workers=1)
    assert result.summary["patch_2_ode_long_run"][2:].tolist() == pytest.approx([0.266631, 0.461146], abs=5e-7)
    assert result.plot().axes[0].images and result.runs["shares"][0] == "[0.2, 0.8]"


def test_fitted_methods_are_fitted_to_the_runs():
    row = sweep(PredatorPrey, size=80, until=200, replicates=2, methods=["gamma_e"], seed=1, workers=1).summary.iloc[0]
    assert row["prey_gamma_e"] == pytest.approx(row["prey"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"death": 2}, "death was 1.0 and is now 2.0"),
        ({"seed": 2}, "seed was 1"),
        ({"until": 41}, "until was 40"),
        ({"replicates": 1}, "it has 2 replicates"),
        ({"vary": {"birth": [6]}}, "it also has birth = 5"),
        ({"vary": {"death": [1]}}, "it varies birth"),
    ],
)
def test_a_different_experiment_is_refused(change, message, tmp_path):
    settings = SMALL | {"vary": {"birth": [5]}, "replicates": 2, "workers": 1, "out": tmp_path}
    sweep("contact", **settings)
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    with pytest.raises(ValueError, match=f"different experiment: {message}"):
        sweep("contact", **settings | change)
    assert before == {file: file.read_bytes() for file in tmp_path.rglob("*.*")}


def test_changed_rules_are_a_different_experiment(tmp_path):
    settings = {"vary": {"waning": [0.1]}, "size": 25, "until": 2, "methods": [], "workers": 1, "out": tmp_path}
    sweep(Epidemic, **settings)
    changed = type(
        "Epidemic",
        (Epidemic,),
        {"events": lambda self: [SiteEvent("x", "infected", "immune", 1)], "__module__": __name__},
    )
    with pytest.raises(ValueError, match="rules of Epidemic have changed"):
        sweep(changed, **settings)


def test_a_failed_run_is_reported_and_the_rest_go_on(tmp_path, capsys):
    from helpers import EPIDEMIC_FILE

    arguments = [
        "sweep",
        EPIDEMIC_FILE,
        *"--vary waning=-1,0.2 --size 25 --until 5 --methods none --workers 1 --out".split(),
        str(tmp_path),
    ]
    assert main(arguments) == 1
    assert "Failed: waning=-1.0, replicate=0" in capsys.readouterr().err
    assert "Event 'wane'" in pd.read_csv(tmp_path / "failures.csv")["error"][0]
    assert pd.read_csv(tmp_path / "runs.csv")["waning"].tolist() == [0.2]
    assert pd.read_csv(tmp_path / "summary.csv")["runs"].tolist() == [0, 1]


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_a_dying_process_fails_only_its_run(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os\n"
        "from mesa_ecology.experiments import sweep\n"
        "from mesa_ecology.models import StageStructured\n"
        "class Fatal(StageStructured):\n"
        "    def step(self):\n"
        "        os._exit(1) if self.system.fecundity == 30 else super().step()\n"
        "result = sweep(Fatal, {'fecundity': [20, 30, 40, 50]}, until=3, methods=[], workers=2)\n"
        "print(result.runs['fecundity'].tolist(), result.failures['error'].tolist())\n"
    )
    printed = python("import runpy; runpy.run_path('script.py', run_name='__main__')", cwd=tmp_path)
    assert "[20.0, 40.0, 50.0] ['RuntimeError: its process died" in printed


def test_a_full_disk_leaves_earlier_results_readable(tmp_path, monkeypatch, capsys):
    arguments = [
        *"sweep contact --size 600 --until 20 --seed 1 --methods none --workers 1 --out".split(),
        str(tmp_path),
        "--replicates",
    ]
    assert main([*arguments, "2"]) == 0
    earlier, room, fsync = (tmp_path / "runs.csv").read_bytes(), iter(range(2)), os.fsync

    def filling(file):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(file)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        assert main([*arguments, "5"]) == 1 and "No space left" in capsys.readouterr().err
    assert (tmp_path / "runs.csv").read_bytes() == earlier and len(list((tmp_path / "runs").iterdir())) == 3
    next((tmp_path / "runs").glob("*-0.json")).write_text("{dam")
    assert main([*arguments, "5"]) == 0 and (tmp_path / "runs.csv").read_bytes().startswith(earlier)
