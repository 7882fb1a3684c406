"""What every system and every set-up of a run has."""

from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

from .parameters.fields import Parameters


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


class Setup(Parameters):
    """The keywords of a model that are not part of its system: how large it is and how it starts."""

    default_until: ClassVar[int] = 2000  # a run this long settles at the default parameters

    def check(self, system: Any) -> None:
        """Raise `InputError` if this set-up does not fit the system."""


SystemT = TypeVar("SystemT", bound=System)
SetupT = TypeVar("SetupT", bound=Setup)
