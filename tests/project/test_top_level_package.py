import importlib
import runpy
import subprocess
import sys

import pytest
from helpers import ROOT, python

import mesa_ecology
from mesa_ecology import InputError, PredatorPrey
from mesa_ecology.cli import main
from mesa_ecology.experiments import single_run


def test_every_public_name_but_the_dashboards_is_at_the_front_door():
    layers = ("systems", "agents", "models", "approximations", "experiments")
    modules = [importlib.import_module(f"mesa_ecology.{layer}") for layer in layers]
    public = {name: getattr(module, name) for module in modules for name in module.__all__}
    assert {name: getattr(mesa_ecology, name) for name in mesa_ecology.__all__} == public
    assert set(dir(mesa_ecology)) >= set(public) and not hasattr(mesa_ecology, "PredatorPray")


def test_the_front_door_loads_only_what_is_asked_for():
    code = "import sys, mesa_ecology; print('numpy' in sys.modules); mesa_ecology.LatticeSystem\n"
    assert python(code + "print({'mesa', 'numba'} & sys.modules.keys())").split() == ["False", "set()"]


def test_the_package_runs_as_a_program_and_knows_its_version():
    printed = subprocess.check_output([sys.executable, "-m", "mesa_ecology", "--version"], text=True)
    assert printed.strip() == mesa_ecology.__version__ == "0.3.0"


def test_the_keywords_that_editors_see_are_those_of_the_fields():
    maker = runpy.run_path(str(ROOT / "docs" / "make_keywords.py"))
    assert maker["keywords"]() == maker["PATH"].read_text("utf-8")


def test_bad_input_is_an_input_error_and_anything_else_is_reported_as_a_bug(tmp_path, monkeypatch, capsys):
    with pytest.raises(InputError, match="mixing must be"):
        PredatorPrey(mixing=-1)
    monkeypatch.setattr(single_run, "compare_quietly", lambda *_, **__: int("a slip of ours"))
    assert main(["run", "contact", "--until", "1", "--out", str(tmp_path)]) == 1
    printed = capsys.readouterr().err
    assert "Traceback" in printed and "This is a bug" in printed
