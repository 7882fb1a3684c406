"""Sweeps and runs of the user's own names, keywords, reporters and files."""

import json
import shutil
import sys
import warnings

import pytest
from helpers import SAMPLES, python

from mesa_ecology import InputError, LatticeSystem, ModelWarning, PairEvent, PredatorPrey, Prey, SiteEvent, run, sweep
from mesa_ecology.experiments.figures import fonts
from mesa_ecology.experiments.recipes.source import Source
from mesa_ecology.experiments.storage.files import png_bytes
from mesa_ecology.experiments.workers import pool
from mesa_ecology.experiments.workers.packing import packed
from mesa_ecology.systems import memory

QUICK = {"until": 8, "seed": 1, "workers": 1, "methods": []}


def cells(frame):
    return frame.to_csv(header=False)


def named(*names):
    class Named(LatticeSystem):
        states = names
        birth: float = 4.0

        def events(self):
            yield PairEvent("spread", names[1::-1], (names[1], names[1]), self.birth / 4)
            yield SiteEvent("die", names[1], names[0], 1.0)

    return Named


@pytest.mark.parametrize(
    "states",
    [
        *(("empty", name) for name in ("settled", "seed", "runs", "engine", "note", "speed", "front", "birth")),
        ("extinct", "stable"),
        ("x_se", "x"),
        ("pair_x_x", "x"),
    ],
    ids=str,
)
@pytest.mark.slow
def test_a_states_name_changes_no_number(states):
    settings = {"size": 30, "until": 30, "seed": 1, "methods": ["pair"]}
    systems = named("empty", "plant"), named(*states)
    usual, odd = (sweep(system, {"birth": [3]}, replicates=2, workers=1, **settings) for system in systems)
    assert cells(odd.runs) == cells(usual.runs) and odd.plot().axes
    column = "birth_simulated" if states[1] == "birth" else states[1]
    assert odd.summary[column].tolist() == usual.summary["plant"].tolist()
    usual, odd = (run(system, **settings) for system in systems)
    assert cells(odd.table) == cells(usual.table)
    assert odd.table[states[1]].equals(usual.table["plant"])


def test_a_name_in_another_script_gets_a_font_or_a_warning(monkeypatch):
    figure = run(named("empty", "ウサギ"), size=30, until=2, methods=[]).plot()
    monkeypatch.setattr(fonts, "_family_with", lambda letter: None)
    with pytest.warns(ModelWarning, match="No installed font has 'ウサギ'"):
        png_bytes(figure, 20)


def test_many_states_leak_no_warning():
    with warnings.catch_warnings(action="error"):
        assert (
            len(run(named(*"abcdefghijklmnopqrstuvw"), lattice="ring", size=600, until=2, methods=[]).simulated) == 23
        )


class Hunted(Prey):
    def actions(self):
        return [*super().actions(), (self.model.quota, self.remove)]


class Hunting(PredatorPrey):
    agent_classes = (Hunted,)

    def __init__(self, quota=0.1, size=8, **keywords):
        self.quota = quota
        super().__init__(size=size, predation=0, **keywords)


def test_a_subclass_keeps_its_own_keywords_and_defaults(tmp_path):
    settings = QUICK | {"model_reporters": {"sites": lambda model: model.habitable_sites}, "out": tmp_path / "sweep"}
    summary = sweep(Hunting, {"quota": [0.0, 9.0]}, **settings).summary
    assert summary["prey"][0] > 0.4 > summary["prey"][1] == 0 and summary["sites"].tolist() == [64, 64]
    with pytest.raises(InputError, match="size was 8 and is now 9"):
        sweep(Hunting, {"quota": [0.0, 9.0]}, size=9, **settings)
    report = run(Hunting, quota=9, until=3, rng=1, methods=[], agent_reporters={"kind": "state"}, out=tmp_path / "run")
    assert (tmp_path / "run" / "agents.csv").exists() and report.series["prey"][3] == 0
    assert run(tmp_path / "run" / "run.json", system=Hunting).series.equals(report.series)


