"""Each lattice approximation's error against simulation, as the tables of docs/accuracy.md.

Give a folder to keep the simulations in, and a second run only solves the equations.
"""

import hashlib
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measuring import cpu_seconds

from mesa_ecology import LatticeModel, approximate, compare, load_checkpoint, save_checkpoint
from mesa_ecology.experiments.comparing.comparison import Comparison
from mesa_ecology.experiments.comparing.prediction import Prediction
from mesa_ecology.systems import PredatorPreySystem
from mesa_ecology.systems.catalogue import COMMANDS, LATTICE_LIBRARY

Case = tuple[str, dict[str, Any]]

PREDATOR_PREY = [{}] + [
    {name: value}
    for name, values in {
        "prey_birth": (0.05, 0.1, 0.2, 1),
        "conversion": (0.05, 0.3, 0.5, 0.8),
        "starvation": (0.05, 0.1, 0.2, 1),
        "mixing": (0, 0.1, 0.25, 2),
    }.items()
    for value in values
]
HARDER = [{"lattice": "hex"}, {"mixing": 0, "conversion": 0.3}, {"mixing": 0, "conversion": 0.5}]
CONTACT = [{"birth": birth} for birth in (3.5, 5)] + [
    {"lattice": lattice, "birth": birth}
    for lattice, birth in (("square", 1.7), ("square", 2), ("square", 4), ("hex", 2))
]
DESTROYED = [
    {"lattice": "square", "birth": birth, "destroyed": share}
    for birth, share in ((4, 0.1), (4, 0.2), (4, 0.3), (4, 0.4), (3, 0.2), (8, 0.3))
]
EPIDEMIC = [{}, {"infection": 8}, {"waning": 1}, {"mixing": 0.25}, {"mixing": 2}]
TABLES: dict[str, list[Case]] = {
    "Contact process": [("contact", case) for case in CONTACT],
    "Destroyed habitat": [("contact", case) for case in DESTROYED],
    "Epidemic": [("epidemic", case) for case in EPIDEMIC],
    "The library": [(name, {}) for name in LATTICE_LIBRARY if name not in ("epidemic", "life")],
    "Predators and prey": [("predator-prey", case) for case in PREDATOR_PREY],
    "Harder cases": [("predator-prey", case) for case in HARDER],
}
MARKS = {
    "cycle": " c",
    "quasiperiodic": " c",
    "chaos": " c",
    "stationary": " s",
    "heteroclinic": " h",
    "unsettled": " u",
}


class Cell(NamedTuple):
    """One method's largest relative error, and whether its own uncertainty covers the error of every density."""

    error: float
    mark: str
    covered: bool | None

    def __str__(self) -> str:
        return ("–" if np.isnan(self.error) else f"{self.error:.1%}") + self.mark + " !" * (self.covered is False)


def simulated(name: str, case: dict[str, Any], folder: Path | None) -> Any:
    path = folder and folder / f"{name}-{hashlib.sha256(repr(case).encode()).hexdigest()[:12]}.npz"
    system: Any = COMMANDS[name].system(**{key: value for key, value in case.items() if key != "destroyed"})
    if path and path.exists():
        return load_checkpoint(path, system=type(system))
    size = 90_000 if system.lattice == "ring" else 300
    model = LatticeModel(system, size=size, destroyed=case.get("destroyed", 0), rng=1)
    model.run_for(4000)
    if path:
        save_checkpoint(model, path)
    return model


def cell_of(report: Comparison, prediction: Prediction) -> Cell:
    truth, uncertainty = report.simulated["mean"].to_dict(), prediction.uncertainty
    off = {name: abs(prediction.mean.get(name, np.nan) - value) for name, value in truth.items()}
    covered = all(off[name] <= uncertainty[name] for name in truth) if uncertainty else None
    mark = MARKS.get(prediction.behaviour, "") + " w" * prediction.windowed
    return Cell(float(np.max([off[name] / value for name, value in truth.items()])), mark, covered)


def print_table(title: str, cases: list[Case], folder: Path | None) -> None:
    rows: list[list[Cell]] = []
    for name, case in cases:
        report = compare(simulated(name, case, folder), time_budget=120)
        cells = {}
        for one in sorted(report.predictions, key=lambda one: one.method not in ("mean_field", "pair", "block")):
            cells[one.method + "*" * one.fitted] = cell_of(report, one)
            if one.method == "block":
                cells["… extrapolated"] = cell_of(report, Prediction("", False, mean=one.extrapolated))
        if not rows:
            print(f"\n## {title}\n\n| Case | Simulation | {' | '.join(cells)} |\n" + "| --- " * (len(cells) + 2) + "|")
        rows.append(list(cells.values()))
        change = ", ".join(f"{key} {value}" for key, value in case.items())
        change = change or ("defaults" if cases[1][0] == name else name)
        means = ", ".join(f"{mean:.4f}" for mean in report.simulated["mean"])
        print(f"| {change} | {means} | {' | '.join(map(str, rows[-1]))} |", flush=True)
    medians = np.nanmedian([[cell.error for cell in row] for row in rows], axis=0)
    print("| **Median** | | " + " | ".join(f"**{error:.1%}**" for error in medians) + " |")
    covered = [cell.covered for row in rows for cell in row if cell.covered is not None]
    print(f"\n`uncertainty` covers the error in {sum(covered)} of {len(covered)}.", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for title, cases in TABLES.items():
        print_table(title, cases, Path(sys.argv[1]) if sys.argv[1:] else None)
    slowest = max(
        cpu_seconds(lambda case=case: approximate(PredatorPreySystem(**case), "correlation").equilibrium())
        for case in PREDATOR_PREY
    )
    print(f"\nThe slowest correlation equilibrium took {slowest:.2f} s.")
