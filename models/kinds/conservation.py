"""Where newcomers can come from, so that the totals which a system's events conserve stay as they are.

`changes` has the net change that each possible event makes to each state.
"""

import numpy as np


def swappable(changes: np.ndarray, state: int) -> np.ndarray:
    """Return the states that an individual can leave for this one: the swap is a combination of the events' changes."""
    return _is_combination(np.eye(changes.shape[1]) - np.eye(changes.shape[1])[state], changes)


def sources_among(changes: np.ndarray, state: int) -> np.ndarray:
    """Return those of them from which the events lead to this state; or all, if none does at the present rates."""
    allowed = swappable(changes, state)
    turns_into = ((changes.T < 0) @ (changes > 0)) | np.eye(len(allowed), dtype=bool)
    leading = allowed & np.linalg.matrix_power(turns_into, len(allowed))[:, state]
    return leading if leading.sum() > 1 else allowed


def can_come_from_outside(changes: np.ndarray, state: int) -> bool:
    """Tell whether one more of a state, and no fewer of any other, alters no conserved total."""
    return bool(_is_combination(np.eye(changes.shape[1])[[state]], changes)[0])


def _is_combination(wanted: np.ndarray, changes: np.ndarray) -> np.ndarray:
    return np.abs(wanted - wanted @ np.linalg.pinv(changes) @ changes).max(axis=1) < 1e-9
