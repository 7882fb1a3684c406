"""Each lattice approximation's error against simulation, as the tables of docs/accuracy.md."""

import warnings
from typing import Any

import numpy as np
from measuring import ROOT, cpu_seconds

from mesa_ecology.approximations import approximate
from mesa_ecology.experiments import run
from mesa_ecology.systems import PredatorPreySystem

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
CONTACT = [{"size": 90_000, "birth": birth} for birth in (3.5, 5)] + [
    {"size": 300, "lattice": lattice, "birth": birth}
    for lattice, birth in (("square", 1.7), ("square", 2), ("square", 4), ("hex", 2))
]
EPIDEMIC = [
    {"size": 300, **change} for change in ({}, {"infection": 8}, {"waning": 1}, {"mixing": 0.25}, {"mixing": 2})
]
TABLES: list[tuple[str, list[dict[str, Any]]]] = [
    ("predator-prey", PREDATOR_PREY),
    ("predator-prey", [{"lattice": "hex"}, {"mixing": 0, "conversion": 0.3}, {"mixing": 0, "conversion": 0.5}]),
    ("contact", CONTACT),
    (f"{ROOT / 'examples' / 'epidemic.py'}:Epidemic", EPIDEMIC),
]


def print_table(model: str, cases: list[dict[str, Any]]) -> None:
    worst = []
    for case in cases:
        report = run(model, until=4000, seed=1, progress=False, **case)
        table, names = report.table, report.simulated.index
        if not worst:
            print(
                f"\n| Change | Simulation ({', '.join(names)}) | "
                + " | ".join(table["method"] + np.where(table["fitted"], "*", ""))
                + " |"
            )
            print("| --- " * (len(table) + 2) + "|")
        worst.append(table[[f"{name}_error" for name in names]].abs().max(axis=1, skipna=False).to_numpy())
        cells = [
            ("–" if np.isnan(error) else f"{error:.1%}") + " c" * (kind == "cycle")
            for error, kind in zip(worst[-1], table["behaviour"], strict=True)
        ]
        change = ", ".join(f"{name} {value}" for name, value in case.items() if name != "size") or "none"
        print(
            f"| {change} | {', '.join(f'{mean:.4f}' for mean in report.simulated['mean'])} | {' | '.join(cells)} |",
            flush=True,
        )
    print("| **Median** | | " + " | ".join(f"**{error:.1%}**" for error in np.nanmedian(worst, axis=0)) + " |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for model, cases in TABLES:
        print_table(model, cases)
    slowest = max(
        cpu_seconds(lambda case=case: approximate(PredatorPreySystem(**case), "correlation").equilibrium())
        for case in PREDATOR_PREY
    )
    print(f"\nThe slowest correlation equilibrium took {slowest:.2f} s.")
