"""A colony's run beside its equations, and the maps that it writes."""

import numpy as np
import pytest
import rasterio
from counts_in_patches.life_cycles import Weed, stated
from helpers import ran
from matplotlib.figure import Figure
from rasterio.transform import Affine
from scipy import stats

from mesa_ecology import (
    Brood,
    Comparison,
    ComparisonWarning,
    LifeCycleModel,
    ModelWarning,
    approximate,
    compare,
    run,
    sweep,
)

LINE = {"size": (1600,), "cell_size": 0.25, "area": 1e5, "boundary": "closed", "colony_radius": 2}


def test_the_speed_of_a_colony_is_set_beside_the_equations():
    report = compare(ran(LifeCycleModel(Weed, rng=1, **LINE), 160))
    row, fronts = report.table.iloc[0], report.series["front"]
    assert row["speed"] == pytest.approx(0.757286, rel=0.002) and row["behaviour"] == "wave"
    assert row["speed_simulated"] == pytest.approx((fronts[160] - fronts[40]) / 120)
    assert row["speed_ratio_low"] < 1 and row["speed_ratio_high"] > 0.95 and not report.warnings
    assert "The front moves at" in report._repr_html_()


def test_a_colony_that_fills_its_line_has_the_speed_it_had_on_the_way_and_its_last_density():
    model = ran(LifeCycleModel(Weed, rng=1, **LINE | {"size": (300,), "cell_size": 0.5}), 700)
    row = compare(model).table.iloc[0]
    assert (
        abs(row["speed_simulated"] - row["speed"]) < 3 * row["speed_se"] < 0.5 * row["speed"]
        and row["behaviour"] == "equilibrium"
    )
    assert row["adult"] == pytest.approx(row["adult_simulated"], rel=1e-3)


def test_habitat_that_cannot_be_reached_does_not_lower_the_speed():
    habitat = np.isin(np.arange(600), [0, *range(250, 350)])
    model = LifeCycleModel(Weed, rng=1, habitat=habitat, area=1e4, boundary="closed", colony_at=300, colony_radius=2)
    with pytest.warns(ComparisonWarning, match="came to a halt"):
        found = compare(ran(model, 300), []).simulated.loc["speed"]
    assert found["mean"] == pytest.approx(0.757286, abs=3 * found["se"]) and found["se"] < 0.15


def test_a_change_after_the_front_has_reached_the_edge_leaves_no_speed():
    model = ran(LifeCycleModel(Weed, rng=1, **LINE | {"size": (100,), "cell_size": 0.5}), 60)
    model.change(seeds=3)
    with pytest.warns(ComparisonWarning) as said:
        assert np.isnan(compare(ran(model, 30), []).simulated.loc["speed", "mean"])
    assert any("before the last change" in str(one.message) for one in said)


@pytest.mark.parametrize(("crs", "corner", "side"), [(3857, (0, 8_400_000), 30), (4326, (10, 1), 0.001)])
def test_a_map_whose_unit_is_no_length_on_the_ground(crs, corner, side, tmp_path):
    grid = {"height": 3, "width": 3, "count": 1, "dtype": "uint8", "crs": f"EPSG:{crs}"}
    with rasterio.open(
        tmp_path / "map.tif", "w", transform=Affine(side, 0, corner[0], 0, -side, corner[1]), **grid
    ) as raster:
        raster.write(np.ones((3, 3), dtype=np.uint8), 1)
    with pytest.warns(ModelWarning, match="on the ground it is (14.98|111)"):
        LifeCycleModel(Weed, habitat=tmp_path / "map.tif", distance=side, area=5, engine="fast")


@pytest.mark.filterwarnings("error")
def test_the_inverse_gaussian_kernel_of_wind_has_its_speed():
    """With mean and shape 2, its moment generating function is exp(1 − √(1 − 4s))."""
    system = stated(Brood("seed", "plant", "plant", 1.5, stats.invgauss(1, scale=2)), states=("plant",))
    s = np.linspace(0.01, 0.25, 100_000)
    moment = (np.exp(1 - np.sqrt(1 - 4 * s)) + np.exp(1 - np.sqrt(1 + 4 * s))) / 2
    assert approximate(system()).speed(dimensions=1) == pytest.approx((np.log(1.5 * moment) / s).min(), rel=1e-5)


def test_a_fat_tail_has_no_speed_and_says_so():
    brood = Brood("seed", "plant", "plant", lambda here: 2 / (1 + here.density["plant"]), stats.pareto(4))
    model = ran(LifeCycleModel(stated(brood, states=("plant",)), rng=1, **LINE | {"cell_size": 1, "area": 50}), 12)
    with pytest.warns(ComparisonWarning):
        row = compare(model).table.iloc[0]
    assert np.isnan(row["speed"]) and "fatter than exponential" in row["note"]
    assert row["plant"] == pytest.approx(row["plant_simulated"], rel=0.5)


def test_a_sweep_has_the_speed_at_each_point():
    swept = sweep(Weed, {"distance": [0.5, 1]}, until=100, seed=1, workers=1, progress=False, **LINE)
    found, runs = swept.summary, swept.runs
    assert found["speed_map"].tolist() == pytest.approx([0.757286 / 2, 0.757286], rel=0.01)
    assert ((runs["speed"] - found["speed_map"]).abs() < 3 * runs["speed_se"]).all()


def test_a_run_on_a_raster_writes_the_last_counts_and_the_arrival(tmp_path, monkeypatch):
    monkeypatch.setattr(Comparison, "plot", lambda _: Figure((1, 1)))
    cover, place = np.full((20, 30), 41, dtype=np.uint8), Affine(30, 0, 500_000, 0, -30, 5_000_000)
    cover[:, 12:14] = 11
    grid = {"height": 20, "width": 30, "count": 1, "dtype": "uint8", "crs": "EPSG:32633", "transform": place}
    with rasterio.open(tmp_path / "cover.tif", "w", driver="GTiff", **grid) as raster:
        raster.write(cover, 1)
    keywords = {"habitat": tmp_path / "cover.tif", "habitable": [41], "distance": 30, "colony_at": (500_100, 4_999_800)}
    with pytest.warns(ModelWarning, match="edges of this map are joined"):
        LifeCycleModel(Weed, **keywords)
    report = run(Weed, until=6, seed=1, methods=[], out=tmp_path / "out", boundary="closed", **keywords)
    model = ran(LifeCycleModel(Weed, rng=1, boundary="closed", **keywords), 6)
    with rasterio.open(tmp_path / "out" / "arrival.tif") as raster:
        arrival = raster.read(1)
        assert (raster.transform, raster.crs.to_epsg()) == (place, 32633)
    np.testing.assert_array_equal(arrival, model.arrival())
    assert np.argwhere(arrival == 0).tolist() == [[6, 3]] and np.isnan(arrival[:, 12:14]).all()
    with rasterio.open(tmp_path / "out" / "last_state.tif") as raster:
        assert raster.descriptions == ("seedling", "adult")
        np.testing.assert_array_equal(np.moveaxis(raster.read(), 0, -1), model.states)
    assert report.mean_counts["adult"][cover == 41].sum() / (560 * 900) == pytest.approx(
        report.series["adult"][1:].mean()
    )
    (tmp_path / "cover.tif").unlink()
    assert run(tmp_path / "out" / "run.json", system=Weed).series.equals(report.series)
