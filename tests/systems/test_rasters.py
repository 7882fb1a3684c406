import copy
import json
import struct
import sys
import warnings
import zlib
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from mesa_ecology import (
    LatticeModel,
    LatticeSystem,
    PredatorPrey,
    SiteEvent,
    approximate,
    load_checkpoint,
    run,
    save_checkpoint,
)
from mesa_ecology.cli import main
from mesa_ecology.systems import memory
from mesa_ecology.systems.errors import InputError, ModelWarning
from mesa_ecology.systems.reading import bands
from mesa_ecology.systems.reading.any_map import has_data, read_map
from mesa_ecology.systems.reading.maps import number_map

rasterio = pytest.importorskip("rasterio")

HABITAT = np.array([[int(site) for site in row] for row in "110101 011111 100110 111001 001111".split()], np.uint8)
COVER = np.where(HABITAT, [41, 42] * 3, 82).astype(np.uint8)
COVER[0, 2] = 255
FINE = np.kron(COVER, np.ones((2, 2), np.uint8))
PLACE = (30, 0, 400000, 0, -30, 5000000)


class Meadow(LatticeSystem):
    states: ClassVar = ("empty", "grass", "shrub")
    environment: ClassVar = {"rain": 1.0}

    def events(self):
        yield SiteEvent("sprout", "empty", "grass", lambda near: near.layer["rain"])
        yield SiteEvent("die", "grass", "empty", rate=1)


@pytest.fixture(autouse=True)
def _small_bands_in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(bands, "_SITES_IN_A_BAND", 16)


def raster(name, values, place=PLACE, crs="EPSG:32633", driver="GTiff", **more):
    values = values.reshape(-1, *values.shape[-2:])
    shape = dict(zip(("count", "height", "width"), values.shape, strict=True))
    with rasterio.open(
        name, "w", driver, dtype=values.dtype, transform=rasterio.Affine(*place), crs=crs, **shape, **more
    ) as file:
        file.write(values)
    return name


def habitat_of(**keywords):
    return (PredatorPrey(engine="fast", **keywords).states >= 0).astype(int).tolist()


@pytest.mark.parametrize(
    "habitable", [[41, 42], "41, 42", {41, 42}, range(41, 43), np.array([41.0, 42]), "<50", ">41.5,<43"]
)
def test_habitable_names_classes_or_bounds(habitable):
    expected = COVER == 42 if str(habitable).startswith(">") else HABITAT
    assert habitat_of(habitat=raster("a.tif", COVER, nodata=255), habitable=habitable) == expected.tolist()


def test_no_data_is_never_habitat_and_bounds_use_the_files_precision():
    suitability = np.where(COVER == 255, 9, np.where(HABITAT, 0.7, 0.69)).astype(np.float32)
    assert habitat_of(habitat=raster("a.tif", suitability, nodata=9), habitable=">=0.7") == HABITAT.tolist()
    assert habitat_of(habitat=np.where(HABITAT, "Forest", "town"), habitable="forest") == HABITAT.tolist()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "a.tif, row 1, site 1: Unknown value '41'. Allowed.*habitable="),
        ({"habitable": 7}, "no site that is 7.*It has 41, 42, 82"),
        ({"habitable": ">=0,5"}, "classes such as"),
        ({"habitable": []}, "classes such as"),
        ({"habitable": 41, "coarsen": 6}, "more than a side"),
        ({"habitable": 41, "habitat": None}, "Give that map"),
        ({"coarsen": 2, "habitat": None}, "Give one"),
        ({"georeference": 3}, "leave it out"),
    ],
)
def test_a_reading_that_cannot_be_done_is_explained(keywords, message):
    with pytest.raises(InputError, match=message):
        PredatorPrey(**{"habitat": raster("a.tif", COVER, nodata=255), **keywords})


