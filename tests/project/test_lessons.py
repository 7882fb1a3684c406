"""The lessons, their folded answers, and the command that hands them out."""

import importlib.util
import json
import re
import sys
from pathlib import Path

import pytest
from helpers import ROOT

from mesa_ecology import cli
from mesa_ecology.cli import main

LESSONS = sorted((ROOT / "lessons").glob("*.ipynb"))
INSTALLED_LESSONS = Path(cli.__file__).resolve().parents[1] / "lessons"  # the checkout's, if the install is editable
each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.stem)


def answers(text):
    return re.findall(r"<details>.*?```python\n(.*?)```\s*</details>", text, re.DOTALL)


def outputs_of(lesson, folder, *, with_answers):
    import nbclient
    import nbformat

    notebook, cells = nbformat.read(lesson, 4), []
    for cell in notebook.cells:
        cells.append(cell)
        if with_answers:
            cells += [nbformat.v4.new_code_cell(code) for code in answers(cell.source)]
    notebook.cells = cells
    return [output for cell in nbclient.execute(notebook, cwd=str(folder)).cells for output in cell.get("outputs", ())]


@each_lesson
def test_a_lesson_has_its_parts_and_no_stored_output(lesson):
    cells = json.loads(lesson.read_text("utf-8"))["cells"]
    text = "\n".join("".join(cell["source"]) for cell in cells)
    assert not any(cell.get("outputs") for cell in cells)
    assert all(part in text for part in ("**Source.**", "## Equations", "$$", "## Terms", "## Exercises"))
    exercises = re.split(r"^\*\*\d\.\*\* ", text, flags=re.MULTILINE)[1:]
    assert len(exercises) >= 3 and all(len(answers(exercise)) == 1 for exercise in exercises)
    assert all("\nassert " in code or " assert " in code for code in answers(text))


@pytest.mark.slow
@each_lesson
def test_a_lesson_draws_without_warnings_and_its_answers_hold(lesson, tmp_path):
    outputs = outputs_of(lesson, tmp_path, with_answers=True)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [output["text"] for output in outputs if "Warning" in output.get("text", "")] == []
    if "drylands" in lesson.stem:
        assert "Your model is right" in str(outputs) and "A loop: plant" in str(outputs)


@pytest.mark.slow
def test_an_unfinished_dryland_is_told_so_and_the_lesson_goes_on(tmp_path):
    assert "Your model is not finished" in str(outputs_of(LESSONS[5], tmp_path, with_answers=False))


def test_the_command_copies_six_lessons_and_keeps_a_students_edits(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["lessons", "--no-open"]) == 0
    edited, deleted, *_ = copies = sorted((tmp_path / "my-lessons").iterdir())
    assert len(copies) == 6 and [copy.read_bytes() for copy in copies] == [one.read_bytes() for one in LESSONS]
    edited.write_text("my work")
    deleted.unlink()
    capsys.readouterr()
    assert main(["lessons", "my-lessons", "--no-open"]) == 0
    assert edited.read_text() == "my work" and deleted.read_bytes() == LESSONS[1].read_bytes()
    assert capsys.readouterr().out.count("Kept") == 5


@pytest.mark.parametrize(("folder", "words"), [(LESSONS[0], "is a file"), (INSTALLED_LESSONS, "the originals")])
def test_a_folder_that_cannot_take_copies_is_refused(folder, words, capsys):
    assert main(["lessons", str(folder), "--no-open"]) == 2
    assert words in capsys.readouterr().err


def test_without_jupyterlab_it_copies_and_says_how_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "jupyterlab", None)
    assert main(["lessons", str(tmp_path)]) == 2
    assert 'pip install ".[lessons]"' in capsys.readouterr().err and len(list(tmp_path.iterdir())) == 6


def test_jupyterlab_is_started_on_the_folder(tmp_path, monkeypatch, capfd):
    (tmp_path / "jupyterlab.py").write_text("import sys; print('serving', sys.argv[1])")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert importlib.util.find_spec("jupyterlab").origin == str(tmp_path / "jupyterlab.py")
    assert main(["lessons", str(tmp_path / "my class")]) == 0
    assert f"serving {(tmp_path / 'my class').resolve()}" in capfd.readouterr().out
