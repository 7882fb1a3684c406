import math

import numpy as np
import pytest
from helpers import SMALL_MODELS, data, ran
from PIL import Image
from random_rules import random_system
from scipy.signal import lfilter

from mesa_ecology.agents import Prey
from mesa_ecology.experiments import ComparisonWarning, animate, compare
from mesa_ecology.experiments.simulation.averages import average
from mesa_ecology.experiments.storage.files import png_bytes
from mesa_ecology.models import ContactProcess, LatticeModel, PatchMigration, PredatorPrey

pytestmark = pytest.mark.filterwarnings("ignore::mesa_ecology.experiments.ComparisonWarning")


@pytest.mark.parametrize("feedback", [[], [0.9], [-0.7], [1.9, -0.94]], ids=["white", "slow", "alternating", "ringing"])
def test_standard_errors_allow_for_autocorrelation(feedback):
    series = lfilter([1], [1, *(-weight for weight in feedback)], np.random.default_rng(1).normal(size=(200, 2500)))[
        :, 500:
    ]
    found = [average(one) for one in series]
    assert np.mean([one.error for one in found]) == pytest.approx(1 / (1 - sum(feedback)) / math.sqrt(2000), rel=0.05)
    assert sum(one.drifting or one.too_short for one in found) <= 2


def test_the_table_holds_the_means_after_the_transient():
    model = ran(ContactProcess(rng=1), 400)
    report = compare(model, ["pair"], transient=150)
    row, mean = report.table.iloc[0], data(model)["occupied"][150:].mean()
    assert (row["occupied_simulated"], row["occupied_error"]) == pytest.approx((mean, 0.75 / mean - 1))
    assert not report.warnings and compare(model, []).transient == 100


def test_an_unstable_equilibrium_is_compared_by_its_cycle():
    row = compare(ran(PredatorPrey(size=60, prey_birth=0.1, rng=1), 50), "mean_field").table.iloc[0]
    assert row["behaviour"] == "cycle" and not row["stable"]
    assert row["prey_min"] < row["prey_equilibrium"] < row["prey"] < row["prey_max"]


@pytest.mark.parametrize(
    ("keywords", "until", "message"),
    [
        ({}, 5, "too short"),
        ({"birth": 0.05, "death": 0, "initial": {"occupied": 0.05}}, 200, "has not settled"),
        ({"birth": 1}, 200, "occupied died out by t = "),
    ],
)
def test_compare_warns(keywords, until, message):
    with pytest.warns(ComparisonWarning, match=message):
        compare(ran(ContactProcess(rng=1, **keywords), until))


def test_an_extinction_is_a_result_with_its_time():
    model = ran(PredatorPrey(size=100, prey_birth=0.05, initial={"prey": 1 / 3, "predator": 1 / 3}, rng=1), 100)
    report, frame = compare(model, ["mean_field", "gamma_m"]), data(model)
    assert report.extinctions == {"predator": frame["time"][frame["predator"] == 0].min()}
    assert report.simulated["mean"]["predator"] == 0 and report.table["predator_error"].isna().all()
    assert "coexisting" in report.table["note"][1] and math.isnan(frame["prey_near_predator"].iloc[-1])


def test_fitted_methods_work_without_the_neighbourhood_columns():
    model = ran(PredatorPrey(neighbourhoods=False, rng=1), 400)
    assert list(data(model)) == ["time", "prey", "predator", "empty"]
    assert compare(model, ["gamma_m"]).table["prey"][0] == pytest.approx(0.413, abs=0.02)


def test_compare_goes_on_without_a_star_that_is_too_large():
    table = compare(ran(LatticeModel(random_system(1, "moore", 4), size=30), 5)).table
    assert table["s1"].notna().tolist() == [True, True, False, True] and "too many to enumerate" in table["note"][2]


@pytest.mark.parametrize(
    ("model", "ignored"),
    [
        (lambda: PredatorPrey(size=30, boundary="closed"), "the closed edges"),
        (lambda: PredatorPrey(size=9, agent_classes=[type("Shy", (Prey,), {})]), "the rules of Shy"),
        (lambda: PatchMigration(cells=7), "the rounding of shares"),
    ],
)
def test_an_approximation_says_what_it_ignores(model, ignored):
    built = model()
    assert f"ignores {ignored}" in compare(built, ["pair" if hasattr(built, "shape") else "ode"]).table["note"][0]


@pytest.mark.parametrize("until", [0, 30])
@pytest.mark.parametrize(("kind", "small"), SMALL_MODELS.items())
def test_every_model_has_a_figure(kind, small, until):
    figure = compare(ran(kind(rng=1, **small), until), ["mean_field"] if "size" in small else None).plot()
    assert png_bytes(figure, 30) and len(figure.axes) >= 3
    assert "simulation" in [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize(
    ("kind", "small"),
    [
        *SMALL_MODELS.items(),
        (PredatorPrey, {"lattice": "hex", "size": 9}),
        (PredatorPrey, {"lattice": "cubic", "size": 9}),
    ],
)
def test_an_animation_has_a_frame_for_each_moment(kind, small, tmp_path):
    model = kind(rng=1, **small)
    animate(model, tmp_path / "run.gif", frames=2, every=2)
    with Image.open(tmp_path / "run.gif") as film:
        assert film.n_frames == 3 and model.time == 4
    with pytest.raises(ValueError, match="already exists"):
        animate(model, tmp_path / "run.gif")
