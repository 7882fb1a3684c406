import json
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from helpers import data, ran
from PIL import Image

from mesa_ecology import InputError, LatticeModel, LatticeSystem, SiteEvent, compare, run, sweep
from mesa_ecology.cli import main
from mesa_ecology.systems.system_files import load_system

pytestmark = pytest.mark.filterwarnings("ignore::mesa_ecology.experiments.ComparisonWarning")
RAIN = np.array([[0.5, 2.25, -3.0, 7.0], [1200.0, 0.0, 1.0, 4.5], [3.0, 9.0, 0.125, 6.0]])
ESRI = "ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -99\n"
RULES = """
from typing import ClassVar
from mesa_ecology import LatticeSystem, SiteEvent

class Wet(LatticeSystem):
    states: ClassVar = ("empty", "plant")
    start: ClassVar = {"plant": 0}
    environment: ClassVar = {"rain": 0.0, "soil": 1.0}

    def events(self):
        yield SiteEvent("sprout", "empty", "plant", lambda near: 40 * (near.layer["rain"] > 2) * near.layer["soil"])
"""


@pytest.fixture(autouse=True)
def wet(tmp_path, monkeypatch):
    """Within a step, a plant covers each site whose rain is above 2, and no other."""
    monkeypatch.chdir(tmp_path)
    Path("wet.py").write_text(RULES)
    Path("maps").mkdir()
    np.savetxt("maps/rain.asc", RAIN, header=ESRI.strip(), comments="")
    np.savetxt("maps/flood.csv", np.full((3, 4), 8), delimiter=",")
    return load_system("wet.py")


WRITERS = {
    "plain.csv": lambda path: np.savetxt(path, RAIN, delimiter=","),
    "tabs.tsv": lambda path: np.savetxt(path, RAIN, delimiter="\t"),
    "spaces.txt": lambda path: np.savetxt(path, RAIN),
    "pandas.csv": lambda path: pd.DataFrame(RAIN).to_csv(path),
    "named.csv": lambda path: pd.DataFrame(RAIN, columns=list("abcd")).to_csv(path, index=False),
    "german.csv": lambda path: pd.DataFrame(RAIN).to_csv(path, sep=";", decimal=","),
    "array.npy": lambda path: np.save(path, RAIN),
    "maps/rain.asc": lambda path: None,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_gives_its_numbers_and_sets_the_size(name, wet):
    WRITERS[name](name)
    assert np.array_equal(LatticeModel(wet, layers={"rain": name}).layers["rain"], RAIN)


@pytest.mark.parametrize("levels", [np.uint8([[0, 7], [200, 255]]), np.uint16([[0, 7], [300, 65535]])])
def test_a_grey_picture_gives_its_levels(levels, wet):
    Image.fromarray(levels).save("rain.png")
    assert np.array_equal(LatticeModel(wet, layers={"rain": "rain.png"}).layers["rain"], levels)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("5,2\n3,wet\n", "row 2, site 2: 'wet' is not a number"),
        ("5,2,4\n3,,1\n", "row 2, site 2"),
        ("0,1,2\n5,7,3\n8,2,2\n", "could be labels or sites"),
        ('"1,200",900\n800,"2,500"\n', "thousands or decimals"),
        ("5,inf\n3,1\n", "finite numbers"),
        ("5,NA\n3,1\n", "1 habitable sites have no data"),
    ],
)
def test_a_doubtful_file_is_refused(text, message, wet):
    Path("bad.csv").write_text(text)
    with pytest.raises(InputError, match=f"layers, rain: .*{message}"):
        LatticeModel(wet, layers={"rain": "bad.csv"})


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_no_data_is_allowed_where_the_habitat_is_destroyed(engine, wet):
    np.savetxt("gaps.asc", np.where(RAIN == 7, -99, RAIN), header=ESRI.strip(), comments="")
    model = ran(LatticeModel(wet, layers={"rain": "gaps.asc"}, habitat=RAIN != 7, engine=engine, rng=1), 1)
    assert np.array_equal(model.states, np.where(RAIN == 7, -1, RAIN > 2))


