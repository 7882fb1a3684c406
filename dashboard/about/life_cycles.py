"""The pages of the library's life cycles, with presets that show what each is known for."""

from .description import Preset
from .library import library_page

_STAGES = {"stages": ("juvenile", "subadult", "adult"), "area": 1000, "ceiling": None}
_LINE = {"size": (2000,), "cell_size": 0.2, "boundary": "closed", "colony_radius": 2}
_GRID = {"size": 50, "boundary": "closed", "colony_radius": 2}

LIFE_CYCLE_PAGES = [
    library_page(
        "matrix",
        "Each year an individual moves between stages or dies, and may leave young. A column of a matrix is the stage "
        "now, and a row the stage next. Type rows with ; between them.",
        Preset("Slow growth", "The stages soon keep fixed shares, and all grow by 1.5% a year.", _STAGES),
        Preset("A ceiling", "Growth stops at a total density of 2. Do the shares change?", _STAGES | {"ceiling": 2}),
        Preset(
            "Good and bad years",
            "The mean matrix is the same, so the equations grow. Why do most runs decline?",
            _STAGES | {"fecundity_noise": 0.6, "survival_noise": 0.6},
        ),
        Preset(
            "Ten individuals",
            "The matrix promises growth. With how many seeds does it die out?",
            _STAGES | {"area": 10},
        ),
    ),
    library_page(
        "stage-spread",
        "Seedlings wait, mature or die. Adults survive and set seed, less where they are crowded. Only seeds move.",
        Preset("A front on a line", "The equations' front is pulled by fractions of plants, so real ones lag.", _LINE),
        Preset(
            "Thin tails",
            "Seeds go as far on average, but seldom very far. How much slower is the front?",
            _LINE | {"kernel": "gaussian"},
        ),
        Preset(
            "A colony in a plane",
            "A few seeds land far ahead, and the front swallows their colonies.",
            {"size": 100, "boundary": "closed", "colony_radius": 2, "mean_distance": 0.8},
        ),
    ),
    library_page(
        "parasitoids",
        "A host that no parasitoid finds leaves young, and one that is found yields a parasitoid. A share of each "
        "species then moves next door.",
        Preset("Travelling waves", "Every cell booms and crashes, but not all at once, so both species last.", _GRID),
        Preset(
            "Hosts that stay at home",
            "Parasitoids leave each crowd of hosts that they were born in, and the pattern becomes fine-grained.",
            _GRID | {"host_dispersal": 0.05, "parasitoid_dispersal": 1},
        ),
        Preset(
            "A small arena",
            "The cells crash together, and a species is lost. How large must the grid be?",
            _GRID | {"size": 4},
        ),
    ),
    library_page(
        "beetles",
        "Adults lay eggs, larvae pupate, and pupae become adults. Larvae and adults eat eggs, and adults eat pupae.",
        Preset("Chaos", "The simulation soon parts from the equations, but keeps to the same range.", {"area": 1000}),
        Preset("One culture", "With a few hundred beetles, can you tell chaos from chance?", {"area": 1}),
        Preset(
            "A cycle of three",
            "When adults eat more pupae, the same three censuses come round again.",
            {"area": 1000, "pupae_by_adults": 1},
        ),
        Preset(
            "Long-lived adults",
            "Few adults die and few pupae are eaten, and the numbers settle.",
            {"area": 1000, "pupae_by_adults": 0.0047, "adult_death": 0.05},
        ),
    ),
    library_page(
        "incidence",
        "Each year an empty patch may be colonised, more likely near large occupied ones. Small patches empty soonest.",
        Preset("Sixty patches", "Which patches are nearly always occupied, and which hardly ever?"),
        Preset("Poor colonists", "The species holds on only where large patches lie close.", {"half_saturation": 1.2}),
        Preset(
            "Area gives no safety",
            "Large patches now empty as often as small ones. Does the species gain or lose?",
            {"area_exponent": 0},
        ),
    ),
]
