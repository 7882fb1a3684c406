"""A run on a map says what it read, and gives back its last state and each site's occupancy."""

import logging
import signal
import sys
from typing import ClassVar

import numpy as np
import pytest

from mesa_ecology import ContactProcess, LatticeSystem, ModelWarning, PredatorPrey, SiteEvent, resume, run, sweep
from mesa_ecology.cli import main
from mesa_ecology.experiments.comparing.comparison import Comparison
from mesa_ecology.experiments.recipes.source import Source
from mesa_ecology.experiments.simulation import occupancy
from mesa_ecology.models.changes import make_change, read_changes
from mesa_ecology.spaces.limits import TooLargeError

HABITAT = (np.random.default_rng(0).random((8, 12)) < 0.85).astype(np.uint8)
PLANTS = {"lattice": "square", "habitat": HABITAT}
QUIET = {"seed": 3, "methods": [], "until": 40}


@pytest.fixture(autouse=True)
def no_figure(monkeypatch):
    from matplotlib.figure import Figure

    monkeypatch.setattr(Comparison, "plot", lambda _: Figure((1, 1)))


@pytest.fixture
def repeats(caplog):
    caplog.set_level(logging.INFO, "mesa_ecology")
    return lambda: caplog.text.count("Repeating")


def assert_as_by_hand(report, what, keywords, changes=()):
    source = Source.of(what)
    model, seen = source.build(keywords, rng=3), []
    changes = read_changes(changes, model.system, model.setup)
    while True:
        for change in changes:
            if change.time == model.steps:
                make_change(model, change)
        if model.steps >= report.transient and not model.steps % model.setup.collect_every:
            seen.append(model.states)
        if model.steps == report.end:
            break
        model.step()
    assert np.array_equal(report.last_state, model.states)
    assert list(report.occupancy) == list(model.system.populations)
    for name, shares in report.occupancy.items():
        counted = np.mean(np.array(seen) == model.system.states.index(name), axis=0)
        np.testing.assert_array_equal(shares, np.where(model.states < 0, np.nan, counted).astype(np.float32))
        assert np.nanmean(shares) == pytest.approx(report.simulated.loc[name, "mean"], abs=1e-6)


@pytest.mark.parametrize(
    ("what", "keywords", "settings"),
    [
        ("contact", {**PLANTS, "engine": "agents"}, {}),
        ("contact", {**PLANTS, "engine": "fast"}, {"until": 400, "transient": 0}),
        ("contact", {**PLANTS, "collect_every": 3}, {"transient": 7.5}),
        ("contact", {"habitat": HABITAT.ravel()}, {}),
        ("contact", {"lattice": "cubic", "habitat": HABITAT.reshape(4, 4, 6)}, {}),
        ("contact", {"lattice": "hex", "initial": HABITAT}, {}),
        ("contact", PLANTS, {"changes": [{"time": 20, "birth": 3}]}),
        ("contact", PLANTS, {"changes": [{"time": 20, "habitat": HABITAT[::-1]}], "transient": 20}),
        ("contact", PLANTS, {"changes": [{"time": time, "birth": 4 + time % 2} for time in range(27, 39)]}),
        ("contact", PLANTS, {"changes": [{"time": 10, "birth": 3}, {"time": 30, "birth": 3}]}),
        ("life", {"initial": np.random.default_rng(1).integers(2, size=(20, 20)), "engine": "fast"}, {}),
    ],
)
def test_shares_are_those_counted_by_hand(what, keywords, settings, repeats):
    report = run(what, **QUIET | settings, **keywords)
    assert_as_by_hand(report, what, keywords, settings.get("changes", ()))
    assert not repeats()


@pytest.mark.parametrize("every", [1, 4])
def test_the_rows_start_after_an_extinction_with_no_second_run(every, repeats):
    keywords = {"habitat": HABITAT, "engine": "fast", "collect_every": every, "conversion": 0, "starvation": 2}
    report = run("predator-prey", **QUIET | {"until": 200}, transient=0, **keywords)
    assert report.transient > report.extinctions["predator"] > 0 and not repeats()
    assert_as_by_hand(report, PredatorPrey, keywords)