def test_a_class_that_does_not_occur_and_a_map_already_read_are_noted():
    with pytest.warns(ModelWarning, match="no site of class 43"):
        model = PredatorPrey(habitat=COVER, habitable=[41, 43])
    with pytest.warns(ModelWarning, match="original map"):
        PredatorPrey(**model.parameters | {"habitable": ">=0.7"})


def test_a_raster_is_turned_north_up_and_west_left():
    turned = raster("a.tif", HABITAT[::-1, ::-1], (-30, 0, 400180, 0, 30, 4999850))
    assert habitat_of(habitat=turned) == HABITAT.tolist()
    assert PredatorPrey(habitat=turned).setup.georeference.transform == PLACE


def test_bands_are_chosen_by_column_and_scaled():
    with rasterio.open(raster("a.tif", np.stack([HABITAT, COVER])), "r+") as file:
        file.descriptions, file.scales, file.offsets = ("cover", "wet"), (1, 0.5), (0, 1)
    with pytest.raises(InputError, match=r"2 bands: cover, wet.*column="):
        PredatorPrey(habitat="a.tif")
    model = LatticeModel(Meadow, habitat="a.tif", layers={"rain": "a.tif"}, column={"habitat": 1, "rain": "wet"})
    assert np.array_equal(model.states >= 0, HABITAT) and np.array_equal(model.layers["rain"], COVER / 2 + 1)


def test_without_rasterio_the_message_gives_the_command(monkeypatch):
    raster("a.tif", HABITAT)
    Image.fromarray(HABITAT).save("a.png")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r'pip install "\.\[gis\]"'):
        PredatorPrey(habitat="a.tif")
    assert habitat_of(habitat="a.png") == HABITAT.tolist()


def test_a_deep_picture_keeps_its_transparency():
    Image.fromarray(np.where(COVER == 255, 65535, HABITAT.astype(int)).astype(np.uint16)).save(
        "a.png", transparency=65535
    )
    assert habitat_of(habitat="a.png") == HABITAT.tolist()


def test_frames_are_maps_with_their_labels():
    rows, columns = np.indices(HABITAT.shape).reshape(2, -1)
    long = pd.DataFrame({"x": 30.0 * columns, "y": -30.0 * rows, "cover": HABITAT.ravel(), "rain": COVER.ravel()})[::-1]
    model = LatticeModel(Meadow, habitat=long, layers={"rain": long}, column={"habitat": "cover", "rain": "rain"})
    assert np.array_equal(model.states >= 0, HABITAT) and np.array_equal(model.layers["rain"], COVER)
    model.states = pd.DataFrame(np.where(HABITAT, "shrub", "empty"))
    assert np.array_equal(model.states, 2 * HABITAT)


def test_coarsening_follows_its_stated_rules():
    states = np.array(
        [[2, 1, 1, 2, -1, 0, 9], [1, 0, 2, 1, -1, -1, 9], [-1, 1, 0, -1, 2, 2, 9], [1, -1, -1, 1, 2, 0, 9]]
    )
    rain = np.where(states < 0, np.nan, states)
    model = LatticeModel(Meadow, initial=states.clip(max=2), layers={"rain": rain}, coarsen=2, boundary="closed")
    assert model.states.tolist() == [[1, 1, -1], [-1, 0, 2]]
    assert model.layers["rain"].tolist() == [[1, 1.5, 0], [1, 0.5, 1.5]]
    assert habitat_of(habitat=states >= 0, coarsen=2, boundary="closed") == [[1, 1, 0], [0, 1, 1]]


@pytest.mark.parametrize(("lattice", "shape"), [("ring", (31,)), ("hex", (12, 13)), ("cubic", (9, 10, 14))])
def test_any_lattice_is_coarsened_block_by_block(lattice, shape):
    rain = np.random.default_rng(1).random(shape)
    model = LatticeModel(Meadow, lattice=lattice, habitat=rain, habitable=">0.4", layers={"rain": rain}, coarsen=3)
    for site in np.ndindex(model.shape):
        block = rain[tuple(slice(3 * at, 3 * at + 3) for at in site)]
        assert (model.states[site] >= 0) == ((block > 0.4).mean() > 0.5)
        assert model.layers["rain"][site] == pytest.approx(block.mean())


