"""Moran's I, the spectrum and coarse-grained moments, with their means over all shuffles of the habitable sites.

Those means have closed forms, so no reported number is drawn at random.
"""

import itertools
import math

import numpy as np
import pandas as pd
from scipy import fft

from ...systems.lattice.geometry import OFFSETS
from .sites import Sites

LONG_WAVE = 10  # sites
_BAND = 1 << 17  # waves at a time, which stay in the processor's cache


def moran(sites: Sites) -> dict[str, float]:
    """Return Moran's I between neighbours, its shuffled mean, and how many shuffled deviations lie between them."""
    total, count = _counts(sites)
    degrees = _neighbour_counts(sites.habitable, sites) * sites.habitable
    links, cover = int(degrees.sum()), count / total
    if not links or count in (0, total):
        return dict.fromkeys(("moran", "moran_shuffled", "moran_z"), math.nan)
    both = int((_neighbour_counts(sites.present, sites) * sites.present).sum())
    spread = cover * (1 - cover)
    value = (both - 2 * cover * int((degrees * sites.present).sum()) + cover**2 * links) / (links * spread)
    mean, variance = -1 / (total - 1), 0.0
    if total > 3:  # Cliff and Ord's variance under randomisation, for weights of 0 and 1
        s1, s2, kurtosis = 2 * links, 4 * int((degrees * degrees).sum()), 1 / spread - 3
        plain = total * ((total**2 - 3 * total + 3) * s1 - total * s2 + 3 * links**2)
        peaked = (total**2 - total) * s1 - 2 * total * s2 + 6 * links**2
        variance = (plain - kurtosis * peaked) / ((total - 1) * (total - 2) * (total - 3) * links**2) - mean**2
    varies = variance > 1e-9 / links  # one site on a torus gives the same value wherever it is
    return {"moran": value, "moran_shuffled": mean, "moran_z": (value - mean) / variance**0.5 if varies else math.nan}


def coarse_moments(sites: Sites, grain: int) -> dict[str, float]:
    """Return the variance and skewness of the cover of blocks, each of which weighs as its habitable sites do.

    A shuffled block's count is hypergeometric. The shuffled skewness is that of all shuffles' blocks together.
    """
    total, count = _counts(sites)
    room, filled = _block_sums(sites.habitable, grain), _block_sums(sites.present, grain)
    room, filled, cover = room[room > 0], filled[room > 0], count / total
    weights, excess = room / total, filled / room - cover
    second = cover * (1 - cover) * (total - room) / (room * max(total - 1, 1))
    third = second * (1 - 2 * cover) * (total - 2 * room) / (room * max(total - 2, 1))
    variance, shuffled = float(weights @ excess**2), float(weights @ second)
    return {
        "variance": variance,
        "variance_shuffled": shuffled,
        "skewness": float(weights @ (excess**2 * excess)) / variance**1.5 if variance else math.nan,
        "skewness_shuffled": float(weights @ third) / shuffled**1.5 if shuffled else math.nan,
    }


def shuffled_ranges(sites: Sites, grain: int) -> dict[str, np.ndarray]:
    """Return the range of 95% of a fixed sample of shuffles, for the variance and the skewness."""
    total, count = _counts(sites)
    room = _block_sums(sites.habitable, grain)
    room, rng, moments = room[room > 0], np.random.default_rng(0), []
    for _ in range(int(np.clip(2e6 / len(room), 39, 399))):
        excess = rng.multivariate_hypergeometric(room.astype(np.int64), count) / room - count / total
        variance = room @ excess**2 / total
        moments.append((variance, room @ (excess**2 * excess) / total / variance**1.5 if variance else math.nan))
    ranges = np.quantile(moments, (0.025, 0.975), axis=0, method="weibull")
    return {"variance": ranges[:, 0], "skewness": ranges[:, 1]}


