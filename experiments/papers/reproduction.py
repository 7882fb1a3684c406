"""The five papers' results, computed afresh, as one self-contained HTML report."""

import base64
import importlib
from pathlib import Path
from typing import Any

import pandas as pd

from ...models.core.options import whole_seed
from ...systems.errors import InputError, unknown_name
from ..storage.files import csv_bytes, png_bytes, require_free, stamp, write_files
from ..storage.folder import locked
from ..workers.pool import task_runner

PAPERS = ("tainaka", "kimura", "kamide", "mazaki", "matsuoka")


def reproduce(
    *names: str,
    out: str | Path,
    quick: bool = False,
    seed: int = 1,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Write report.html, and beside it each figure and its data. Return each claim and its verdict.

    The table's columns are `paper`, `claim`, `ours`, `holds`, and `where` the claim stands in the paper.

    Args:
        *names: Any of "tainaka", "kimura", "kamide", "mazaki" and "matsuoka"; by default all.
        out: The folder.
        quick: Use smaller and shorter runs.
        seed: The seed of all the simulations.
        workers: Local processes; by default one per core.
        overwrite: Replace an earlier report.
        progress: Show a bar on a terminal.
    """
    import jinja2

    from .findings import Lab

    for name in names:
        if name.lower() not in PAPERS:
            raise InputError(unknown_name("paper", name, PAPERS))
    names, folder = tuple(dict.fromkeys(name.lower() for name in names)) or PAPERS, Path(out)
    sections: list[dict[str, Any]] = []
    with locked(folder), task_runner(workers) as runner:
        earlier = [path.name for name in names for path in folder.glob(f"{name}-*")]
        require_free(folder, ["report.html", "claims.csv", *earlier], overwrite)
        for name in names:
            paper = importlib.import_module(f".{name}", __package__)
            claims, exhibits = paper.reproduce(Lab(name, quick, whole_seed(seed), runner, progress))
            shown = []
            for exhibit in exhibits:
                stem, picture, data = (
                    f"{name}-{exhibit.name}",
                    png_bytes(exhibit.figure, 90),
                    csv_bytes(exhibit.data, 6),
                )
                write_files(folder, {f"{stem}.png": picture, f"{stem}.csv": data})
                shown.append({"stem": stem, "caption": exhibit.caption, "png": _inline(picture), "csv": _inline(data)})
            sections.append({"name": name, "title": paper.TITLE, "exhibits": shown, "claims": claims})
        table = pd.DataFrame(
            [{"paper": section["name"], **claim._asdict()} for section in sections for claim in section["claims"]]
        )
        template = jinja2.Template(Path(__file__).with_name("report.jinja").read_text("utf-8"), autoescape=True)
        page = template.render(sections=sections, quick=quick, seed=seed, versions=stamp("report", 1)["versions"])
        write_files(folder, {"claims.csv": csv_bytes(table), "report.html": page.encode()})
    return table


def _inline(content: bytes) -> str:
    return base64.b64encode(content).decode()
