"""What each page says, and its presets."""

import inspect

from ...experiments.recipes.source import Source
from ...systems.places.system import SystemInPlaces
from ...systems.system_files import load_system
from ..about.description import Page, Preset
from ..about.library import LIBRARY_PAGES
from ..about.life_cycles import LIFE_CYCLE_PAGES
from ..about.metapopulations import METAPOPULATION_PAGES

_ABOUT_CELLS = {"size", "cell_size", "boundary", "area", "colony_radius", "colony_at"}


def _builtin(label: str, command: str, rules: str, *presets: Preset) -> Page:
    return Page(label, command, Source.of(command), rules, presets)


PAGES = [
    _builtin(
        "Predators and prey",
        "predator-prey",
        "Prey breed into empty sites beside them. A predator eats a neighbouring prey, and starves if there is none. "
        "Mixing swaps neighbouring sites.",
        Preset("Matsuoka's lattice", "Which equation's curve does the simulation follow?"),
        Preset(
            "Spatial clumping",
            "With no mixing, prey survive in clumps, and predators graze only their edges.",
            {"mixing": 0},
        ),
        Preset(
            "The mean field's false cycle",
            "The mean field swings for ever, while the lattice settles.",
            {"prey_birth": 0.1},
        ),
        Preset(
            "A predator crash",
            "Too many predators eat nearly all the prey, and starve before it recovers.",
            {"prey_birth": 0.05, "initial": {"prey": 1 / 3, "predator": 1 / 3}},
        ),
    ),
    _builtin(
        "Contact process",
        "contact",
        "Each plant seeds a neighbouring site, which takes only if it is empty. Plants die at a constant rate.",
        Preset("A ring", "Seeds are wasted on neighbours, so there are fewer plants than the mean field says."),
        Preset("Below the threshold", "Every equation says that the plants persist. They do not.", {"birth": 2.8}),
        Preset(
            "Clumps in a plane",
            "Near the threshold, plants live in drifting clumps.",
            {"lattice": "square", "size": 200, "birth": 1.8},
        ),
    ),
    _builtin(
        "Patches",
        "patches",
        "Individuals breed into empty cells of their own patch, die, and migrate. With vacancy movement, a migrant "
        "needs an empty cell; with free movement it does not.",
        Preset("Two unequal patches", "Raise the death rate, and watch the point slide down the curves."),
        Preset(
            "A small patch as a refuge",
            "The large patch is deadly. The small one is safe, and keeps the population alive.",
            {"death": (0.02, 0.9), "migration": 0.15, "cells": 4000},
        ),
        Preset(
            "A pest that persists",
            "However deadly the small patch is, few migrants find room to die there.",
            {"death": (2, 0.3)},
        ),
        Preset(
            "Free movement drains it",
            "The same rates, but the small patch now swallows every migrant.",
            {"death": (2, 0.3), "movement": "free"},
        ),
    ),
    _builtin(
        "Competition",
        "competition",
        "Dispersers settle empty patches, and species 1 can also take patches from weaker species. Local populations "
        "die out at random.",
        Preset("Coexistence", "The weaker species lasts because it disperses better.", {"patches": 4900}),
        Preset(
            "The weaker competitor wins",
            "Species 2 finds empty patches first, and species 1 fades away.",
            {"dispersal": (1, 3), "patches": 4900},
        ),
        Preset(
            "Three species",
            "Each weaker species disperses three times as well.",
            {"dispersal": (1, 3, 9), "extinction": 0.4, "takeover": 0.5, "patches": 4900},
        ),
    ),
    _builtin(
        "Invasion",
        "invasion",
        "Each generation breeds, less where it is crowded, and dies. Offspring jump a random distance along a line.",
        Preset(
            "A lagging front",
            "The equation's wave is pulled by fractions of individuals, so real ones fall behind.",
            {"capacity": 10},
        ),
        Preset("A dense population", "With more individuals at the front, the lag is smaller.", {"capacity": 300}),
        Preset("An Allee effect", "When the sparsest cannot breed, the equation slows down too.", {"allee": 3}),
    ),
    _builtin(
        "Stages",
        "stages",
        "Juveniles survive and mature; adults breed and survive. Crowding lowers one of these rates.",
        Preset("A steady state", "Chance keeps nudging the population, and it keeps returning."),
        Preset(
            "Period doubling",
            "Crowded and sparse generations take turns. Raise the fecundity for more.",
            {"fecundity": 150, "area": 20_000},
        ),
        Preset(
            "Chaos",
            "The simulation soon parts from the map, but keeps to the same range.",
            {"fecundity": 700, "area": 20_000},
        ),
        Preset(
            "Slow waves",
            "When only adults crowd, the cycle takes many generations.",
            {"fecundity": 400, "juvenile_weight": 0.01, "adult_weight": 2},
        ),
    ),
]


def all_pages() -> list[Page]:
    """Return every page once, beginning with the one that the server opens with."""
    return PAGES + [page for page in LIBRARY_PAGES + METAPOPULATION_PAGES + LIFE_CYCLE_PAGES if page not in PAGES]


def open_with(target: str) -> None:
    """Put first the page of a command name or of "FILE.py:Class"."""
    for page in all_pages():
        if page.target == target:
            PAGES[:] = [page, *(other for other in PAGES if other is not page)]
            return
    source = Source.of(load_system(target))
    source.rules_digest(source.define({}).system)  # a mistake in the rules is reported before the server starts
    rules = inspect.cleandoc(vars(source.system).get("__doc__") or "Your own system.").split("\n\n")[0]
    preset = Preset("Defaults", "Which equation's curve does the simulation follow?", _own_cells(source))
    PAGES.insert(0, Page(source.system.__name__, target, source, rules, (preset,)))


def _own_cells(source: Source) -> dict[str, object]:
    """Return a system's own line or grid as settings, so that the controls show it and a new size keeps the rest."""
    places = source.system_type.default_places() if issubclass(source.system_type, SystemInPlaces) else {}
    return dict(places) if "size" in places and places.keys() <= _ABOUT_CELLS else {}