def radial_spectrum(sites: Sites) -> pd.DataFrame:
    """Return the mean power in rings of wavenumber (cycles a site), scaled so that independent sites give 1."""
    total, count = _counts(sites)
    shape, cover = sites.present.shape, count / total
    waves = _transform(np.where(sites.habitable, sites.present - cover, 0.0))
    habitat = _transform(sites.habitable.astype(float)) if total < sites.present.size else None
    axes = [*(np.fft.fftfreq(side) for side in shape[:-1] or (1,)), np.fft.rfftfreq(shape[-1])]
    mirrored = np.where(np.isin(2 * np.arange(len(axes[-1])), (0, shape[-1])), 1.0, 2.0)  # half of the waves are kept
    longest, rows = max(shape), max(1, _BAND // waves[0].size)
    number, power, of_habitat = sums = np.zeros((3, longest + 2))
    for start in range(0, len(waves), rows):
        band = slice(start, start + rows)
        rings = np.rint(longest * _wavenumbers(sites.lattice, np.ix_(axes[0][band], *axes[1:]))).astype(np.intp)
        number += np.bincount(rings.ravel(), np.broadcast_to(mirrored, rings.shape).ravel(), len(number))
        for summed, transform in ((power, waves), (of_habitat, habitat)):
            if transform is not None:
                squares = np.abs(transform[band]) ** 2
                summed += np.bincount(rings.ravel(), (mirrored * squares).ravel(), len(number))
    kept = np.flatnonzero(number[1:]) + 1
    number, power, of_habitat = sums[:, kept]
    varies = 0 < count < total
    return pd.DataFrame(
        {
            "wavenumber": kept / longest,
            "wavelength": longest / kept,
            "power": power / (number * total * cover * (1 - cover)) if varies else math.nan,
            "shuffled": (total - of_habitat / (number * total)) / (total - 1) if varies else math.nan,
            "waves": number.astype(int),
        }
    )


def long_wave_power(spectrum: pd.DataFrame) -> dict[str, float]:
    """Return the mean power of the long waves, which rises as a pattern coarsens."""
    long = spectrum["wavelength"].to_numpy() >= LONG_WAVE
    waves = spectrum["waves"].to_numpy()[long]
    return {
        name: float(np.average(spectrum[column].to_numpy()[long], weights=waves)) if long.any() else math.nan
        for name, column in (("long_waves", "power"), ("long_waves_shuffled", "shuffled"))
    }


def _transform(values: np.ndarray) -> np.ndarray:
    return np.atleast_2d(np.asarray(fft.rfftn(values)))


def _wavenumbers(lattice: str, frequencies: tuple[np.ndarray, ...]) -> np.ndarray:
    if lattice != "hex":
        return np.sqrt(sum(along**2 for along in frequencies))
    # The axes meet at 60°. Of the waves that agree at every site, the longest is meant.
    down, across = frequencies
    aliases = itertools.product((down % 1, down % 1 - 1), (across, across - 1))
    return np.sqrt(4 / 3 * np.minimum.reduce([one**2 + other**2 - one * other for one, other in aliases]))


def _counts(sites: Sites) -> tuple[int, int]:
    return int(np.count_nonzero(sites.habitable)), int(np.count_nonzero(sites.present))


def _neighbour_counts(mask: np.ndarray, sites: Sites) -> np.ndarray:
    padded = np.pad(mask.view(np.uint8), 1, "wrap" if sites.periodic else "constant")
    counts = np.zeros(mask.shape, np.uint8)
    for offset in OFFSETS[sites.lattice]:
        counts += padded[tuple(slice(1 + step, 1 + step + side) for step, side in zip(offset, mask.shape, strict=True))]
    return counts


def _block_sums(mask: np.ndarray, grain: int) -> np.ndarray:
    for axis in reversed(range(mask.ndim)):
        mask = np.add.reduceat(mask, np.arange(0, mask.shape[axis], grain), axis, dtype=np.int64)
    return mask.ravel().astype(float)