@pytest.mark.parametrize(("lattice", "shape"), [("ring", (30,)), ("hex", (5, 6)), ("cubic", (3, 4, 5))])
def test_layers_lie_on_every_lattice_and_in_its_figure(lattice, shape, wet):
    rain = np.random.default_rng(1).uniform(0, 4, shape).astype(np.float32)
    np.save("rain.npy", rain)
    model = ran(LatticeModel(wet, lattice=lattice, layers={"rain": "rain.npy"}, engine="agents", rng=1), 2)
    assert np.array_equal(model.states, rain > 2)
    pictures = [axes.images[0].get_array() for axes in compare(model, []).plot().axes if axes.images]
    states, layer = sorted(pictures, key=np.ndim, reverse=True)
    assert np.array_equal(np.isclose(states[..., 0], 0x56 / 255), layer.filled(0) > 2)


def test_the_command_line_takes_files_and_numbers_and_run_json_keeps_them():
    assert main("run wet.py --layers soil=2,rain=maps/rain.asc --until 2 --methods none --out a".split()) == 0
    Path("maps/rain.asc").unlink()
    again = run("a/run.json", system="wet.py", layers={"soil": 3})
    assert again.series["plant"].iloc[-1] == pd.read_csv("a/series.csv")["plant"].iloc[-1] == (RAIN > 2).mean()
    assert json.loads(Path("a/run.json").read_text())["parameters"]["layers"]["soil"] == 2
    assert main("run wet.py --layers maps/flood.csv".split()) == 2


def test_a_scenario_finds_its_layers_and_their_changes_beside_it():
    Path("maps/plan.toml").write_text(
        'model = "Wet"\nuntil = 4\nmethods = []\n[parameters]\nlayers = {rain = "rain.asc", soil = "1.5"}\n'
        '[[changes]]\ntime = 2\nlayers = {rain = "flood.csv"}\n'
    )
    expected = [0, *[(RAIN > 2).mean()] * 2, 1, 1]
    assert run("maps/plan.toml", system="wet.py", out="a").series["plant"].tolist() == expected
    assert run("a/run.json", system="wet.py").series["plant"].tolist() == expected


def test_a_sweep_varies_one_layer_and_holds_another(wet):
    Path("maps/plan.toml").write_text(
        'model = "Wet"\nuntil = 4\nmethods = []\n[parameters]\nlayers = {soil = "flood.csv"}\n'
        '[vary]\n"layers[rain]" = [1, "rain.asc", 3]\n'
    )
    expected = pytest.approx([0, (RAIN > 2).mean(), 1])
    assert sweep("maps/plan.toml", system=wet, workers=1, out="a").summary["plant"].tolist() == expected
    assert sweep("a/run.json", system=wet, workers=1).summary["plant"].tolist() == expected
    command = (
        "sweep wet.py --vary layers[rain]=maps/rain.asc,maps/flood.csv --until 4 --methods none --workers 1 --out b"
    )
    assert main(command.split()) == 0
    assert pd.read_csv("b/summary.csv")["plant"].tolist() == pytest.approx([(RAIN > 2).mean(), 1])


def test_a_users_fields_win_over_the_new_names():
    class Canopy(LatticeSystem):
        states: ClassVar = ("empty", "plant")
        start: ClassVar = {"plant": 0}
        layers: int = 0
        updating: float = 40.0
        environment: str = "wet"

        def events(self):
            yield SiteEvent("sprout", "empty", "plant", rate=self.layers * self.updating * (self.environment == "wet"))

    report = run(Canopy, size=4, until=2, methods=[], changes=[{"time": 1, "layers": 3}], out="a")
    assert report.series["plant"].tolist() == [0, 0, 1]
    assert run("a/run.json", system=Canopy, environment="dry").series["plant"].tolist() == [0, 0, 0]
    assert sweep(Canopy, {"layers": [0, 2]}, size=4, until=4, methods=[], workers=1).summary["plant"].tolist() == [0, 1]
    assert data(ran(LatticeModel(Canopy, layers=1, size=4), 1))["plant"].tolist() == [0, 1]
