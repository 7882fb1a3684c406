"""The pages of the library's lattices, with presets that show what each is known for."""

from ...experiments.recipes.source import Source
from ...systems.catalogue import LIBRARY
from .description import Page, Preset

_DRY = {"far_seeds": 0.5, "establishment": 0.35}


def library_page(command: str, rules: str, *presets: Preset) -> Page:
    """Return the page of one of the library's commands."""
    return Page(LIBRARY[command].title, command, Source.of(command), rules, presets)


LIBRARY_PAGES = [
    library_page(
        "forest-gaps",
        "Seeds from the whole forest fill its gaps, and wind fells the trees at their edges.",
        Preset("A closed forest", "Gaps clump, so most trees are sheltered. Does the mean field know?"),
        Preset("Storms in a dense forest", "The trees shelter each other, and the forest lasts.", {"windthrow": 0.2}),
        Preset(
            "The same storms, few trees",
            "The rates are the same, but lone trees fall before a forest can form.",
            {"windthrow": 0.2, "initial": {"tree": 0.05}},
        ),
    ),
    library_page(
        "drylands",
        "Plants restore the soil beside them and shield each other from grazers, but all compete for water.",
        Preset("Patches of plants", "While it plays, raise grazing to 0.2, and the plants vanish."),
        Preset(
            "A drought",
            "While it plays, lower establishment to 0.2. When plants cover under 2%, put it back to 0.35. "
            "Do they return?",
            _DRY,
        ),
        Preset(
            "A desert that does not recover",
            "These rates keep a green land green, but too few plants are left here to mend the soil.",
            _DRY | {"initial": {"plant": 0.02, "degraded": 0.89}},
        ),
    ),
    library_page(
        "mussel-bed",
        "Mussels spread over bare rock. Waves tear some off, which exposes those beside them.",
        Preset("Gaps that heal", "Each tear spreads a little, and then grows over."),
        Preset("Heavy surf", "Tears run through whole clumps, and most of the rock is bare.", {"spread": 0.7}),
        Preset(
            "Heavy surf, in steps",
            "With the same rates, but all sites changing at once, the bed all but vanishes.",
            {"spread": 0.7, "updating": "synchronous"},
        ),
    ),
    library_page(
        "host-parasite",
        "Hosts grow into empty sites. A parasite spreads to the hosts beside it, and kills its own in one step.",
        Preset("Moving fronts", "The parasite lasts only by moving on, while hosts regrow behind it.", {"size": 200}),
        Preset(
            "Too weak to spread",
            "Each outbreak burns out, and the hosts fill the lattice.",
            {"size": 200, "transmission": 0.4},
        ),
    ),
    library_page(
        "clonal-plant",
        "Runners reach the neighbouring sites, and seeds land anywhere. Plants die at rate 1.",
        Preset("Runners and seeds", "While it plays, trade runners for seeds. The mean field sees only their sum."),
        Preset("Seeds alone", "There are no clumps, so the mean field is right.", {"runners": 0, "seeds": 1.5}),
        Preset(
            "Runners alone",
            "The same effort is wasted on sites that are taken, and the plant dies out.",
            {"runners": 1.5, "seeds": 0},
        ),
    ),
    library_page(
        "savanna",
        "Trees seed the grass in reach. Where there is enough grass to carry fire, few saplings grow up.",
        Preset("The forest closes", "Where trees shut out fire, saplings grow up, and the forest spreads."),
        Preset(
            "Groves in the grass",
            "Trees are scarce at first. Then a few groves escape the fire, and spread.",
            {"initial": {"sapling": 0.05, "tree": 0.05}},
        ),
        Preset("Fire holds the trees back", "When even a little grass burns, the land stays open.", {"threshold": 0.1}),
    ),
    library_page(
        "life",
        "A site comes alive with three live neighbours, and stays alive with two or three.",
        Preset("A random start", "Still shapes and gliders appear, of which the mean field knows nothing."),
        Preset("One site at a time", "Without a common clock, the same rules draw a maze.", {"updating": "continuous"}),
    ),
    library_page(
        "epidemic",
        "The infected pass the disease to their neighbours, recover, and in time lose their immunity.",
        Preset("An endemic disease", "It lasts by moving to where immunity has waned."),
        Preset("Walled in by the immune", "The mean field says that it lasts. It burns out.", {"infection": 1.8}),
        Preset(
            "Travel keeps it alive",
            "The same disease, with mixing. While it plays, lower mixing to 0 to end it.",
            {"infection": 1.8, "mixing": 5},
        ),
        Preset(
            "Seasons", "Contacts rise and fall, and each year brings an outbreak.", {"seasonality": 0.4, "period": 20}
        ),
    ),
    library_page(
        "rock-paper-scissors",
        "Rock overgrows scissors, scissors paper, and paper rock.",
        Preset("The strongest does not win", "Rock is the most aggressive, yet on average paper is commonest."),
        Preset("A small island", "With too little room, the swings grow until one species is left.", {"size": 12}),
    ),
]