@pytest.mark.filterwarnings("ignore::mesa_ecology.experiments.ComparisonWarning")
def test_maps_are_read_once_however_the_run_is_repeated():
    keywords = {"habitat": raster("a.tif", FINE, nodata=255), "habitable": [41, 42], "coarsen": 2}
    model = PredatorPrey(**keywords, rng=1)
    save_checkpoint(model, "saved.npz")
    assert (
        main("run predator-prey --habitat a.tif --habitable <=42 --coarsen 2 --until 2 --methods none --out a".split())
        == 0
    )
    assert json.loads(Path("a/run.json").read_text())["parameters"]["georeference"][0][0] == 60
    again = [PredatorPrey(**model.parameters), PredatorPrey(**model.parameters | {"coarsen": 2}), copy.deepcopy(model)]
    again += [PredatorPrey(**model.parameters | keywords), load_checkpoint("saved.npz")]
    run("a/run.json", out="b")
    first, second = (json.loads(Path(folder, "run.json").read_text())["parameters"] for folder in "ab")
    assert first == second and first["habitat"] == model.parameters["habitat"]
    for one in (model, *again):
        assert np.array_equal(one.states >= 0, HABITAT) and one.parameters == model.parameters
        assert one.setup.georeference.transform == (60, 0, 400000, 0, -60, 5000000)
    coarse, fine = (approximate(model.system, "pair", **given) for given in ({"habitat": HABITAT}, keywords))
    assert fine.terrain.digest == coarse.terrain.digest


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_a_coarsened_model_takes_maps_at_either_resolution(engine):
    model = LatticeModel(Meadow, habitat=raster("a.tif", FINE), habitable="<50", coarsen=2, engine=engine)
    model.change(layers={"rain": "a.tif"})
    model.states = raster("b.tif", (FINE == 82).astype(np.uint8))
    assert np.array_equal(model.layers["rain"], COVER) and np.array_equal(model.states, COVER == 82)
    model.states = HABITAT
    assert np.array_equal(model.states, HABITAT)
    with pytest.raises(InputError, match=r"x 0 to 360.*the lattice.*x 400000 to 400360"):
        model.change(layers={"rain": raster("c.tif", FINE, (30, 0, 0, 0, -30, 0))})


@pytest.mark.parametrize(
    ("other", "extent"),
    [
        ({"place": (30, 0, 400030, 0, -30, 5000000)}, "x 400030 to 400210"),
        ({"place": (15, 0, 400000, 0, -15, 5000000), "values": FINE}, r"shape \(10, 12\)"),
        ({"crs": "EPSG:32634"}, "zone 34N"),
    ],
)
def test_maps_that_do_not_line_up_are_refused_with_both_extents(other, extent):
    layers = {"rain": raster("b.tif", **{"values": COVER, **other})}
    with pytest.raises(InputError, match=f"rain.*{extent}.*habitat.*x 400000 to 400180, y 4999850 to 5000000.*33N"):
        LatticeModel(Meadow, habitat=raster("a.tif", HABITAT), layers=layers)


def test_one_coordinate_system_may_be_written_in_two_ways():
    layers = {"rain": raster("b.bil", COVER, driver="EHdr")}
    assert LatticeModel(Meadow, habitat=raster("a.tif", HABITAT), layers=layers).shape == (5, 6)


@pytest.mark.filterwarnings("error::mesa_ecology.systems.errors.ModelWarning")
def test_a_users_own_names_win():
    class Own(Meadow):
        coarsen: float = 0.5
        habitable: bool = True
        georeference: str = "here"

    model = LatticeModel(Own, habitat=raster("a.tif", HABITAT), coarsen=2.5)
    model.column = 3
    again = LatticeModel(Own, **model.parameters)
    assert (again.shape, again.system.coarsen, again.system.georeference, model.column) == ((5, 6), 2.5, "here", 3)


