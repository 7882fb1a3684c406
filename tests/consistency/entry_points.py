"""Every way of asking for an answer. Each takes a `Case`, in an empty working folder, and checks what it gets."""

import json
import runpy
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from awkward_models import CHANGE_AT, FIRST_RATIO, UNTIL, case_of
from helpers import data, read_exactly

import mesa_ecology as me
from mesa_ecology.cli import main
from mesa_ecology.dashboard.page import pages
from mesa_ecology.dashboard.page.session import PageState
from mesa_ecology.systems.parameters.typed_values import show_value

SEED = 1
RUN = {"until": UNTIL, "seed": SEED, "engine": "fast"}


def go_on(case, model, until=UNTIL):
    """Drive a model by hand, as a user's script does."""
    if model.time <= CHANGE_AT < until:
        model.run_until(CHANGE_AT)
        model.change(**case.later)
    model.run_until(until)
    return model


def by_hand(case, seed=SEED, until=UNTIL):
    return go_on(case, case.build(rng=seed, engine="fast"), until)


def assert_same_run(case, series):
    assert series.equals(data(by_hand(case)))


def assert_right_means(case, simulated, long_run):
    assert simulated == pytest.approx(case.density, abs=1.5 * case.noise)
    assert long_run == pytest.approx(case.density, abs=1e-3)


def assert_right_table(case, table):
    assert_right_means(case, table[f"{case.column}_simulated"][0], table[f"{case.column}_long_run"][0])


def in_a_file(case):
    """Return "FILE.py:Class", for commands that take code only so."""
    made = f"awkward_models.case_of({case.kind!r}, {sorted(case.traits)})"
    Path("mine.py").write_text(f"import awkward_models\n\n{case.target.__name__} = {made}.target\n")
    return f"mine.py:{case.target.__name__}"


def with_maps_in_files(keywords):
    files = {}
    for name, value in keywords.items():
        if isinstance(value, np.ndarray):
            np.save(files.setdefault(name, f"{name}.npy"), value)
        elif isinstance(value, pd.DataFrame):
            value.to_csv(files.setdefault(name, f"{name}.csv"), index=False)
    return keywords | files


def scenario_file(case, keywords, **settings):
    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f'"{key}" = {toml(item)}' for key, item in value.items()) + "}"
        return "[" + ", ".join(map(toml, value)) + "]" if isinstance(value, list | tuple) else json.dumps(value)

    name = case.target.command if case.target.__module__.startswith("mesa_ecology") else case.target.__name__
    keys = {"model": name, **settings, "parameters": with_maps_in_files(keywords), "changes": case.changes}
    Path("study.toml").write_text("\n".join(f"{key} = {toml(value)}" for key, value in keys.items()))
    return "study.toml"


def command(capsys, *words):
    if main([str(word) for word in words]):
        raise me.InputError(capsys.readouterr().err)


def python(case, capsys):
    series = data(by_hand(case))
    assert series["time"].iloc[-1] == case.end
    assert series[case.column][20:].mean() == pytest.approx(case.density, abs=1.5 * case.noise)


def agents(case, capsys):
    case = case_of(case.kind, case.traits, side=20)
    report = me.run(
        case.target, methods=[case.method], changes=case.changes, **RUN | {"engine": "agents"}, **case.keywords
    )
    assert_right_table(case, report.table)


def compare(case, capsys):
    assert_right_table(case, me.compare(by_hand(case), [case.method]).table)


def run(case, capsys):
    report = me.run(case.target, methods=[case.method], changes=case.changes, **RUN, **case.keywords)
    assert_same_run(case, report.series)
    assert_right_table(case, report.table)


def scenario(case, capsys):
    assert_same_run(case, me.run(scenario_file(case, case.keywords, **RUN), system=case.target, methods=[]).series)


def flags(case, capsys):
    """Entries and changes have no flags, so they come from a scenario; and a flag would replace a whole value."""
    names = {key.partition("[")[0] for key in case.keywords if "[" in key}
    entries = {key: value for key, value in case.keywords.items() if key.partition("[")[0] in names}
    given = with_maps_in_files({key: value for key, value in case.keywords.items() if key not in entries})
    words = [f"--{name.replace('_', '-')}={show_value(value)}" for name, value in given.items()]
    study = scenario_file(case, entries, **RUN)
    command(capsys, "run", study, "--system", in_a_file(case), *words, "--methods", case.method, "--out", "out")
    assert_same_run(case, read_exactly("out/series.csv"))
    assert_right_table(case, pd.read_csv("out/comparison.csv"))


def record(case, capsys):
    me.run(case.target, methods=[], changes=case.changes, out="out", **RUN, **with_maps_in_files(case.keywords))
    for file in [*Path().glob("*.npy"), *Path().glob("*.csv")]:
        file.unlink()
    assert_same_run(case, me.run("out/run.json", system=case.target).series)


def checkpoint(case, capsys):
    for time in (CHANGE_AT - 2, CHANGE_AT + 2):
        me.save_checkpoint(by_hand(case, until=time), f"{time}.npz")
        assert_same_run(case, data(go_on(case, me.load_checkpoint(f"{time}.npz", system=case.target))))


def resume(case, capsys):
    stops = [CHANGE_AT - 2, CHANGE_AT + 2]

    def interrupt(model):
        if stops and model.steps == stops[0]:
            stops.pop(0)
            signal.raise_signal(signal.SIGINT)
        return 0.0

    code = {"model_reporters": {"zero": interrupt}}
    with pytest.raises(KeyboardInterrupt):
        me.run(case.target, methods=[case.method], changes=case.changes, out="out", **RUN, **case.keywords, **code)
    while True:
        try:
            report = me.resume("out", system=case.target, **code)
            break
        except KeyboardInterrupt:
            continue
    assert_same_run(case, report.series.drop(columns="zero"))
    assert_right_table(case, report.table)


