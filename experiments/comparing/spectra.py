"""The power spectrum of a run's rows, beside the predicted one."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ...systems.errors import InputError
from .prediction import Prediction

FEWEST_ROWS = 64
_SHORTEST, _LONGEST = 32, 1024  # of a segment


def welch(values: np.ndarray, interval: float) -> tuple[np.ndarray, np.ndarray]:
    """Return angular frequencies, and each column's power there: the mean over half-overlapping Hann windows."""
    length = min(max(2 * round(1.5 * math.sqrt(len(values))), _SHORTEST), _LONGEST)
    window = np.sin(np.pi * np.arange(length) / length) ** 2
    segments = np.lib.stride_tricks.sliding_window_view(values - values.mean(axis=0), length, axis=0)[:: length // 2]
    power = (np.abs(np.fft.rfft(segments * window)) ** 2).mean(axis=0) * interval / (window**2).sum()
    # The mean was taken out, so frequency 0 says little.
    return 2 * np.pi * np.fft.rfftfreq(length, interval)[1:], power.T[1:]


def spectra_of(rows: pd.DataFrame, columns: Sequence[str], predictions: Iterable[Prediction]) -> pd.DataFrame:
    """Return the spectra of a run's averaged rows, and those predicted for rows so far apart."""
    rows = rows.loc[~rows["time"].duplicated(keep="last")]
    times = rows["time"].to_numpy(dtype=float)
    interval = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    rows = rows.loc[times % interval == 0]  # a change, or the end, may add a row between the others
    if len(rows) < FEWEST_ROWS or np.ptp(np.diff(rows["time"])):
        raise InputError(f"A spectrum needs {FEWEST_ROWS} evenly spaced rows after the transient. Run for longer.")
    frequencies, simulated = welch(rows[list(columns)].to_numpy(dtype=float), interval)
    powers = {"simulated": simulated}
    powers |= {one.method: one.fluctuations.spectrum(frequencies, interval) for one in predictions if one.fluctuations}
    table = {
        f"{name}_{source}": power[:, place] for place, name in enumerate(columns) for source, power in powers.items()
    }
    return pd.DataFrame(table, pd.Index(frequencies, name="frequency"))
