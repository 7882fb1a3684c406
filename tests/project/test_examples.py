import base64
import io
import re

import pandas as pd
import pytest
from helpers import ROOT, python

from mesa_ecology.cli import main

EXAMPLES = ROOT / "examples"
PRINTS = {
    "epidemic": "correlation",
    "rock_paper_scissors": "scissors",
    "habitat_loss": "ignores the destroyed habitat",
    "patches": "free movement: extinct above 1.2",
    "competition": "1.714286  transcritical",
    "invasion": "of 2.38",
    "stages": "700: chaos",
    "fit_to_a_map": "Both within a quarter: True",
    "sensitivity": "depends least on regeneration",
}


@pytest.mark.parametrize(("name", "expected"), PRINTS.items())
@pytest.mark.slow
def test_an_example_runs(name, expected, tmp_path):
    assert expected in python(
        f"import runpy; runpy.run_path({str(EXAMPLES / name) + '.py'!r}, run_name='__main__')", cwd=tmp_path
    )


@pytest.mark.slow
def test_a_report_holds_its_figures_and_data_and_shows_what_fails(tmp_path):
    assert main(["reproduce", "kamide", "--quick", "--workers", "1", "--out", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("✓ holds") == 1 and page.count("✗ does not hold") == 2 and "1.30 to 7.70" in page
    assert page.count('src="data:image/png') == 2 and not re.search(r'(src|href)="(?!data:|#)', page)
    table = pd.read_csv(io.BytesIO(base64.b64decode(re.search(r'text/csv;base64,([^"]+)', page)[1])))
    assert table["outcome"].nunique() >= 3
    assert main(["reproduce", "kamide", "--out", str(tmp_path)]) == 2


@pytest.mark.slow
def test_the_quick_report_finds_the_known_faults_and_no_others(tmp_path):
    assert main(["reproduce", "--quick", "--out", str(tmp_path)]) == 0
    claims = pd.read_csv(tmp_path / "claims.csv")
    known = [
        "Only noise in dispersal",
        "f₂ = 20",
        "f₂ = 3",
        "density of juveniles",
        "1 − determinant",
        "(14)",
        "(15)",
        "(17)",
        "always closer than the mean field: predators",
        "more accurate: prey",
        "small enough β",
        "number of prey levels off",
    ]
    assert claims["where"].notna().all() and not claims["where"].str.contains("Fig. 16").any()
    failing = claims.loc[~claims["holds"], "claim"].tolist()
    assert len(failing) == len(known) and all(words in claim for words, claim in zip(known, failing, strict=True)), (
        failing
    )
