"""The processor time of the block closure, which docs/blocks.md gives."""

import numpy as np
from measuring import cpu_seconds, show

from mesa_ecology import LatticeSystem, approximate
from mesa_ecology.systems import ContactSystem, PredatorPreySystem
from mesa_ecology.systems.library.drylands import Drylands
from mesa_ecology.systems.library.epidemic import Epidemic
from mesa_ecology.systems.library.rock_paper_scissors import RockPaperScissors

THREE_STATES: dict[str, LatticeSystem] = {
    "epidemic": Epidemic(),
    "epidemic, mixing 2": Epidemic(mixing=2),
    "drylands": Drylands(),
    "rock, paper, scissors": RockPaperScissors(),
    "predators and prey": PredatorPreySystem(),
}


def in_a_comparison(system: LatticeSystem) -> None:
    equations = approximate(system, "block")
    equations.attractor()
    equations.solve(np.arange(4001))


if __name__ == "__main__":
    for name, system in THREE_STATES.items():
        seconds = cpu_seconds(lambda system=system: approximate(system, "block", block=3).equilibrium())
        show(f"3 × 3, {name}: equilibrium, stability and uncertainty (s)", seconds, at_most=3)
    for name, system in {"ring": ContactSystem(), "square": ContactSystem(lattice="square"), **THREE_STATES}.items():
        seconds = cpu_seconds(lambda system=system: in_a_comparison(system))
        show(f"default block, {name}: attractor and course to t = 4,000 (s)", seconds, at_most=3)
