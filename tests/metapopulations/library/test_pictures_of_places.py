"""The picture of a metapopulation shows its places and their counts."""

from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from PIL import Image

from mesa_ecology import MetapopulationModel, NetworkEpidemic, PatchNetwork, QuasiCycles, Towns, animate
from mesa_ecology.dashboard.views.patch_picture import patch_svg
from mesa_ecology.experiments.figures.scenes import scene_of

BLUE, RED, WHITE, BLACK = "#56B4E9", "#D55E00", "#FFFFFF", "#000000"
WOODS = {"name": ["<b>", "$oak", "elm"], "x": [10, 30, 10], "y": [5, 5, 15], "area": [100, 400, 100]}


def model_of(system, **places):
    return MetapopulationModel(system, engine="fast", rng=1, **places)


def colours_of(scene):
    return np.array(scene.colours)[scene.pixels]


def test_patches_lie_where_they_are_with_discs_and_pies_in_proportion():
    scene = scene_of(model_of(QuasiCycles, patches=WOODS, initial=[[150, 50], [200, 0], [0, 0]]))
    assert scene.centres.tolist() == [[0, 0], [1, 0], [0, 0.5]]
    small = scene.radii[0]
    assert scene.radii == pytest.approx([small, 2 * small, small])
    assert [(one.x, one.y, round(one.radius / small, 9), *one[3:]) for one in scene.sectors()] == [
        (1, 0, 2, 0, 1, WHITE),
        (1, 0, 1, 0, 1, BLUE),  # a quarter of the highest density
        (0, 0, 1, 0, 0.75, BLUE),
        (0, 0, 1, 0.75, 1, RED),
        (0, 0.5, 1, 0, 1, WHITE),
    ]
    assert list(ElementTree.fromstring(patch_svg(scene)).itertext()) == WOODS["name"]


def test_one_infected_person_in_a_city_can_be_seen():
    scene = scene_of(model_of(Towns, patches=2, area=10_000, initial=[[9999, 1, 0], [10_000, 0, 0]]))
    (red,) = (one for one in scene.sectors() if one.colour == RED)
    assert red.end - red.start > 0.03


def test_of_many_links_the_strongest_are_drawn():
    model = model_of(PatchNetwork)
    scene, weights = scene_of(model), model.places.links.written_out().toarray()
    weights = np.triu(np.maximum(weights, weights.T))
    drawn = weights[tuple(scene.links.T)]
    assert drawn.tolist() == sorted(weights.ravel(), reverse=True)[:240] and "strongest" in scene.title


def test_a_graph_has_linked_nodes_near_each_other_and_stays_put_when_one_is_removed():
    model = model_of(NetworkEpidemic, links=nx.barbell_graph(15, 0))
    before = scene_of(model)
    left, right = before.centres[:15], before.centres[15:]
    assert np.linalg.norm(left.mean(0) - right.mean(0)) > 2 * np.linalg.norm(left.std(0))
    assert np.array_equal(before.centres, scene_of(model_of(NetworkEpidemic, links=nx.barbell_graph(15, 0))).centres)
    model.change(remove_patches=[14])
    after = scene_of(model)
    assert np.array_equal(before.centres, after.centres) and 14 not in after.links
    assert [[one.x, one.y] for one in after.sectors() if one.colour == BLACK] == [after.centres[14].tolist()]


def test_cells_are_a_map_that_is_paler_where_there_are_fewer():
    counts = [[[8, 0], [4, 0], [0, 0]], [[1, 2], [0, 0], [0, 0]]]
    scene = scene_of(model_of(QuasiCycles, habitat=np.array([[1, 1, 1], [1, 1, 0]]), initial=counts))
    assert colours_of(scene).tolist() == [[BLUE, "#AADAF4", WHITE], [RED, WHITE, BLACK]]


def test_a_long_line_is_a_profile_of_densities():
    counts = np.column_stack([np.arange(1200) // 2, np.full(1200, 3)])
    scene = scene_of(model_of(QuasiCycles, size=(1200,), cell_size=2, initial=counts))
    assert scene.edges[-1] == 2400 and scene.density.tolist() == [[step / 2, 1.5] for step in range(600)]


def test_very_many_patches_are_dots_with_north_at_the_top():
    y, x = np.divmod(np.arange(900), 30)
    scene = scene_of(model_of(NetworkEpidemic, patches={"x": x, "y": y, "infected": 1 * (y > 19)}))
    rows = np.nonzero(colours_of(scene) == RED)[0]
    assert len(rows) == 300 and rows.max() < len(scene.pixels) / 3


def test_one_patch_shows_its_states_in_proportion():
    colours = colours_of(scene_of(model_of(QuasiCycles, initial={"prey": 0.6, "predator": 0.2})))
    assert (colours == BLUE).sum() == 3 * (colours == RED).sum() > 0


@pytest.mark.slow
@pytest.mark.parametrize("places", [{"patches": WOODS}, {"habitat": np.array([1, 0, 1, 1]), "area": 50}])
def test_patches_and_lines_can_be_animated(places, tmp_path):
    animate(model_of(QuasiCycles, **places), tmp_path / "run.gif", frames=1)
    with Image.open(tmp_path / "run.gif") as gif:
        assert gif.n_frames == 2
