"""Keywords of places, combined as users combine them."""

from typing import ClassVar

import pandas as pd
import pytest

from mesa_ecology import InputError, LocalEvent, MetapopulationModel, MetapopulationSystem

PONDS = pd.DataFrame({"id": [3, 1, 2], "area": [6, 2, 4]})


class Newts(MetapopulationSystem):
    states: ClassVar[tuple[str, ...]] = ("newt",)
    start: ClassVar[dict[str, float]] = {"newt": 0.5}
    environment: ClassVar[dict[str, float]] = {"quality": 1.0}

    def events(self):
        yield LocalEvent("die", "newt", (), rate=lambda here: here.layer["quality"])


@pytest.mark.parametrize(
    "keywords",
    [
        {"layers": {"quality": pd.Series({1: 10.0, 2: 20.0, 3: 30.0})}},
        {"initial": pd.DataFrame({"newt": [1, 2, 3]}, index=[1, 2, 3])},
    ],
)
def test_labels_that_would_be_ignored_are_refused(keywords):
    with pytest.raises(InputError, match=r"labels of this .* would be ignored"):
        MetapopulationModel(Newts, patches=PONDS, engine="agents", **keywords)


def test_a_series_without_labels_is_a_layer_in_the_order_of_the_patches():
    model = MetapopulationModel(Newts, patches=PONDS, engine="agents", layers={"quality": pd.Series([3.0, 1.0, 2.0])})
    assert model.places.layers["quality"].tolist() == [3, 1, 2]


def test_labels_that_would_be_ignored_are_refused_in_mid_run():
    model = MetapopulationModel(Newts, patches=PONDS, engine="agents")
    with pytest.raises(InputError, match="would be ignored"):
        model.change(layers={"quality": pd.Series({1: 10.0, 2: 20.0, 3: 30.0})})
    with pytest.raises(InputError, match="would be ignored"):
        model.states = model.by_place().sort_index()
    model.states = model.by_place() * 2
    assert model.states.ravel().tolist() == [6, 2, 4]