def test_a_layer_that_is_a_map_is_named_and_gives_maps(tmp_path, caplog, repeats):
    class Meadow(LatticeSystem):
        states: ClassVar[tuple[str, ...]] = ("empty", "grass")
        environment: ClassVar[dict[str, float]] = {"rain": 1.0, "soil": 1.0}

        def events(self):
            yield SiteEvent("die", "grass", "empty", rate=lambda near: 0.01 * near.layer["rain"])

    np.save(tmp_path / "rain.npy", HABITAT + 0.5)
    assert run(Meadow, **QUIET, layers={"rain": 2}, size=5).last_state is None
    assert run(Meadow, **QUIET, layers={"rain": tmp_path / "rain.npy"}).occupancy["grass"].shape == HABITAT.shape
    assert "Read layers[rain] from rain.npy: 8 × 12 sites" in caplog.text


class Stopping(ContactProcess):
    def step(self):
        super().step()
        self.running = self.steps < 17


def test_a_run_that_stops_itself_is_counted_over_its_own_rows(repeats):
    report = run(Stopping, **QUIET, **PLANTS)
    assert (report.transient, report.end, repeats()) == (4, 17, 1)
    assert_as_by_hand(report, Stopping, PLANTS)


def test_a_run_that_cannot_be_repeated_gives_no_shares():
    births = iter([5, 2])

    class Fickle(Stopping):
        def __init__(self, **keywords):
            super().__init__(**keywords | {"birth": next(births)})

    with pytest.warns(ModelWarning, match="came out differently"):
        assert run(Fickle, **QUIET, **PLANTS).occupancy == {}


def test_a_run_without_room_for_counters_still_gives_its_last_state(monkeypatch):
    def refuse(*_):
        raise TooLargeError("No room.")

    monkeypatch.setattr(occupancy, "require_memory", refuse)
    with pytest.warns(ModelWarning, match="no map of occupancy"):
        report = run("contact", **QUIET, **PLANTS)
    assert report.occupancy == {} and report.last_state.shape == HABITAT.shape


def test_a_run_without_a_map_leaves_no_maps(tmp_path, caplog, repeats):
    report = run("contact", **QUIET, **PLANTS, out=tmp_path)
    np.testing.assert_array_equal(np.load(tmp_path / "occupancy.npy"), [report.occupancy["occupied"]])
    assert np.array_equal(
        ContactProcess(lattice="square", initial=tmp_path / "last_state.npy").states, report.last_state
    )
    caplog.clear()
    report = run("contact", **QUIET, size=20, out=tmp_path, overwrite=True)
    assert report.last_state is None and not report.occupancy and not list(tmp_path.glob("*.npy"))
    assert "Read" not in caplog.text


