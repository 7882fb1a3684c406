"""Places as users give them, and their links."""

import json
import math
import tracemalloc
from typing import ClassVar

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from mesa_ecology import InputError, LocalEvent, MetapopulationModel, MetapopulationSystem, ModelWarning, Move
from mesa_ecology.systems.places.setup import PlaceSetup

PONDS = pd.DataFrame({"name": ["Mill", "007", "1/2"], "area": [10, 20, 5], "x": [0, 3, 0], "y": [0, 0, 4]})
WEIGHTS = np.array([[0, 1, 2], [3, 0, 0], [0, 0.5, 0]])


class Newts(MetapopulationSystem):
    states: ClassVar = ("newt", "eft")
    start: ClassVar = {"newt": 0.4}
    environment: ClassVar = {"depth": 1.0}

    def events(self):
        yield Move("roam", "newt", rate=1)


class FarNewts(Newts):
    decay: float = 1.0

    def link(self, distance, source, target):
        return source.area * target.layer["depth"] * np.exp(-self.decay * distance)


class Occupancy(MetapopulationSystem):
    states: ClassVar = ("empty", "held")
    start: ClassVar = {"held": 0.3}
    one_per_patch: ClassVar = True

    def events(self):
        yield LocalEvent("colonise", "empty", "held", rate=lambda here: here.linked["held"])


def places_of(system=Newts, **keywords):
    """Return the places, once their stored form is known to give the same."""
    setup = PlaceSetup(**keywords).resolved(system())
    places = setup.places(system())
    again = PlaceSetup(**json.loads(json.dumps(setup.as_json()))).resolved(system()).places(system())
    assert again.names == places.names and np.array_equal(again.areas, places.areas)
    assert np.array_equal(again.links.leaving, places.links.leaving)
    return places


def weights(places):
    return places.links.written_out().toarray()


def start(system=Newts, rng=1, **keywords):
    setup = PlaceSetup(**keywords).resolved(system())
    return setup.first_counts(system(), setup.places(system()), np.random.default_rng(rng))


def test_there_is_one_patch_of_area_1000_by_default():
    assert start().tolist() == [[400, 0]]


def test_equal_patches_are_linked_evenly_with_weights_that_sum_to_1():
    assert weights(places_of(patches=5, area=2)) == pytest.approx((1 - np.eye(5)) / 4)


def test_a_removed_patch_takes_its_links_with_it_and_leaves_the_others_as_they_were():
    places = places_of(patches=PONDS, remove_patches="1/2")
    assert weights(places).tolist() == [[0, 0.5, 0], [0.5, 0, 0], [0, 0, 0]] and places.total_area == 30


def test_a_comparison_of_a_column_says_which_patches_are_habitat():
    assert places_of(patches=PONDS, habitat=PONDS["area"] > 7).habitat.tolist() == [True, True, False]
    with pytest.raises(InputError, match="labels of this series"):
        places_of(patches=PONDS, habitat=PONDS.set_index("name")["area"] > 7)


def in_a_file(tmp_path, text):
    (tmp_path / "file.csv").write_text(text)
    return str(tmp_path / "file.csv")


@pytest.mark.parametrize(
    "links",
    [
        WEIGHTS,
        WEIGHTS.tolist(),
        sparse.csr_matrix(WEIGHTS),
        pd.DataFrame(WEIGHTS),
        pd.DataFrame(WEIGHTS, PONDS["name"], PONDS["name"]).iloc[[2, 0, 1], [1, 2, 0]],
        pd.DataFrame(
            {
                "source": ["007", "Mill", "Mill", "1/2"],
                "target": ["Mill", "007", "1/2", "007"],
                "weight": [3, 1, 2, 0.5],
            }
        ),
        nx.relabel_nodes(nx.from_numpy_array(WEIGHTS, create_using=nx.DiGraph), PONDS["name"].to_dict()),
        "0,1,2\n3,0,0\n0,0.5,0\n",
        ",007,Mill,1/2\nMill,1,0,2\n007,0,3,0\n1/2,0.5,0,0\n",
        "From;To;Weight\n007;Mill;3\nMill;007;1\nMill;1/2;2\n1/2;007;0,5\n",
    ],
)
def test_every_form_of_links_goes_from_row_to_column(links, tmp_path):
    links = in_a_file(tmp_path, links) if isinstance(links, str) else links
    assert weights(places_of(patches=PONDS, links=links)).tolist() == WEIGHTS.tolist()


