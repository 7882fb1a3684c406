"""Synchronous steps: the memory that a large lattice takes."""

from measuring import PEAK_MEMORY, in_new_python, show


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


if __name__ == "__main__":
    memory()
