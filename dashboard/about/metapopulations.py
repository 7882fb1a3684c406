"""The pages of the library's metapopulations, with presets that show what each is known for."""

from .description import Preset
from .library import library_page

_EIGHT = {"patches": 8, "area": 1000}
_SITES = {"patches": 900}

METAPOPULATION_PAGES = [
    library_page(
        "patch-network",
        "Occupied patches send colonists to empty ones, mostly near by. Small patches empty sooner than large ones.",
        Preset("Sixty patches", "Which patches are nearly always occupied, and which hardly ever?"),
        Preset("Near the threshold", "The equations say that the species persists. Does it?", {"extinction": 0.8}),
        Preset("Long flights", "Colonists go further, and even the remote patches fill.", {"decay": 0.2}),
    ),
    library_page(
        "quasi-cycles",
        "Prey breed, and die of crowding or are eaten. Some meals yield a predator, and predators die at a fixed rate.",
        Preset("Cycles from chance", "The equations settle. Why does the population keep cycling?", {"area": 1000}),
        Preset("A large area", "With 25 times the area, the swings are a fifth as wide.", {"area": 25_000}),
        Preset("A small island", "The swings grow until one of them reaches zero. Who goes first?", {"area": 40}),
    ),
    library_page(
        "coupled-cycles",
        "Prey grow to a capacity, and predators can eat only so fast. Both migrate between the patches.",
        Preset(
            "Out of step",
            "Every patch cycles, but chance shifts their timing, so the total swings less than the equations say.",
            _EIGHT | {"prey_migration": 0.001, "predator_migration": 0.001},
        ),
        Preset(
            "In step",
            "With more migration, the patches rise and fall together. How little is enough?",
            _EIGHT | {"prey_migration": 0.3, "predator_migration": 0.3},
        ),
        Preset(
            "Poor patches",
            "The equations settle. While it plays, raise capacity past 1.2: does more food help the prey?",
            _EIGHT | {"capacity": 0.9},
        ),
    ),
    library_page(
        "towns",
        "People are born susceptible, catch the disease, and are then immune for life. A few contacts are out of town.",
        Preset("A city and its towns", "The disease fades out in small towns, and returns. Where does it never fade?"),
        Preset(
            "Without the city",
            "Without its two largest towns, can the region keep the disease?",
            {"remove_patches": ("City", "Port")},
        ),
        Preset(
            "Seasons", "A slight yearly change in contacts brings large outbreaks.", {"seasonality": 0.05, "period": 36}
        ),
    ),
    library_page(
        "network-epidemic",
        "Each node is a host, which infects those that it is linked to. Some recover with immunity, which then wanes.",
        Preset("An endemic disease", "The equations take neighbours as independent. Do they give too many infected?"),
        Preset("No immunity", "Hosts with many links are infected most of the time.", {"immunity": 0}),
        Preset("One outbreak", "With lasting immunity it burns out. Who escapes?", {"immunity": 1, "waning": 0}),
    ),
    library_page(
        "trade-off",
        "Each site holds one plant. A species takes empty sites and those of weaker species; species 1 is strongest.",
        Preset("Three species", "The weaker ones last by colonising faster. Which is commonest?", _SITES),
        Preset(
            "More disturbance",
            "Plants die sooner, and it is the best competitor that is lost.",
            _SITES | {"death": 1.5},
        ),
        Preset(
            "Seeds fall next door",
            "On a grid, many seeds land on their own kind. Which species lasts?",
            {"size": 30},
        ),
    ),
]
