"""Whether matrices of survival and fecundity can mean what they say, and how their sum is split into them."""

from collections.abc import Sequence

import numpy as np

from ...errors import InputError, warn
from ...lattice.checks import HIGHEST_CHANCE

DIRECTION = "A column is the stage now, and a row the stage at the next census."
_ROUNDED = 1.02  # printed chances that should sum to 1 may sum to this
_MOST_LISTED = 4


def require_sound_matrices(
    survival: Sequence[Sequence[float]], fecundity: Sequence[Sequence[float]], stages: Sequence[str]
) -> None:
    """Refuse matrices that do not fit each other or make individuals out of survival. Warn if they run backwards."""
    if len(survival) != len(fecundity):
        raise InputError(
            f"survival has {len(survival)} stages and fecundity {len(fecundity)}. Give both, with the same stages."
        )
    if len(stages) != len(survival):
        raise InputError(f"stages has {len(stages)} names, but the matrices have {len(survival)} stages.")
    lives, young = np.array(survival), np.array(fecundity)
    if excess := _excess(lives, stages):
        advice = _likely_cause(lives) or "Young belong in fecundity; a matrix that holds both is given as projection."
        raise InputError(f"survival: {excess} {advice}")
    if any(lives[:cut, cut:].any() and not lives[cut:, :cut].any() for cut in range(1, len(lives))):
        _warn_of_transposing("survival", "some stages lead back to earlier ones, but none leads on to them")
    if np.tril(young, -1).any() and not np.triu(young, 1).any():
        _warn_of_transposing("fecundity", "the young are in later stages than their parents")


def split(projection: np.ndarray, stages: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return survival and fecundity. The first row is young, but for those that stay in the first stage."""
    inner = projection[1:] - np.diag(np.diag(projection, -1), -1)[1:]
    is_by_age = len(projection) > 2 and not inner.ravel()[:-1].any()  # Leslie's, perhaps with an open last class
    could_survive = projection.sum(axis=0) <= HIGHEST_CHANCE
    is_young = np.zeros(projection.shape, dtype=bool)
    is_young[0], is_young[0, 0] = True, is_by_age or not could_survive[0]
    survival, fecundity = np.where(is_young, 0, projection), np.where(is_young, projection, 0)
    is_turned = np.diag(projection, 1).all() and not np.diag(projection, -1).all()
    if excess := _excess(survival, stages):
        is_turned = is_turned or not _excess(projection.T[1:], stages)
        cause = f"It may be transposed. {DIRECTION}" if is_turned else _likely_cause(survival)
        raise InputError(
            f"projection: below the first row, which is read as young, {excess} {cause}".rstrip()
            + " If young enter another stage than the first, give fecundity as well."
        )
    if is_turned:
        _warn_of_transposing("projection", "every stage leads to the one before it, but not all to the next")
    in_doubt = np.triu(projection > 0, 1)
    in_doubt[0] &= could_survive & (not is_by_age)
    in_doubt[0, 0] = projection[0, 0] > 0
    readings = [
        f"{projection[to, of]:g} from {stages[of]} to {stages[to]} as {'young' if is_young[to, of] else 'survival'}"
        for to, of in np.argwhere(in_doubt)
    ]
    if readings:
        more = f", and {len(readings) - _MOST_LISTED} more" if len(readings) > _MOST_LISTED else ""
        warn(
            f"projection does not tell survival from young everywhere. It reads {', '.join(readings[:_MOST_LISTED])}"
            f"{more}. Mean growth is the same either way, but the risk of extinction is not. Give fecundity as well "
            "to settle it."
        )
    return survival, fecundity


def remainder(projection: np.ndarray, part: np.ndarray, name: str, stages: Sequence[str]) -> np.ndarray:
    """Return what is left of a projection matrix without its survival or its fecundity, which `name` says."""
    rest = np.round(projection - part, 12) + 0.0
    for to, of in np.argwhere(rest < 0)[:1]:
        raise InputError(
            f"{name} from {stages[of]} to {stages[to]} is {part[to, of]:g}, but projection, which includes it, has "
            f"only {projection[to, of]:g}. {DIRECTION}"
        )
    return rest


def _excess(survival: np.ndarray, stages: Sequence[str]) -> str:
    totals = survival.sum(axis=0)
    if totals.max() <= HIGHEST_CHANCE:
        return ""
    return f"the chances in the column of {stages[totals.argmax()]} sum to {totals.max():.6g}, and the most is 1."


def _likely_cause(survival: np.ndarray) -> str:
    highest = survival.sum(axis=0).max()
    if survival.sum(axis=1).max() <= HIGHEST_CHANCE:
        return f"No row sums past 1, so it may be transposed. {DIRECTION}"
    if highest <= _ROUNDED:
        return "If that comes of rounding, lower one of them."
    if survival[survival > 0].min() >= 1 and highest <= 100 * _ROUNDED:
        return "If they are percentages, divide them by 100, or in a file write them like 40%."
    return ""


def _warn_of_transposing(name: str, sign: str) -> None:
    warn(
        f"{name} may be transposed: {sign}. It is read as it stands. {DIRECTION} If yours is that way round, "
        "list the stages from the youngest to the oldest, in the table or as stages."
    )
