"""From matrices as people keep them to survival, fecundity and the names of the stages."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...parameters.fields import plain_numbers
from ...parameters.labels import same_labels
from ...tables.cells import folded
from ...tables.matrices import MatrixTable, matrix_table
from .matrix_checks import DIRECTION, remainder, split

_PARTS = ("survival", "fecundity")
_FROM, _TO = r"(from|source|origin)", r"(to|into|destination|target|fate)"


class StageMatrix(NamedTuple):
    """A square matrix, with its stages' names if it has any."""

    values: np.ndarray
    labels: list[str]


def stage_names(count: int) -> tuple[str, ...]:
    """Return the names of stages that were given none."""
    return tuple(f"stage_{number}" for number in range(1, count + 1))


def with_matrices_read(given: Mapping[str, object]) -> dict[str, object]:
    """Return a system's keywords with its matrices as rows, in one order of the stages, and `projection` split."""
    keywords = {name: value for name, value in given.items() if value is not None or name not in _PARTS}
    matrices = {name: _read(name, given[name]) for name in ("projection", *_PARTS) if given.get(name) is not None}
    if len(matrices) == 3:
        raise InputError("projection is the sum of survival and fecundity, so give at most two of the three.")
    for name, other in (_PARTS, _PARTS[::-1]):
        if matrices.keys() == {name} and _is_table(given[name]):  # the other's default belongs to another species
            raise InputError(f"{name} needs {other} too. If this one table holds both, give it as projection.")
    if len({len(one.values) for one in matrices.values()}) > 1:
        sizes = " and ".join(f"{name} has {len(one.values)}" for name, one in matrices.items())
        raise InputError(f"The matrices must have the same stages, but {sizes}.")
    names = _names_in(given.get("stages")) or _names_among([one.labels for one in matrices.values() if one.labels])
    for name, one in matrices.items():
        if _only_count(one.labels) and same_labels(names, one.labels) is None:
            matrices[name] = one._replace(labels=[])
    values = {name: _in_order(name, one, names) for name, one in matrices.items()}
    _require_known_order(matrices, names)
    if (projection := values.pop("projection", None)) is not None:
        stages = names or stage_names(len(projection))
        if values:
            [(name, part)] = values.items()
            values[_PARTS[name == "survival"]] = remainder(projection, part, name, stages)
        else:
            values = dict(zip(_PARTS, split(projection, stages), strict=True))
    keywords |= {name: one.tolist() for name, one in values.items()}
    return keywords | {"projection": None, "stages": tuple(names) or None}


def _is_table(given: object) -> bool:
    return isinstance(given, Path | pd.DataFrame) or (isinstance(given, str) and Path(given).suffix[1:2].isalpha())


def _names_in(stages: object) -> list[str]:
    if stages is None:
        return []
    return [str(name) for name in np.atleast_1d(np.array(stages, dtype=object)).tolist()]


def _names_among(labels: Sequence[list[str]]) -> list[str]:
    """Return the first labels that are names; or else those that count, if all matrices have the same."""
    counted = labels[0] if labels and all(same_labels(labels[0], one) is not None for one in labels) else []
    return next((one for one in labels if not _only_count(one)), counted)


def _only_count(labels: Sequence[str]) -> bool:
    """Tell whether labels are just the positions, as R's V1 and V2 are, or COMPADRE's U1 and U2."""
    return any(
        list(labels) == [f"{prefix}{number}" for number in range(1, len(labels) + 1)] for prefix in ("stage_", *"AUFVX")
    )


def _read(name: str, given: object) -> StageMatrix:
    labels = []
    if _is_table(given):
        table = matrix_table(given if isinstance(given, pd.DataFrame) else Path(str(given)), percentages=True)
        _require_columns_from(table)
        if not (isinstance(given, pd.DataFrame) and isinstance(given.columns, pd.RangeIndex) and not table.index):
            labels = [_stage_name(label) for label in table.index or table.headings]
        name, given = f"{name}, {table.origin}", table.values
    try:
        values = np.atleast_2d(np.array(plain_numbers(given), dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be rows of numbers, all of one length, or a file of them.") from None
    if values.ndim != 2 or len(values) != values.shape[1] or not values.size:
        raise InputError(
            f"{name} must be square, with a row and a column for each stage; it is "
            f"{' × '.join(map(str, values.shape))}. Write 0 where nothing passes from one stage to another."
        )
    for row, column in np.argwhere(~(np.isfinite(values) & (values >= 0)))[:1]:
        raise InputError(
            f"{name}: row {row + 1}, column {column + 1} is {values[row, column]:g}. It must be a number, at least 0."
        )
    return StageMatrix(values, labels)


def _require_columns_from(table: MatrixTable) -> None:
    def all_begin(labels: Sequence[str], word: str) -> bool:
        return bool(labels) and all(re.match(rf"{word}([\W_]|$)", folded(label)) for label in labels)

    if all_begin([table.corner], _FROM) or all_begin(table.index, _FROM) or all_begin(table.headings, _TO):
        raise InputError(
            f"{table.origin}: its labels say that a row is the stage now. {DIRECTION} Transpose the table; or if it "
            "is that way round already, label it with the stages' names alone."
        )


def _stage_name(label: str) -> str:
    name = re.sub(r"^(from|to|into)[\s_.:]+(?=\S)", "", " ".join(label.split()), flags=re.IGNORECASE)
    return f"stage_{name}" if name.isdecimal() else name


def _in_order(name: str, matrix: StageMatrix, stages: Sequence[str]) -> np.ndarray:
    if stages and len(stages) != len(matrix.values):
        raise InputError(f"stages has {len(stages)} names, but {name} has {len(matrix.values)} stages.")
    if not matrix.labels or matrix.labels == stages:
        return matrix.values
    if (order := same_labels(stages, matrix.labels)) is None:
        raise InputError(
            f"{name} has the stages {', '.join(matrix.labels)}, but the stages are {', '.join(stages)}. "
            "Use the same names everywhere; their order may differ."
        )
    return matrix.values[np.ix_(order, order)]


def _require_known_order(matrices: Mapping[str, StageMatrix], stages: Sequence[str]) -> None:
    """A matrix without labels could follow either of two orders."""
    unlabelled = [name for name, one in matrices.items() if not one.labels]
    for name, one in matrices.items():
        if unlabelled and one.labels and same_labels(stages, one.labels) not in (None, list(range(len(stages)))):
            raise InputError(
                f"{name} lists the stages in another order than {', '.join(stages)}, and {unlabelled[0]} has no "
                "labels to show which it follows. Label both, or put them in one order."
            )
