"""Matrices as people keep them."""

import numpy as np
import pandas as pd
import pytest
from helpers import ran

from mesa_ecology import InputError, LifeCycleModel, MatrixPopulation, ModelWarning, load_checkpoint, save_checkpoint

pytestmark = pytest.mark.filterwarnings("error::mesa_ecology.ModelWarning")
STAGES = ("seed", "rosette", "adult")
SURVIVAL = ((0.1, 0, 0), (0.35, 0.45, 0.05), (0, 0.25, 0.85))
FECUNDITY = ((0, 0.75, 12.5), (0, 0, 0), (0, 0, 0))
WHOLE = np.add(SURVIVAL, FECUNDITY)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="matrix.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return str(tmp_path / name)

    return save


def frame(rows):
    return pd.DataFrame(rows, STAGES, STAGES)


@pytest.mark.parametrize(
    "text",
    [
        ",seed,rosette,adult\nseed,0.1,0,0\nrosette,0.35,0.45,0.05\nadult,0,0.25,0.85",
        "stage\tAdult\tSEED\tRosette\nseed\t0\t0.1\t0\nrosette\t0.05\t0.35\t0.45\nadult\t0.85\t0\t0.25",
        "seed;rosette;adult\n0,1;0;0\n0,35;0,45;0,05\n0;0,25;0,85",
        "seed,0.1,0,0\nrosette,0.35,0.45,0.05\nadult,0,0.25,0.85",
        "to \\ from,seed,rosette,adult\nseed,10%,0%,0\nrosette,35 %,45%,5%\nadult,0,25%,85%",
        ",from seed,from rosette,from adult\nto seed,1/10,0,0\nto rosette,0.35,0.45,0.05\nto adult,0,1/4,0.85",
    ],
)
def test_a_labelled_file_names_the_stages_and_orders_the_other_matrix(text, saved):
    other = frame(FECUNDITY).iloc[[2, 0, 1], [1, 2, 0]].rename(index=str.upper)
    system = MatrixPopulation(survival=saved(text), fecundity=other)
    assert (system.states, system.survival, system.fecundity) == (STAGES, SURVIVAL, FECUNDITY)


def test_a_workbook_and_a_file_without_labels_are_read(tmp_path, saved):
    pytest.importorskip("openpyxl")
    frame(SURVIVAL).to_excel(tmp_path / "survival.xlsx")
    system = MatrixPopulation(survival=tmp_path / "survival.xlsx", fecundity=saved("0,0.75,12.5\n0,0,0\n0,0,0"))
    assert (system.states, system.survival, system.fecundity) == (STAGES, SURVIVAL, FECUNDITY)


def test_stages_puts_an_alphabetical_table_in_order():
    survival, fecundity = (frame(one).sort_index().sort_index(axis=1) for one in (SURVIVAL, FECUNDITY))
    assert MatrixPopulation(survival=survival, fecundity=fecundity, stages=STAGES).survival == SURVIVAL


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"survival": 100 * np.array(SURVIVAL)}, "percentages"),
        ({"survival": np.transpose(SURVIVAL)}, "column of stage_3 sum to 1.1.*transposed"),
        ({"survival": WHOLE}, "given as projection"),
        ({"survival": [[0.334, 0, 0], [0.334, 0.9, 0], [0.334, 0, 0.9]]}, "rounding"),
        ({"survival": [[0.1, 0], [0.3, 0.5]]}, "survival has 2 and fecundity has 3"),
        ({"fecundity": [0, 0.75, 12.5]}, "must be square"),
        ({"fecundity": [[0, 1, -9999], [0, 0, 0], [0, 0, 0]]}, "row 1, column 3 is -9999"),
        ({"survival": frame(SURVIVAL), "stages": ["a", "b", "c"]}, "same names everywhere"),
        ({"survival": frame(SURVIVAL), "stages": STAGES[::-1]}, "fecundity has no labels"),
        ({"survival": frame(SURVIVAL), "fecundity": None}, "needs fecundity too"),
        ({"survival": frame(SURVIVAL).T.add_prefix("to ")}, "a row is the stage now"),
        ({"stages": ["seed", "adult"]}, "2 names"),
        ({"projection": WHOLE}, "at most two"),
        ({"survival": None, "projection": SURVIVAL}, "has only 0"),
        ({"survival": None, "fecundity": None, "projection": WHOLE.T}, "transposed"),
    ],
)
def test_a_matrix_that_cannot_be_meant_is_refused_with_its_cause(given, message):
    with pytest.raises(InputError, match=message):
        MatrixPopulation(**{"survival": SURVIVAL, "fecundity": FECUNDITY} | given)


