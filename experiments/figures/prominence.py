"""Which populations to show when there is no room for all."""

from collections.abc import Sequence

import pandas as pd


def prominent(columns: Sequence[str], rows: pd.DataFrame, most: int) -> list[str]:
    """Return the columns that matter, in their own order: those alive in the last row, then the most abundant."""

    def rank(name: str) -> tuple[bool, bool, float]:
        values = rows[name].to_numpy()
        return not values[-1] > 0, name == "empty", -values.mean()

    ranked = sorted(columns, key=rank)
    return [name for name in columns if name in ranked[:most]]
