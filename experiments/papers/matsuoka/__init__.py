"""Matsuoka's thesis: every figure that shows data, with the correlation and block closures added."""

from itertools import chain

from ..findings import Findings, Lab
from . import courses, sizes, stability, sweeps

TITLE = "Matsuoka: predators and prey on a lattice"


def reproduce(lab: Lab) -> Findings:
    """Figs. 1 to 38, but for the diagram of Fig. 15."""
    parts = [part.reproduce(lab) for part in (courses, sweeps, stability, sizes)]
    return Findings([claim for part in parts for claim in part.claims], chain(*(part.exhibits for part in parts)))