def test_a_map_too_large_is_refused_from_its_header(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 10**9)
    shape = {"width": 90_000, "height": 90_000, "count": 1, "transform": rasterio.Affine(*PLACE)}
    rasterio.open("a.tif", "w", dtype="uint8", tiled=True, sparse_ok=True, **shape).close()
    Image.new("L", (1, 1)).save("a.png")
    data = Path("a.png").read_bytes()
    header = b"IHDR" + struct.pack(">II", 90_000, 90_000) + data[24:29]
    Path("a.png").write_bytes(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])
    for name in ("a.tif", "a.png"):
        with pytest.raises(InputError, match="90,000 × 90,000 sites, would need"):
            PredatorPrey(habitat=name)
    monkeypatch.setattr(memory, "memory_limit", lambda: 100)
    for name in ("a.asc", "a.npy"):
        Path(name).write_bytes(bytes(1000))
        with pytest.raises(InputError, match="would need"):
            PredatorPrey(habitat=name)


def in_each_form(values, gaps):
    """Yield files of values below 200, with no data in the gaps."""
    for kind in ("uint8", "int16", "uint32", "float32", "float64"):
        yield raster(f"{kind}.tif", np.where(gaps, 200, values).astype(kind), nodata=200, compress="deflate")
    yield raster("nan.tif", np.where(gaps, np.nan, values))
    yield raster("erdas.img", np.where(gaps, 200, values), driver="HFA", nodata=200)
    with_alpha = np.stack([values, 255 * ~gaps]).astype(np.uint8)
    yield raster("alpha.tif", with_alpha, alpha="YES")
    np.save("a.npy", np.asfortranarray(np.where(gaps, np.nan, values).astype(">f4")))
    Image.fromarray(np.dstack(with_alpha)).save("alpha.png")
    Image.fromarray(np.dstack(with_alpha)).convert("RGBA").save("rgba.png")
    Image.fromarray(np.where(gaps, 200, values)).convert("P").save("palette.png", transparency=200)
    Image.fromarray(np.where(gaps, 200, values).astype(np.uint16)).save("deep.png", transparency=200)
    yield from ("a.npy", "alpha.png", "rgba.png", "palette.png", "deep.png")


@pytest.mark.parametrize("seed", range(5))
def test_random_maps_come_back_from_each_binary_form(seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(0, 200, rng.integers(1, 30, 2), np.uint8)
    gaps = rng.random(values.shape) < 0.2
    for name in in_each_form(values, gaps):
        grid = read_map(name)
        assert np.array_equal(has_data(grid), ~gaps) and np.array_equal(grid.values[~gaps], values[~gaps]), name


def test_random_damage_gives_a_result_or_an_input_error(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 10**6)
    rng, outcomes = np.random.default_rng(1), set()
    for path in map(Path, list(in_each_form(HABITAT, COVER == 255))):
        clean = np.frombuffer(path.read_bytes(), np.uint8)
        for _ in range(20):
            data = clean[: rng.integers(1, len(clean))].copy() if rng.random() < 0.2 else clean.copy()
            data[rng.integers(len(data), size=2)] = rng.integers(256, size=2)
            path.write_bytes(data.tobytes())
            try:
                with warnings.catch_warnings(action="ignore", category=ModelWarning):
                    PredatorPrey.resolve_keywords({"habitat": path})
                outcomes.add("read")
            except InputError:
                outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("distinct", "kind"), [(3, np.float64), (59, np.float32)])
def test_a_layer_in_double_precision_is_read_as_it_will_be_kept(distinct, kind):
    values, lowest = 0.1 * (np.arange(60) % distinct).reshape(20, 3), np.finfo(float).min
    values[0, 0] = lowest
    read = number_map(Path(raster("rain.tif", values, nodata=lowest))).values
    values[0, 0] = np.nan
    assert read.dtype == kind and np.array_equal(read, values.astype(kind), equal_nan=True)
