"""Synchronous steps: the drylands against the floor of a kernel that takes one site at a time, and memory."""

from baselines import floor
from measuring import PEAK_MEMORY, in_new_python, lattice_speed, show, side_by_side

from mesa_ecology.models import LatticeModel
from mesa_ecology.systems import Drylands


def memory() -> None:
    """Show the bytes a site of a large lattice."""
    side = 10_000
    code = (
        f"{PEAK_MEMORY}from mesa_ecology.models import LatticeModel\nfrom mesa_ecology.systems import Drylands\n"
        "step = lambda size: LatticeModel(Drylands(updating='synchronous'), size=size).step()\n"
        f"step(100)\nbefore = peak()\nstep({side})\nprint(peak() - before)"
    )
    in_new_python(code)  # compiling would raise the first peak
    show(f"bytes a site at {side:,} × {side:,}, set-up included", float(in_new_python(code)) / side**2, at_most=2)


def drylands() -> None:
    """Show the speed at 512 × 512, with the default columns."""
    model = LatticeModel(Drylands(updating="synchronous"), size=512, rng=1)
    speeds = side_by_side({"drylands": lattice_speed(model, 1000, settle=200), "floor": floor.speed})
    for name, speed in speeds.items():
        show(f"{name}, million sites × steps a second", speed / 1e6)
    show("synchronous drylands / floor", speeds["drylands"] / speeds["floor"], at_least=2.5)


if __name__ == "__main__":
    memory()  # first: a child's peak starts from its parent's size
    drylands()
