"""The fields that give a life cycle its dispersal kernel."""

import math
from typing import Any, Literal, Self

from pydantic import field_serializer, field_validator, model_validator

from ...base import System
from ...errors import InputError
from ...parameters.fields import Positive, parameter
from ...reading.kernels import distances_in, is_table, read_kernel, write_kernel


class KernelFields(System):
    """A kernel by name, as a distribution, or as measured distances. A file is read at once, so records hold it."""

    mean_distance: Positive = parameter(1.0, "mean dispersal distance", symbol="α", slider=(0.2, 3))
    kernel: Literal["laplace", "gaussian"] | Any = parameter("laplace", "dispersal kernel, or a file of distances")
    kernel_column: str | None = parameter(None, "heading of the distances, if their table has several columns")

    def distances(self) -> object:
        """Return the kernel as an event's `dispersal` takes it."""
        if not isinstance(self.kernel, str):
            return self.kernel
        from scipy import stats  # slow to import, and --help does not need it

        if self.kernel == "laplace":
            return stats.expon(scale=self.mean_distance)
        return stats.halfnorm(scale=self.mean_distance * math.sqrt(math.pi / 2))

    @model_validator(mode="before")
    @classmethod
    def _read_table(cls, given: Any) -> Any:
        """Keep the distances and not their column, which would mean nothing without its table."""
        if not isinstance(given, dict):
            return given
        column = given.get("kernel_column")
        if not is_table(given.get("kernel")):
            if column is not None:
                raise InputError("kernel_column names a column of a table of distances, so give that too, as kernel.")
            return given
        try:
            distances = distances_in(given["kernel"], None if column is None else str(column))
        except InputError as error:  # among places, `column` is that of a map
            raise InputError(str(error).replace(" column=", " kernel_column=")) from None
        return given | {"kernel": distances, "kernel_column": None}

    @field_validator("kernel")
    @classmethod
    def _read_kernel(cls, value: object) -> object:
        return read_kernel(value)

    @field_serializer("kernel", when_used="json")
    def _write_kernel(self, value: object) -> object:
        return write_kernel(value)

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        if not isinstance(self.kernel, str) and self.mean_distance != 1:
            raise InputError(
                "mean_distance scales only the laplace and gaussian kernels. Leave it out, and give your own kernel "
                "in the units of cell_size."
            )
        return self