@pytest.fixture
def raster(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    place = {"crs": "EPSG:27700", "transform": rasterio.Affine(30, 0, 400_000, 0, -30, 300_000)}
    with rasterio.open(tmp_path / "wood.tif", "w", height=8, width=12, count=1, dtype="uint8", **place) as file:
        file.write(HABITAT, 1)
    return tmp_path / "wood.tif"


@pytest.mark.parametrize("factor", [1, 2])
def test_geotiffs_have_the_inputs_transform_and_coordinate_system(raster, tmp_path, factor):
    import rasterio

    report = run("predator-prey", **QUIET, habitat=raster, coarsen=factor, out=tmp_path / "out")
    bands = {"last_state": {"state": report.last_state}, "occupancy": report.occupancy}
    for name, expected in bands.items():
        with rasterio.open(raster) as given, rasterio.open(tmp_path / "out" / f"{name}.tif") as written:
            assert (written.crs, written.bounds) == (given.crs, given.bounds)
            assert written.transform == rasterio.Affine(30 * factor, 0, 400_000, 0, -30 * factor, 300_000)
            assert written.descriptions == tuple(expected)
            for band, values in zip(written.read(masked=True), expected.values(), strict=True):
                assert np.array_equal(np.ma.getmaskarray(band), report.last_state < 0)
                assert np.array_equal(band.compressed(), values[report.last_state >= 0])
    assert np.array_equal(PredatorPrey(initial=tmp_path / "out" / "last_state.tif").states, report.last_state)


class Woodland(ContactProcess):
    def __init__(self, **keywords):
        super().__init__(birth=4, **keywords)


def test_a_subclass_keeps_its_place_when_its_record_is_run_again(raster, tmp_path):
    run(Woodland, **QUIET, lattice="square", habitat=raster, coarsen=2, out=tmp_path / "first")
    run(tmp_path / "first" / "run.json", system=Woodland, out=tmp_path / "again")
    first, again = ((tmp_path / name / "last_state.tif").read_bytes() for name in ("first", "again"))
    assert first == again


def test_later_land_cover_is_read_with_the_runs_classes_or_its_own(tmp_path):
    for year, cover in ((2000, HABITAT), (2020, HABITAT[::-1])):
        np.savetxt(tmp_path / f"{year}.csv", np.where(cover, 41, 82), "%d", ",")
    keywords = {"lattice": "square", "habitat": tmp_path / "2000.csv", "habitable": [41], **QUIET}
    later = {"time": 5, "habitat": tmp_path / "2020.csv"}
    report = run("contact", changes=[later], out=tmp_path / "out", **keywords)
    assert np.array_equal(report.last_state >= 0, HABITAT[::-1])
    assert np.array_equal(run(tmp_path / "out" / "run.json").last_state, report.last_state)
    fields = run("contact", changes=[later | {"habitable": 82}], **keywords)
    assert np.array_equal(fields.last_state >= 0, 1 - HABITAT[::-1])
    swept = sweep("contact", {"birth": [3]}, changes=[later], workers=1, **keywords)
    plain = sweep("contact", {"birth": [3]}, changes=[later | {"habitat": HABITAT[::-1]}], workers=1, **keywords)
    assert swept.summary.equals(plain.summary)
    with pytest.raises(ValueError, match="at time 5: habitable says"):
        run("contact", changes=[{"time": 5, "habitable": 82}], **keywords)


@pytest.mark.parametrize(
    ("kind", "engine", "stop"),
    [
        (ContactProcess, "fast", 5),
        (ContactProcess, "fast", 25),
        (ContactProcess, "agents", 25),
        (Woodland, "fast", 25),
        (Stopping, "fast", 12),
    ],
)
def test_a_resumed_run_writes_the_same_maps(raster, tmp_path, monkeypatch, repeats, kind, engine, stop):
    keywords = {**QUIET, "lattice": "square", "habitat": raster, "engine": engine, "coarsen": 2}
    run(kind, **keywords, out=tmp_path / "whole")
    go_on = occupancy.Occupancy.before_steps

    def interrupted(self, model):
        go_on(self, model)
        if model.steps + 1 == stop:
            signal.raise_signal(signal.SIGINT)
        return 1

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(occupancy.Occupancy, "before_steps", interrupted)
        run(kind, **keywords, out=tmp_path / "cut")
    assert (tmp_path / "cut" / "checkpoint.npz").exists()
    raster.unlink()
    resume(tmp_path / "cut", system=kind)
    assert bool(repeats()) == (kind is Stopping)
    for name in ("last_state.tif", "occupancy.tif"):
        assert (tmp_path / "cut" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_without_rasterio_a_georeferenced_run_writes_npy_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    header = "ncols 12\nnrows 8\nxllcorner 1000\nyllcorner 2000\ncellsize 30"
    np.savetxt(tmp_path / "wood.asc", HABITAT, "%d", header=header, comments="")
    with pytest.warns(ModelWarning, match="written as .npy.*rasterio"):
        run("contact", **QUIET, lattice="square", habitat=tmp_path / "wood.asc", out=tmp_path / "out")
    assert np.array_equal(np.load(tmp_path / "out" / "last_state.npy") >= 0, HABITAT)


@pytest.mark.parametrize(("boundary", "words"), [("periodic", "edges wrap"), ("closed", "edges are closed")])
def test_the_command_line_says_what_it_read_and_wrote(tmp_path, capsys, boundary, words):
    np.save(tmp_path / "wood.npy", np.tile([1, 1, 1, 0], (6, 2)))
    flags = ["--lattice", "square", "--boundary", boundary, "--until", "8", "--methods", "none"]
    assert (
        main(["run", "contact", "--habitat", str(tmp_path / "wood.npy"), "--out", str(tmp_path / "out"), *flags]) == 0
    )
    said = capsys.readouterr().out
    assert "habitat from wood.npy: 6 × 8 sites" in said and "36 (75%) are habitable" in said
    assert words in said and "occupancy.npy" in said
