import os

from helpers import python


def test_only_the_first_run_compiles_and_it_says_why(tmp_path):
    code = "from mesa_ecology.models import PatchMigration as M; M(rng=1).step(); M(rng=1, death=0.5).step()"
    first, second = (python(code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}) for _ in range(2))
    assert first.count("only this first run waits") == 1 and second == ""