def test_a_record_made_with_own_agents_is_not_rerun_without_them(tmp_path):
    run("predator-prey", size=5, until=1, methods=[], agent_classes=[type("Shy", (Prey,), {})], out=tmp_path)
    with pytest.raises(InputError, match="was made with agent_classes"):
        run(tmp_path / "run.json")


AGENTS = """
RATE, TABLE = 0.01, [0.0]
def frailty():
    return RATE + TABLE[0]
class Frail(Prey):
    def actions(self):
        return [*super().actions(), (frailty(), self.remove)]
class Mine(PredatorPrey):
    agent_classes = (Frail,)
"""


def test_edited_agents_are_refused_but_comments_are_no_edit(tmp_path):
    def go(code):
        exec(code, names := {"Prey": Prey, "PredatorPrey": PredatorPrey, "__name__": "notebook"})
        return sweep(names["Mine"], size=6, out=tmp_path, **QUICK)

    assert go(AGENTS).runs.equals(go("# a remark\n" + AGENTS.replace("(Prey):", '(Prey):\n    "Dies."')).runs)
    for edit in (("0.01", "5.0"), ("RATE + ", "RATE - "), ("self.remove", "self.breed")):
        with pytest.raises(InputError, match="the code of Mine"):
            go(AGENTS.replace(*edit))
    with pytest.warns(ModelWarning, match="list, dict or array"):
        go(AGENTS.replace("[0.0]", "[1.0]"))


def test_a_sweep_of_the_first_release_extends_and_says_that_releases_are_mixed(tmp_path):
    folder = shutil.copytree(SAMPLES / "sweep-1", tmp_path / "sweep")
    with pytest.warns(ModelWarning, match="different releases: mesa-ecology 0.1.0; mesa-ecology 0.3"):
        runs = sweep(folder / "run.json", replicates=3, out=folder, workers=1).runs
    assert runs["release"].str.contains("0.1.0").tolist() == [True, True, False] * 2
    assert json.loads((folder / "run.json").read_text())["earlier_versions"][0]["mesa-ecology"] == "0.1.0"


def test_dask_workers_of_another_release_are_named():
    class Cluster:
        def run(self, *_, **__):
            return {"one": "0.1.0", "two": ImportError()}

    with pytest.warns(ModelWarning, match="workers have 0.1.0 or none"):
        pool._warn_of_other_releases(Cluster())


@pytest.mark.slow
def test_the_files_that_a_system_imports_travel_with_it(tmp_path):
    study = tmp_path / "study"
    study.mkdir()
    (study / "early_rates.py").write_text("def growth():\n    return 0.25\n")
    (study / "late_rates.py").write_text("DEATH = 0.5\n")
    (study / "meadow.py").write_text(
        "import early_rates\nfrom mesa_ecology import LatticeSystem, SiteEvent\n"
        "class Meadow(LatticeSystem):\n    states = ('empty', 'plant')\n    def events(self):\n"
        "        from late_rates import DEATH\n"
        "        return SiteEvent('a', *self.states, early_rates.growth()), SiteEvent('b', 'plant', 'empty', DEATH)\n"
    )
    source = Source.of(str(study / "meadow.py"))
    (tmp_path / "package").write_bytes(packed(source, source.user_code()))
    shutil.rmtree(study)
    sys.path.remove(str(study))
    code = "from mesa_ecology.experiments.workers.packing import unpacked\n"
    code += "print([event.rate for event in unpacked(open('package', 'rb').read()).system().events()])"
    assert python(code, cwd=tmp_path) == "[0.25, 0.5]\n"


@pytest.mark.slow
def test_workers_share_the_memory(monkeypatch):
    assert pool.local_executor(2).submit(memory.memory_limit).result() == memory.memory_limit() // 2
    monkeypatch.setattr(memory, "memory_limit", lambda: 3 * 10**8)
    with pytest.raises(InputError, match=r"2 runs at once would need .* Use fewer workers"):
        sweep("predator-prey", size=10_000, until=1, workers=2)
