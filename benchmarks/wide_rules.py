"""What it costs that a rate sees more than its neighbours."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from measuring import PEAK_MEMORY, in_new_python, lattice_speed, show, side_by_side

from mesa_ecology import LatticeModel, LatticeSystem, Neighbours, PairEvent, Reach, SiteEvent

SETTLED_COVER = 0.525


class Dryland(LatticeSystem):
    """The library's drylands, in which the overall density can be held constant, or rain and seasons added."""

    states: ClassVar[tuple[str, ...]] = ("empty", "plant", "degraded")
    environment: ClassVar[dict[str, float]] = {"rain": 1.0}
    sees: str = "overall"

    def events(self) -> Iterator[SiteEvent]:
        def establish(near: Neighbours) -> float:
            cover = near.overall["plant"] if self.sees == "overall" else SETTLED_COVER
            rate = (0.1 * cover + 0.9 * near.share["plant"]) * (0.4 - 0.2 * cover)
            if self.sees == "time":
                return rate * (1 + 0.5 * np.sin(2 * np.pi * near.time / 10))
            return rate * near.layer["rain"] if self.sees == "layer" else rate

        yield SiteEvent("establish", "empty", "plant", establish)
        yield SiteEvent("die", "plant", "empty", lambda near: 0.05 + 0.1 * (1 - near.share["plant"]))
        yield SiteEvent("degrade", "empty", "degraded", 0.1)
        yield SiteEvent("recover", "degraded", "empty", lambda near: 0.01 + 0.9 * near.share["plant"])


class FarSeeds(LatticeSystem):
    """A contact process whose seeds fall anywhere within a radius."""

    states: ClassVar[tuple[str, ...]] = ("empty", "plant")
    radius: float = 2

    def events(self) -> Iterator[SiteEvent | PairEvent]:
        yield PairEvent("seed", ("plant", "empty"), ("plant", "plant"), 2, reach=Reach(self.radius))
        yield SiteEvent("die", "plant", "empty", 1)


def speeds() -> None:
    rain = {"rain": np.random.default_rng(1).uniform(0.8, 1.2, (512, 512))}
    models = {
        sees: LatticeModel(Dryland(sees=sees), layers=rain, rng=1) for sees in ("nothing", "overall", "time", "layer")
    }
    models |= {f"radius {radius}": LatticeModel(FarSeeds(radius=radius), size=512, rng=1) for radius in (2, 50)}
    found = side_by_side({name: lattice_speed(model, 60, settle=100) for name, model in models.items()}, 7)
    show("drylands: million sites × units of time a second", found["overall"] / 1e6)
    show("their cost / that with the overall density held constant", found["nothing"] / found["overall"], at_most=1.5)
    for sees in ("time", "layer"):
        show(f"cost with a {sees} in its place / the same", found["nothing"] / found[sees])
    show("cost of dispersal to a radius of 50 / of 2", found["radius 2"] / found["radius 50"])


def memory() -> None:
    for kind, values, most in (("few values", "% 5", 2), ("continuous values", "", 6)):
        code = (
            f"{PEAK_MEMORY}import sys; sys.path.append({str(__file__).rpartition('wide_rules')[0]!r})\n"
            "import numpy as np; from wide_rules import *\n"
            "LatticeModel(Dryland(sees='layer')).step()\n"
            f"rain = np.tile(np.arange(6000, dtype=np.float32) {values} / 6000, (6000, 1)); before = peak()\n"
            "LatticeModel(Dryland(sees='layer'), layers={'rain': rain}).step()\nprint(peak() - before)"
        )
        show(
            f"bytes a site at 6,000 × 6,000 with a layer of {kind}", float(in_new_python(code)) / 6000**2, at_most=most
        )


if __name__ == "__main__":
    memory()  # first: a child's peak starts from its parent's size
    speeds()
