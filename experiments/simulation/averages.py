"""The mean of a time series whose values are correlated, and how far to trust it."""

import math
from typing import NamedTuple

import numpy as np

_FEWEST_ROWS = 20
_FEWEST_INDEPENDENT = 20
_MOST_HARMONICS = 24
_DRIFT = 4.0  # in standard errors


class Average(NamedTuple):
    """A time average.

    Attributes:
        error: The standard error of the mean; NaN when there are too few rows.
        too_short: The series spans too few correlation times for the error to be trusted.
        drifting: Its first and last thirds differ by more than chance allows.
    """

    mean: float
    error: float
    too_short: bool
    drifting: bool


def average(series: np.ndarray) -> Average:
    """Average a stationary series."""
    if len(series) < _FEWEST_ROWS or not np.isfinite(series).all():
        return Average(float(series.mean()) if len(series) else math.nan, math.nan, len(series) < _FEWEST_ROWS, False)
    if np.ptp(series) == 0:
        return Average(float(series[0]), 0.0, False, False)
    variance = long_run_variance(series)
    third = len(series) // 3
    # A drift would inflate the yardstick that it is measured by, so that is taken about a straight line.
    centred = np.arange(len(series)) - (len(series) - 1) / 2
    steady = long_run_variance(series - centred * (centred * series).sum() / (centred**2).sum())
    drift = abs(series[:third].mean() - series[-third:].mean())
    return Average(
        mean=float(series.mean()),
        error=math.sqrt(variance / len(series)),
        too_short=bool(len(series) * series.var() < _FEWEST_INDEPENDENT * variance),
        drifting=bool(drift > _DRIFT * math.sqrt(2 * steady / third)),
    )


def seasonal_average(series: np.ndarray, times: np.ndarray, period: float) -> Average:
    """Average a series that follows seasons. Their swing is no noise, so it is taken out before the error is judged."""
    if len(series) < _FEWEST_ROWS or not np.isfinite(series).all() or np.ptp(series) == 0:
        return average(series)
    spacing = float(np.diff(times).min())
    if (turns := (np.ptp(times) + spacing) / period) < 2:
        return Average(float(series.mean()), math.nan, True, False)
    harmonics = np.arange(1, min(max(period / spacing // 2, 1), _MOST_HARMONICS, len(series) // 8) + 1)
    angles = np.outer(times, harmonics * math.tau / period)
    waves = np.column_stack([np.ones(len(times)), np.cos(angles), np.sin(angles)])
    noise = average(series - waves @ np.linalg.lstsq(waves, series, rcond=1e-9)[0])
    # The fit takes one turn's worth of the noise with it.
    return noise._replace(mean=float(series.mean()), error=noise.error * math.sqrt(turns / (turns - 1)))


def long_run_variance(series: np.ndarray) -> float:
    """Return the length times the variance of the mean: the spectrum at frequency 0 of a fitted autoregression.

    Populations ring, and sums of autocorrelations that are cut off at the first negative one misjudge that. The fit is
    Burg's, which keeps sharp peaks, and Akaike's criterion picks its order.
    """
    count = len(series)
    forward = backward = series - series.mean()
    noise, gain = float((forward**2).mean()), 1.0
    best, best_score = noise, math.inf
    for order in range(min(count // 8, round(15 * math.log10(count))) + 1):
        if not noise > 0:
            return 0.0
        if (score := count * math.log(noise) + 2 * order) < best_score:
            best, best_score = noise / gain**2 * count / (count - order - 1), score
        forward, backward = forward[1:], backward[:-1]
        reflection = 2 * (forward * backward).sum() / ((forward**2).sum() + (backward**2).sum())
        forward, backward = forward - reflection * backward, backward - reflection * forward
        noise, gain = noise * (1 - reflection**2), gain * (1 - reflection)
    return float(best)