def test_a_corner_that_puts_from_on_the_rows_is_refused(saved):
    with pytest.raises(InputError, match="a row is the stage now"):
        MatrixPopulation(projection=saved("From/To,young,old\nyoung,0,0.4\nold,0.5,0.6"))


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ({"survival": [[0.1, 0.3], [0, 0.5]], "fecundity": [[0, 2], [0, 0]]}, "survival"),
        ({"survival": [[0.1, 0], [0.3, 0.5]], "fecundity": [[0, 0], [2, 0]]}, "fecundity"),
        ({"projection": [[0, 0.5, 0], [0, 0, 0.6], [0.9, 0, 0]]}, "projection"),
    ],
)
def test_a_transposed_matrix_whose_sums_are_possible_gets_a_warning(given, name):
    with pytest.warns(ModelWarning) as said:
        MatrixPopulation(**given)
    assert any(f"{name} may be transposed" in str(one.message) for one in said)


def test_a_leslie_matrix_is_split_without_doubt():
    system = MatrixPopulation(projection=[[0, 0.3, 4], [0.5, 0, 0], [0, 0.6, 0.7]])
    assert system.survival == ((0, 0, 0), (0.5, 0, 0), (0, 0.6, 0.7)) and system.fecundity[0] == (0, 0.3, 4)


def test_each_entry_that_could_be_either_is_named_until_a_part_settles_it():
    with pytest.warns(ModelWarning, match="0.1 from seed to seed as survival, 0.05 from adult to rosette as survival"):
        guessed = MatrixPopulation(projection=frame(WHOLE))
    by_young = MatrixPopulation(projection=frame(WHOLE), fecundity=FECUNDITY)
    for system in (guessed, by_young, MatrixPopulation(projection=WHOLE, survival=frame(SURVIVAL))):
        assert (system.states, system.survival, system.fecundity) == (STAGES, SURVIVAL, FECUNDITY)
    assert by_young.replace(projection=[[0, 0, 3], [0.5, 0, 0], [0, 0.5, 0]]).fecundity[0] == (0, 0, 3)


def test_one_stage_is_enough():
    assert MatrixPopulation(survival=0.5, fecundity=["0.6"], stages="bird").as_json()["fecundity"] == [[0.6]]


def test_a_checkpoint_keeps_the_names_and_needs_no_file(tmp_path):
    for name, rows in (("survival", SURVIVAL), ("fecundity", FECUNDITY)):
        frame(rows).to_csv(tmp_path / f"{name}.csv")
    files = {file.stem: file for file in tmp_path.iterdir()}
    model = ran(LifeCycleModel(MatrixPopulation, **files, ceiling=2, survival_noise=0.5, rng=1), 3)
    model.change(**{"fecundity[0][2]": 5})
    save_checkpoint(model, tmp_path / "run.npz")
    for file in files.values():
        file.unlink()
    loaded = ran(load_checkpoint(tmp_path / "run.npz"), 3)
    assert tuple(loaded.by_place()) == STAGES and loaded.by_place().equals(ran(model, 3).by_place())


def test_labels_that_only_count_give_way_to_names():
    survival, fecundity = (
        pd.DataFrame(rows, columns=[f"{letter}{number}" for number in (1, 2, 3)])
        for letter, rows in (("U", SURVIVAL), ("F", FECUNDITY))
    )
    named = MatrixPopulation(survival=frame(SURVIVAL), fecundity=frame(FECUNDITY))
    assert MatrixPopulation(survival=survival, fecundity=fecundity, stages=STAGES) == named
    assert MatrixPopulation(survival=survival, fecundity=frame(FECUNDITY)) == named
    assert MatrixPopulation(survival=survival, fecundity=fecundity).states == ("stage_1", "stage_2", "stage_3")
