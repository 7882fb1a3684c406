"""Writes models/keywords.py from the fields, so that editors know each model's keywords and they are stated once."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mesa_ecology.systems.catalogue import CATALOGUE
from mesa_ecology.systems.lattice.setup import LatticeSetup
from mesa_ecology.systems.life_cycle.setup import LifeCycleSetup
from mesa_ecology.systems.parameters.fields import ParameterInfo
from mesa_ecology.systems.places.setup import PlaceSetup

PATH = Path(__file__).parents[1] / "models" / "keywords.py"
HEAD = '''"""Each model's keywords, for editors. docs/make_keywords.py writes this file from the fields."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Generic, Literal, Unpack

from numpy.typing import ArrayLike

from ..systems.lattice.setup import Labels
from ..systems.lattice.system import LatticeSystemT
from ..systems.life_cycle.system import LifeCycleSystemT
from ..systems.metapopulation.system import MetapopulationSystemT
from .core.options import Options
'''


def accepted(info: ParameterInfo) -> str:
    """Return what a field takes, which is more than it holds: any sequence for a tuple, and text for a path."""
    if Any in info.kinds:
        return "object"
    if info.name in ("patches", "links") and Path in info.kinds:  # a frame, a graph or a sparse matrix too
        return "object"
    if info.name == "remove_patches":
        return "str | int | Sequence[str | int] | None"
    if info.name == "initial" and float in info.kinds and not info.kinds & {Path, tuple}:
        return "Mapping[str, float] | ArrayLike | Path | None"
    if info.name == "layers":
        return "Mapping[str, ArrayLike | Path] | None"
    if info.name == "habitable":
        return "float | str | Sequence[float | str] | None"
    if info.name == "column":
        return "int | str | Mapping[str, int | str] | None"
    if info.name == "labels":
        return "Labels | Mapping[str, Labels] | None"
    if info.name == "no_data":
        return "ArrayLike | Mapping[str, ArrayLike] | None"
    if info.name == "categorical":
        return "str | Sequence[str] | Mapping[str, bool] | None"
    if info.choices:
        return "Literal[" + ", ".join(f'"{choice}"' for choice in info.choices) + "]"
    kinds = [kind.__name__ for kind in (bool, int, float) if kind in info.kinds]
    if dict in info.kinds:
        kinds.append("Mapping[str, float]")
    if Path in info.kinds:
        kinds = [kind for kind in kinds if kind != "float"] + ["ArrayLike", "Path"]
    elif tuple in info.kinds:
        kinds.append("ArrayLike" if float in info.kinds else "Sequence[int]")
    if type(None) in info.kinds:
        kinds.append("None")
    return " | ".join(kinds)


def declaration(name: str, fields: Mapping[str, ParameterInfo], first: str = "", rest: str = "Unpack[Options]") -> str:
    arguments = ["self", *([first] if first else []), "*"]
    arguments += [f"{field}: {accepted(info)} = ..." for field, info in fields.items()]
    listed = "".join(f"            {argument},\n" for argument in [*arguments, f"**options: {rest}"])
    return f"class {name}:\n    if TYPE_CHECKING:\n\n        def __init__(\n{listed}        ) -> None: ...\n"


def keywords() -> str:
    parts = [HEAD]
    for command, entry in CATALOGUE.items():
        name = command.title().replace("-", "") + "Keywords"
        parts.append(declaration(name, entry.system.describe() | entry.setup.describe()))
    # The fields of a user's system are keywords too, so no name can be ruled out there.
    for kind, setup in {"Lattice": LatticeSetup, "Metapopulation": PlaceSetup, "LifeCycle": LifeCycleSetup}.items():
        system = f"system: {kind}SystemT | type[{kind}SystemT]"
        parts.append(declaration(f"{kind}Keywords(Generic[{kind}SystemT])", setup.describe(), system, "object"))
    return "\n\n".join(parts)


if __name__ == "__main__":
    PATH.write_text(keywords(), "utf-8")