def sweep(case, capsys):
    settings = {"methods": [case.method], "changes": case.changes, "workers": 1, "out": "out", **RUN}
    values = [3 * case.threshold, FIRST_RATIO * case.threshold]
    me.sweep(case.target, {case.parameter: values[:1]}, **settings, **case.fixed)
    found = me.sweep("out/run.json", {case.parameter: values}, system=case.target, workers=1, out="out")
    row, name = found.summary.iloc[1], case.column
    assert found.failures.empty
    assert_right_means(case, row[name], row[f"{name}_{case.method}_long_run"])
    single = me.compare(by_hand(case, seed=int(found.runs["seed"][1])), [])
    assert row[name] == single.simulated.loc[name, "mean"]


def branches(case, capsys):
    model = case.build(rng=SEED)
    options = {"initial": {name: model.observed[name] for name in model.system.columns}}
    if "holes" in case.traits:
        options["habitat"] = model.states >= 0
    interval = (0.5 * case.threshold, 3 * case.threshold)
    assert_right_branches(case, me.branches(model.system, case.parameter, interval, case.method, **options))


def assert_right_branches(case, frame):
    alone = frame[(frame[case.column] > 1e-3) & (frame.get("rival", 0) == 0)]
    assert len(alone) > 3
    np.testing.assert_allclose(alone[case.column], alone["value"].map(case.density_at), atol=1e-4)


def measured(measure, case, interval, *population, **settings):
    """Changes reach a measurement only in a scenario."""
    model, given = case.target, case.fixed
    if case.changes:
        model, given = scenario_file(case, given), {"system": case.target}
    methods = [case.method]
    return measure(model, case.parameter, interval, *population, seed=SEED, methods=methods, **settings, **given)


def threshold(case, capsys):
    interval = (0.5 * case.threshold, 2 * case.threshold)
    found = measured(me.threshold, case, interval, seconds=0.2, workers=1, out="out")
    assert (found.population, found.persists) == (case.column, "above")
    assert found.value == pytest.approx(case.threshold, rel=0.15)
    if "seasons" in case.traits:
        assert "change with time" in found.table["note"][1]
    else:
        assert found.table["threshold"][1] == pytest.approx(case.threshold, rel=1e-3)


def hysteresis(case, capsys):
    interval = (0.25 * case.threshold, 4.75 * case.threshold)
    found = measured(me.hysteresis, case, interval, points=3, dwell=48, engine="fast", out="out")
    right = found.table[case.parameter].map(case.density_at)
    assert not found.loops
    np.testing.assert_allclose(found.table[case.column], right, atol=1.5 * case.noise)
    if "seasons" in case.traits:
        assert "change with time" in " ".join(found.notes)
    else:
        assert_right_branches(case, found.branches[case.method])
    assert me.hysteresis("out/run.json", system=case.target, methods=[]).table.equals(found.table)


def viability(case, capsys):
    """A replicate is the run of its seed. The floor lies just under both the start and the settled density."""
    study = scenario_file(case, case.keywords, **RUN)
    floor = min(case.build(rng=SEED, engine="fast").observed[case.column], case.density) - 0.1 * case.noise
    found = me.viability(study, case.column, floor=floor, replicates=1, system=case.target, out="out")
    seed, outcome, time = found.runs.loc[0, ["seed", "outcome", "time"]]
    series = data(by_hand(case, seed, until=time))
    below = series["time"][series[case.column] <= floor]
    unfallen = ("stopped" if "stops" in case.traits else "lasted", case.end)
    assert (outcome, time) == (("fell", below.min()) if len(below) else unfallen)
    assert me.viability("out/run.json", system=case.target).runs.equals(found.runs)


def patterns(case, capsys):
    study = scenario_file(case, case.keywords, **RUN)
    chosen = [] if "names" in case.traits else ["--value", case.column]
    command(capsys, "patterns", study, "--system", in_a_file(case), *chosen, "--out", "out")
    command(capsys, "patterns", "out/run.json", "--system", in_a_file(case), "--out", "again")
    model = by_hand(case)
    state = case.column if chosen else next(iter(model.system.populations))
    for folder in ("out", "again"):
        assert pd.read_csv(f"{folder}/summary.csv")["value"][0] == pytest.approx(model.observed[state])


def dashboard(case, capsys):
    """The page's own run and its script. Holes are painted, and a change comes from a slider."""
    pages.open_with(case.target.command if case.target.__module__.startswith("mesa_ecology") else in_a_file(case))
    state = PageState(pages.PAGES[0])
    start = case.keywords.get("initial")
    is_map = isinstance(start, np.ndarray)
    given = {key: value for key, value in case.keywords.items() if not (is_map and key == "initial")}
    if not state.apply(given | ({"size": len(start)} if is_map else {}), SEED):
        raise me.InputError(state.problem)
    for code in np.unique(start) if is_map else ():
        state.paint(np.argwhere(start == code), state.model.system.states[code] if code >= 0 else None)
    while state.model.steps < UNTIL:
        if state.model.steps == CHANGE_AT:
            for name, value in case.later.items():
                state.change(name, value)
        state.step()
        assert not state.problem
    Path("script.py").write_text(state.script([case.method]))
    report = runpy.run_path("script.py")["report"]
    assert report.series.equals(data(state.model))
    assert_right_table(case, report.table)
