"""The lattice's picture: where a stroke lands, a ring's past, patch sizes, and the opening table."""

import numpy as np
import pytest
import solara
from helpers import ran

from mesa_ecology.dashboard import ComparisonTable, Player
from mesa_ecology.dashboard.views.brush import columns_under, sites_under
from mesa_ecology.dashboard.views.patch_sizes import patch_chart, patch_counts
from mesa_ecology.dashboard.views.space_time import remember, space_time
from mesa_ecology.experiments.figures.scenes import lattice_mosaic, scene_of
from mesa_ecology.models import ContactProcess, StageStructured
from mesa_ecology.systems.lattice.geometry import OFFSETS


@pytest.mark.parametrize(
    ("lattice", "shape"), [("square", (4, 7)), ("hex", (5, 6)), ("ring", (23,)), ("cubic", (3, 4, 5))]
)
def test_a_click_paints_the_site_that_is_drawn_there(lattice, shape):
    height, width = lattice_mosaic(np.zeros(shape, int), ("empty", "plant"), lattice).pixels.shape
    for row, column in np.ndindex(height, width):
        states = np.zeros(shape, int)
        sites = sites_under([((column + 0.3) / width, (row + 0.8) / height)], 1, shape, lattice)
        for site in sites:
            states[site] = 1
        pixel = lattice_mosaic(states, ("empty", "plant"), lattice).pixels[row, column]
        assert (pixel, len(sites)) in ((1, 1), (2, 0))  # a plant, or margin


def test_a_brush_is_round_on_a_hexagonal_lattice():
    centre = ((4 + 2 * 4 + 1) / 26, 4.5 / 9)
    assert set(sites_under([centre], 3, (9, 9), "hex")) == {(4, 4), *((4 + a, 4 + b) for a, b in OFFSETS["hex"])}


def test_a_quick_stroke_leaves_no_gaps_and_stops_at_the_edge():
    assert sites_under([(-0.5, 0.25), (1.5, 0.25)], 1, (10, 50), "square") == [(2, column) for column in range(50)]
    assert columns_under([(0.105, 0.1), (0.105, 0.9)], 3, 100) == [(9,), (10,), (11,)]


def test_a_rings_rows_are_its_steps_and_unseen_steps_are_blank():
    model, rows = ContactProcess(size=30, rng=1), []
    for _ in range(305):
        model.step()
        rows.append(model.states)
        if model.steps != 300:
            remember(model)
    expected = np.array(rows[5:])
    expected[-6] = 2
    assert np.array_equal(space_time(model).pixels, expected)


def test_patches_are_counted_across_the_edge():
    model = ContactProcess(size=10, rng=1)
    model.states = [1, 1, 0, 1, 0, 1, 0, 0, 1, 1]
    name = model.system.states[1]
    assert [list(found) for found in patch_counts(model, name)] == [[1, 4], [3, 1]]
    model.states = [0] * 10
    assert patch_chart(model, name).title.startswith(f"No {name} patches")


def test_the_dots_of_stages_add_up_to_its_individuals():
    model = ran(StageStructured(area=1000, rng=1), 5)
    scene = scene_of(model)
    each = float(scene.title.split(", ")[1].split()[0])
    assert (scene.pixels > 0).sum() * each == pytest.approx(model.states.sum(), abs=2 * each)


def test_no_error_is_claimed_before_the_first_step():
    _, page = solara.render(ComparisonTable(ContactProcess(size=30, rng=1), []), handle_error=False)
    widgets = page.find(object).widgets
    shown = " ".join(repr(widget) for widget in widgets)
    page.close()
    assert "long run" in shown and "Averages" not in shown


def test_a_player_steps_and_resets_with_no_menu():
    model = ContactProcess(size=30, rng=1)
    _, page = solara.render(Player(model, [lambda shown: solara.Text(f"same: {shown is model}")]), handle_error=False)
    page.find(children=["Step"]).widget.click()
    assert model.steps == 1
    page.find(children=["Reset"]).widget.click()
    assert len(page.find(children=["same: False"])) == 1
    page.close()
