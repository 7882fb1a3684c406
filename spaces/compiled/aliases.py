"""Walker's alias method, which draws among weights at the same cost however many there are."""

import numpy as np

from .compiling import kernel


@kernel
def fill_aliases(keep: np.ndarray, instead: np.ndarray, order: np.ndarray) -> None:
    """Top up each entry below 1 from one above. `order` has those below first; a giver that falls below joins them."""
    giver = 0
    while giver < len(order) and keep[order[giver]] < 1:
        giver += 1
    for taker in range(len(order)):
        if taker >= giver or giver == len(order):
            keep[order[taker]] = 1.0
        else:
            instead[order[taker]] = order[giver]
            keep[order[giver]] -= 1 - keep[order[taker]]
            giver += keep[order[giver]] < 1