def test_a_graph_gives_the_patches_and_links_both_ways():
    graph = nx.Graph([("b", "a", {"weight": 2}), ("a", "c")])
    graph.add_nodes_from(
        (name, {"area": area, "pos": (area, 0), "depth": 2 * area}) for area, name in enumerate("abcd", 1)
    )
    places = places_of(links=graph)
    assert places.names == ("b", "a", "c", "d") and places.areas.tolist() == [2, 1, 3, 4]
    assert places.layers["depth"].tolist() == [4, 2, 6, 8] and places.positions[:, 0].tolist() == [2, 1, 3, 4]
    assert weights(places).tolist() == [[0, 2, 0, 0], [2, 0, 1, 0], [0, 1, 0, 0], [0] * 4]


def test_a_table_gives_names_areas_positions_layers_and_counts(tmp_path):
    text = "Pond;Area (ha);Easting;Northing;Depth;eft;notes\n007;2,5;0;0;3;7;dry, in May\nB;10;3;4;1;0;\n"
    places = places_of(FarNewts, patches=(file := in_a_file(tmp_path, text)))
    assert weights(places) == pytest.approx(np.array([[0, 2.5], [30, 0]]) * math.exp(-5))
    assert start(patches=file).tolist() == [[1, 7], [4, 0]]


def test_patches_along_a_line_need_no_y():
    assert weights(places_of(FarNewts, patches={"area": [1, 1], "x": [2, 5]}))[0, 1] == pytest.approx(math.exp(-3))


def test_a_column_that_nothing_reads_is_warned_of():
    with pytest.warns(ModelWarning, match="not used: dept. The states and layers are newt, eft, depth"):
        places_of(patches=PONDS.assign(dept=2))


def test_a_field_that_only_the_replaced_link_method_reads_is_warned_of():
    with pytest.warns(ModelWarning, match="decay has no effect on the weights"):
        MetapopulationModel(FarNewts, links=WEIGHTS, area=5, decay=2)


def test_cells_are_linked_to_their_nearest_neighbours():
    assert (
        weights(places_of(size=(4,))).tolist()
        == (np.roll(np.eye(4), 1, 0) / 2 + np.roll(np.eye(4), -1, 0) / 2).tolist()
    )
    assert weights(places_of(size=(3,), boundary="closed")).tolist() == [[0, 1, 0], [0.5, 0, 0.5], [0, 1, 0]]
    holed = places_of(habitat=[[1, 1, 1], [1, 0, 1], [1, 1, 1]], cell_size=3)
    assert holed.links.leaving.tolist() == [1, 0.75, 1, 0.75, 0, 0.75, 1, 0.75, 1] and holed.total_area == 72


def test_a_raster_gives_its_own_cell_size_after_coarsening(tmp_path):
    header = "ncols 4\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 30\n"
    (tmp_path / "cover.asc").write_text(header + "41 41 7 7\n41 42 7 7\n")
    places = places_of(habitat=tmp_path / "cover.asc", habitable=[41, 42], coarsen=2, boundary="closed")
    assert places.shape == (1, 2) and places.habitat.tolist() == [True, False] and places.areas[0] == 3600


def test_distances_between_cells_go_round_joined_edges():
    first = weights(places_of(FarNewts, size=(5,), cell_size=2))[0]
    assert first == pytest.approx([0, *(2 * np.exp(-np.array([2, 4, 4, 2])))])


def scattered(count, side):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {"area": rng.uniform(1, 9, count), "x": rng.uniform(0, side, count), "y": rng.uniform(0, side, count)}
    )


@pytest.mark.slow
def test_among_many_patches_only_negligible_links_are_left_out():
    table = scattered(3200, 400).assign(depth=1.0)
    table.loc[1234, "depth"] = 1e9  # which draws from much further than the others
    links = PlaceSetup(patches=table).places(FarNewts()).links.matrix
    whole = np.outer(table["area"], table["depth"]) * np.exp(-cdist(table[["x", "y"]], table[["x", "y"]]))
    np.fill_diagonal(whole, 0)
    assert links.nnz < whole.size / 40 and np.abs(links.toarray() - whole)[links.toarray() == 0].max() < 1e-11


