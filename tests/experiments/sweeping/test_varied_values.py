"""Entries beside whole values, rounded values, labels and the equations' time."""

import sys

import numpy as np
import pytest
from stored_results import HABITAT, RAIN, Slope

from mesa_ecology import InputError, ModelWarning, sweep
from mesa_ecology.cli import main

QUICK = {"until": 4, "seed": 1, "workers": 1, "methods": []}
DEATHS = {"model_reporters": {f"death_{i}": lambda model, i=i: model.system.entries("death")[i] for i in (0, 1)}}


@pytest.mark.parametrize(("vary", "fixed"), [({"death[0]": [0.5]}, {}), ({}, {"death[0]": 0.5})])
def test_an_entry_lies_over_every_value_of_its_whole(vary, fixed):
    runs = sweep("patches", {"death": [0.125, 0.25], **vary}, **fixed, **DEATHS, **QUICK).runs
    assert runs[["death", "death_0", "death_1"]].to_numpy().tolist() == [[0.125, 0.5, 0.125], [0.25, 0.5, 0.25]]


def test_no_map_is_labelled_none():
    found = sweep("contact", {"habitat": [None, HABITAT]}, lattice="square", size=HABITAT.shape, **QUICK)
    assert found.summary["habitat"].tolist() == ["none", "map 1"]


def test_a_layer_that_is_both_given_and_varied_is_warned_of():
    with pytest.warns(ModelWarning, match=r"layers\[rain\] is varied"):
        sweep(Slope, {"layers[rain]": [1]}, layers={"rain": RAIN}, **QUICK)


def test_a_stored_value_is_known_again_through_rounding(tmp_path):
    first = sweep("contact", {"death": [0.1, 0.2, 0.3]}, out=tmp_path, **QUICK).runs
    more = sweep("contact", {"death": np.arange(0.1, 0.45, 0.1)}, out=tmp_path, **QUICK).runs
    assert len(more) == 4 and more[:3].equals(first)


def test_equations_have_a_time_budget():
    with pytest.warns(ModelWarning, match="ran out of time"):
        summary = sweep("contact", time_budget=1e-9, **QUICK | {"methods": ["pair"]}).summary
    assert "time budget" in summary["pair_note"][0]


def test_too_long_a_range_is_refused_with_the_limit(capsys):
    assert main("sweep contact --vary birth=1:2:20000000".split()) == 2
    assert "the limit is 100,000" in capsys.readouterr().err


def test_an_edit_to_a_helper_whose_name_starts_like_ours_is_noticed(tmp_path, monkeypatch):
    def score(model):
        import mesa_scores

        return mesa_scores.score()

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    options = {"model_reporters": {"score": score}, "out": tmp_path / "out", **QUICK}
    (tmp_path / "mesa_scores.py").write_text("def score(): return 1.0")
    sweep("contact", **options)
    (tmp_path / "mesa_scores.py").write_text("def score(): return 200.0")
    monkeypatch.delitem(sys.modules, "mesa_scores")
    with pytest.raises(InputError, match="the code of contact"):
        sweep("contact", **options)
