"""What every system and every set-up of a run has."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from pydantic import ValidationInfo, field_validator

from .parameters.fields import Count, ParameterInfo, Parameters, parameter
from .tables.matrices import is_matrix, needs_reading, read_matrix


class System(Parameters):
    """The parameters and rules of a population process: all that its equations need."""

    discrete_time: ClassVar[bool] = False

    @property
    def columns(self) -> tuple[str, ...]:
        """The quantities that simulations and equations both report, after `time`."""
        raise NotImplementedError

    @property
    def populations(self) -> Mapping[str, tuple[str, ...]]:
        """What can die out, each with the columns that are all zero once it has."""
        return {column: (column,) for column in self.columns}

    @property
    def fixed_in_a_run(self) -> Mapping[str, object]:
        """What a model is built around, by the name that a user knows it by. It cannot change in mid-run."""
        return {}

    @field_validator("*", mode="before")
    @classmethod
    def _read_matrices(cls, value: Any, info: ValidationInfo) -> Any:
        name = info.field_name or ""
        wanted = needs_reading(value) and is_matrix(cls.model_fields[name].annotation)
        if wanted and not cls.describe()[name].kinds & {str, Path}:  # a field that may be a path keeps it
            return read_matrix(Path(value) if isinstance(value, str) else value)
        return value


class Setup(Parameters):
    """The keywords of a model that are not part of its system: how large it is and how it starts."""

    default_until: ClassVar[int] = 2000  # a run this long settles at the default parameters

    collect_every: Count = parameter(1, "steps from one row of data to the next")

    def check(self, system: Any) -> None:
        """Raise `InputError` if this set-up does not fit the system."""


SystemT = TypeVar("SystemT", bound=System)
SetupT = TypeVar("SetupT", bound=Setup)


def keywords_of(system: System, setup: Setup) -> dict[str, Any]:
    """Return the fields of both as JSON holds them. A field of the user's hides one of the set-up's."""
    of_system = system.as_json()
    return of_system | {name: value for name, value in setup.as_json().items() if name not in of_system}


def fields_of(system: type[System], setup: type[Setup]) -> dict[str, ParameterInfo]:
    """Return the descriptions of those fields."""
    of_system = system.describe()
    return of_system | {name: info for name, info in setup.describe().items() if name not in of_system}
