"""Matsuoka's thesis: every figure that shows data, with the correlation closure added."""

from ..findings import Findings, Lab
from . import courses, stability, sweeps

TITLE = "Matsuoka: predators and prey on a lattice"


def reproduce(lab: Lab) -> Findings:
    """Figs. 1 to 38, but for the diagram of Fig. 15."""
    parts = [part.reproduce(lab) for part in (courses, sweeps, stability)]
    return [exhibit for exhibits, _ in parts for exhibit in exhibits], [
        claim for _, claims in parts for claim in claims
    ]
