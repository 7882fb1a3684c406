import os
import shutil

import pytest
from helpers import python


@pytest.mark.slow
def test_only_the_first_run_compiles_and_it_says_why(tmp_path):
    code = "from mesa_ecology.models import PatchMigration as M; M(rng=1).step(); M(rng=1, death=0.5).step()"
    first, second = (python(code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}) for _ in range(2))
    assert first.count("only this first run waits") == 1 and second == ""


@pytest.mark.slow
def test_a_damaged_cache_an_edited_helper_or_nowhere_to_write_only_cost_a_compilation(tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "helper.py").write_text("VALUE = 1\n")
    (package / "loop.py").write_text(
        "from mesa_ecology.spaces.compiled.compiling import kernel\nfrom .helper import VALUE\n"
        "@kernel\ndef value():\n    return VALUE\n"
    )
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name}

    def value_and_hits(**settings):
        code = "from package.loop import value; print(value(), len(value.stats.cache_hits))"
        return python(code, cwd=tmp_path, env=environment | {"PYTHONDONTWRITEBYTECODE": "1"} | settings).split()

    assert value_and_hits() == ["1", "0"] and value_and_hits() == ["1", "1"]
    (package / "helper.py").write_text("VALUE = 2\n")
    assert value_and_hits() == ["2", "0"]
    (machine_code,), (index,) = package.rglob("*.nbc"), package.rglob("*.nbi")
    machine_code.write_bytes(machine_code.read_bytes().replace(b"ELF", b"elf"))
    assert value_and_hits() == ["2", "0"]
    index.write_bytes(b"")
    assert value_and_hits() == ["2", "0"] and value_and_hits() == ["2", "1"]
    shutil.rmtree(package / "__pycache__")
    (package / "__pycache__").touch()
    assert value_and_hits(HOME=str(package / "helper.py")) == ["2", "0"]