def test_memory_does_not_grow_with_the_square_of_the_patches():
    tracemalloc.start()
    PlaceSetup(patches=100_000).places(Newts())
    PlaceSetup(patches=scattered(10_000, 5000)).places(FarNewts())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6  # a matrix of 10,000 patches would take 800e6


def test_a_link_that_would_need_too_many_says_so_with_the_way_out():
    with pytest.raises(InputError, match=r"FarNewts.link would give about 4e\+08 links.*np.where\(distance <"):
        PlaceSetup(patches=scattered(20_000, 10)).places(FarNewts())


def test_a_density_below_one_a_cell_keeps_its_total_and_each_place_its_mean():
    table = pd.DataFrame({"area": [0.5, 1.5, 1, 4.5]})
    counts = np.array([start(patches=table, rng=seed)[:, 0] for seed in range(400)])
    assert (counts.sum(axis=1) == 3).all()
    assert counts.mean(axis=0) == pytest.approx([0.2, 0.6, 0.4, 1.8], abs=4 * 0.5 / 20)


def test_with_one_per_patch_the_start_is_shares_of_the_places():
    counts = start(Occupancy, patches=scattered(10, 1))
    assert (counts.sum(axis=1) == 1).all() and counts.sum(axis=0).tolist() == [7, 3]
    assert start(Occupancy, patches={"held": [1, 0, 1]}).tolist() == [[0, 1], [1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"patches": "name,area\nA,1\nB,\n"}, r"file.csv, row 3 \(B\): a patch needs an area above 0; got nothing"),
        ({"patches": PONDS.assign(area=[1, 0, 2])}, r"row 1 \(007\): a patch needs an area above 0; got 0"),
        ({"patches": PONDS.drop(columns="area")}, "no column area"),
        ({"patches": PONDS.assign(name=["A", "B", "A"])}, "row 2: another patch is called 'A' too"),
        ({"patches": PONDS.assign(depth=[1, None, 2])}, "depth: patch '007' has no number"),
        ({"patches": PONDS.assign(eft=[1, 0.5, 2])}, "the count of eft in patch '007' must be a whole number"),
        ({"patches": PONDS, "area": 3}, "areas of their own"),
        ({"patches": PONDS, "links": "source,target\nMill,007\n007,Mil\n"}, "row 3: Unknown patch 'Mil'"),
        ({"patches": 3, "links": "source,target\n1,2\n2,3\n"}, "row 3: there is no patch '3'.*numbered 0 to 2"),
        ({"patches": PONDS, "links": "source,target\nMill,007\nMill,007\n"}, "row 3: .* listed twice"),
        ({"patches": PONDS, "links": np.eye(2)[::-1]}, "2 rows, but there are 3 places"),
        ({"links": -WEIGHTS}, "has the weight -1"),
        ({"links": [[0, 1, 2]]}, "square matrix"),
        ({"patches": PONDS, "remove_patches": "Mile"}, "remove_patches: Unknown patch 'Mile'"),
        ({"patches": 2, "remove_patches": [0, 1]}, "no habitable place"),
        ({"patches": 2, "size": 3}, "Give one of them"),
        ({"patches": 2, "boundary": "closed"}, "are for cells"),
        ({"size": (2, 2, 2)}, "one or two axes"),
        ({"size": 3, "habitat": np.ones((2, 2))}, r"shape \(2, 2\), but the places have shape \(3, 3\)"),
        ({"patches": 2, "initial": [1, 2]}, r"needs the shape \(2, 2\)"),
        ({"initial": {"newts": 1}}, "Did you mean 'newt'"),
        ({"patches": 10**10}, "10,000,000,000 places would need"),
        ({"system": FarNewts, "patches": 3}, "reads the distance, but these patches have no positions"),
        ({"system": FarNewts, "patches": PONDS.rename(columns={"x": "lon", "y": "lat"})}, "not in degrees"),
    ],
)
@pytest.mark.filterwarnings("ignore:These columns")
def test_places_that_cannot_be_are_refused_by_row_or_name(keywords, message, tmp_path):
    keywords = {
        name: in_a_file(tmp_path, one) if isinstance(one, str) and "\n" in one else one
        for name, one in keywords.items()
    }
    with pytest.raises(InputError, match=message):
        MetapopulationModel(**{"system": Newts} | keywords)
