import numpy as np
import pandas as pd
import pytest

from mesa_ecology import InputError, LatticeSystem, SiteEvent, sweep
from mesa_ecology.cli import main

QUICK = {"until": 8, "seed": 1, "workers": 1, "methods": [], "progress": False}
DESIGN = pd.DataFrame({"birth": [5.0, 3.5, 5.0, 4.0], "death": [1.0, 0.5, 1.0, 0.5]})


def test_points_give_the_grids_runs_in_the_tables_order():
    found = sweep("contact", points=DESIGN, size=50, replicates=2, **QUICK)
    grid = sweep("contact", {"birth": [3.5, 4, 5], "death": [0.5, 1]}, size=50, replicates=2, **QUICK)
    assert found.summary.equals(DESIGN.merge(grid.summary, how="left"))
    assert len(found.runs) == 6
    assert len(found.plot().axes) == 2
    assert "<table" in found._repr_html_()


def test_a_curves_axis_includes_zero():
    (axes,) = sweep("contact", points={"birth": [8, 9]}, size=50, **QUICK).plot().axes
    assert axes.get_ylim()[0] <= 0 < 0.8 < axes.get_ylim()[1] and axes.get_xlim()[0] > 7


@pytest.mark.slow
def test_points_on_dask_give_the_same_runs():
    from distributed import LocalCluster

    options = {"points": DESIGN, "size": 50, "replicates": 2} | QUICK
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        found = sweep("contact", scheduler=cluster.scheduler_address, **options | {"workers": None})
    assert found.runs.equals(sweep("contact", **options).runs)


def test_rows_may_be_added_but_not_dropped_and_the_record_repeats_them(tmp_path):
    sweep("contact", {"size": [20, 30]}, points=DESIGN[:2], out=tmp_path, **QUICK)
    kept = {file: file.stat().st_mtime_ns for file in (tmp_path / "runs").iterdir()}
    more = sweep("contact", {"size": [20, 30]}, points=DESIGN, out=tmp_path, **QUICK)
    assert len(more.summary) == 8 and all(file.stat().st_mtime_ns == then for file, then in kept.items())
    assert sweep(tmp_path / "run.json", workers=1, progress=False).summary.equals(more.summary)
    with pytest.raises(InputError, match="it also has the point"):
        sweep("contact", {"size": [20, 30]}, points=DESIGN[:2], out=tmp_path, **QUICK)


def test_a_file_as_r_writes_it_names_maps_beside_itself(tmp_path):
    for name, sites in ("a.csv", 12), ("b.csv", 16):
        np.savetxt(tmp_path / name, (np.arange(16) < sites).reshape(4, 4), fmt="%d", delimiter=",")
    (tmp_path / "design.csv").write_text('"";"birth";"habitat"\n"1";4,5;"a.csv"\n"2";6;"b.csv"\n"3";7;"a.csv"\n')
    flags = f"--lattice square --until 4 --methods none --workers 1 --out {tmp_path / 'out'}".split()
    assert main(["sweep", "contact", "--points", str(tmp_path / "design.csv"), *flags]) == 0
    summary = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert summary[["birth", "habitat"]].to_numpy().tolist() == [[4.5, "a.csv"], [6, "b.csv"], [7, "a.csv"]]
    (tmp_path / "scenario.toml").write_text('model = "contact"\npoints = "design.csv"\n')
    assert sweep(tmp_path / "scenario.toml", lattice="square", **QUICK).summary["birth"].tolist() == [4.5, 6, 7]


def test_values_are_checked_beside_the_others_in_their_row():
    rows = [{"growth": 0.5, "trials": 2}, {"growth": 2.0, "trials": 10}]
    assert len(sweep("invasion", points=rows, **QUICK).runs) == 2


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ({"birth": [4, -1]}, "point 2: birth"),
        ({"birth": [4, np.nan]}, "point 2 has no value for birth"),
        ({"brith": [4]}, "Did you mean 'birth'"),
        ({"birth": [4], "death": [1, 2]}, "columns of one length"),
        (np.ones((2, 2)), "a parameter's name above each column"),
    ],
)
def test_bad_points_are_named(points, message):
    with pytest.raises(InputError, match=message):
        sweep("contact", points=points, **QUICK)


def test_a_users_field_named_points_wins():
    class Scored(LatticeSystem):
        states = ("empty", "plant")
        points: float = 1.0

        def events(self):
            yield SiteEvent("die", "plant", "empty", rate=self.points)

    assert sweep(Scored, {"size": [10]}, points=0, **QUICK).runs["plant"].tolist() == [0.5]
