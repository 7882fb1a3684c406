import json
from pathlib import Path

import numpy as np
import pytest

from mesa_ecology import ContactProcess, InputError, sweep

QUICK = {"lattice": "square", "until": 8, "seed": 1, "workers": 1, "methods": [], "progress": False}


@pytest.fixture
def maps(tmp_path):
    rng = np.random.default_rng(1)
    for name, share in ("open", 0.95), ("frag", 0.6):
        np.savetxt(tmp_path / f"{name}.csv", rng.random((30, 30)) < share, fmt="%d", delimiter=",")
    return [tmp_path / "open.csv", tmp_path / "frag.csv"]


def test_maps_are_known_by_their_files_names_and_stored_once(maps, tmp_path):
    out = tmp_path / "out"
    result = sweep("contact", {"habitat": maps}, replicates=2, out=out, **QUICK)
    assert result.runs["habitat"].tolist() == ["open.csv"] * 2 + ["frag.csv"] * 2
    assert [tick.get_text() for tick in result.plot().axes[0].get_xticklabels()] == ["open.csv", "frag.csv"]
    holders = {file.name: file.read_bytes().count(b"base64") for file in out.rglob("*.*")}
    assert {name: count for name, count in holders.items() if count} == {"run.json": 2}
    with pytest.raises(InputError, match=r'it also has habitat = "frag\.csv"'):
        sweep("contact", {"habitat": maps[:1]}, replicates=2, out=out, **QUICK)
    for file in maps:
        file.unlink()
    assert sweep(out / "run.json", workers=1, progress=False).runs.equals(result.runs)


def test_arrays_are_numbered_and_files_of_one_name_keep_their_folders(maps, tmp_path):
    arrays = [np.loadtxt(file, delimiter=",") for file in maps]
    assert sweep("contact", {"habitat": arrays}, **QUICK).summary["habitat"].tolist() == ["map 1", "map 2"]
    (tmp_path / "later").mkdir()
    twins = [maps[0], maps[1].rename(tmp_path / "later" / "open.csv")]
    assert sweep("contact", {"habitat": twins}, **QUICK).summary["habitat"].tolist() == list(map(str, twins))


@pytest.mark.parametrize("fixed", [True, False])
def test_a_map_is_read_no_more_often_than_for_one_model(maps, monkeypatch, fixed):
    opened, usual = [], Path.open
    monkeypatch.setattr(Path, "open", lambda path, *rest, **more: opened.append(path) or usual(path, *rest, **more))
    ContactProcess(lattice="square", habitat=maps[0])
    once = opened.count(maps[0])
    opened.clear()
    births = {"birth": [3, 4, 5]}
    sweep("contact", births, habitat=maps[0], **QUICK) if fixed else sweep(
        "contact", births | {"habitat": maps}, **QUICK
    )
    assert opened.count(maps[0]) == once > 0


def test_habitable_and_coarsen_can_be_fixed_or_varied(tmp_path):
    files = [tmp_path / "a.npy", tmp_path / "b.npy"]
    for seed, file in enumerate(files):
        np.save(file, np.random.default_rng(seed).random((40, 40)))
    reporters = {"model_reporters": {"sites": "habitable_sites"}} | QUICK

    def sites(file, **how):
        return ContactProcess(lattice="square", habitat=file, **how).habitable_sites

    found = sweep("contact", {"habitat": files}, habitable=">=0.3", coarsen=2, **reporters)
    assert found.runs["sites"].tolist() == [sites(file, habitable=">=0.3", coarsen=2) for file in files]
    vary, out = {"habitable": [">=0.2", ">=0.6"], "coarsen": [1, 2]}, tmp_path / "out"
    found = sweep("contact", vary, habitat=files[0], out=out, **reporters)
    expected = [sites(files[0], habitable=rule, coarsen=factor) for rule in vary["habitable"] for factor in (1, 2)]
    assert found.runs["sites"].tolist() == expected
    assert json.loads((out / "run.json").read_text())["parameters"]["habitat"] == str(files[0])
    np.save(files[0], np.load(files[1]))
    with pytest.raises(InputError, match="different experiment"):
        sweep("contact", vary, habitat=files[0], out=out, **reporters)


def test_a_subclass_keeps_its_own_keyword_that_has_the_name_of_a_newer_field():
    class Transect(ContactProcess):
        def __init__(self, column=0, coarsen=0.5, **keywords):
            super().__init__(model_reporters={"seen": lambda _: column + coarsen}, **keywords)

    assert sweep(Transect, {"column": [1, 2]}, coarsen=0.25, size=10, **QUICK).runs["seen"].tolist() == [1.25, 2.25]


def test_a_timed_change_takes_a_map_as_fine_as_the_first():
    fine, later = np.ones((20, 20), dtype=int), np.ones((20, 20), dtype=int)
    later[:10] = 0
    changes, sites = [{"time": 2, "habitat": later}], {"sites": "habitable_sites"}
    found = sweep("contact", {"birth": [9]}, habitat=fine, coarsen=2, changes=changes, model_reporters=sites, **QUICK)
    assert found.runs["sites"].tolist() == [50]
