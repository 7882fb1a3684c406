"""`patterns`, and what it returns."""

import html
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...models.core.base import EcologyModel
from ...systems.errors import InputError
from ...systems.memory import require_memory
from ..workers.progress import progress_bar
from .correlation import LONG_WAVE, coarse_moments, long_wave_power, moran, radial_spectrum
from .fits import FEWEST_PATCHES, LAWS, fit_sizes
from .patches import find_patches
from .sites import ObservedMap, Sites, Value, sites_of_map, sites_of_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BYTES_PER_SITE = 40


@dataclass(frozen=True, eq=False, repr=False)
class Patterns:
    """The spatial pattern of one state or value.

    Attributes:
        summary: The statistics by name, all of them numbers. One that is undefined, as on an empty map, is NaN.
        patch_sizes: The number of sites in each patch, largest first.
        spectrum: The `power` at each `wavenumber` and `wavelength`, beside that of `shuffled` sites.
        fits: Each law's `exponent`, `cutoff`, `log_likelihood` and `bic`.
        favoured: The law whose BIC is lowest by 2 or more; "undecided"; or why none was fitted.
        fitted_sizes: The sizes from `smallest` up, without patches that span: the map has cut those short.
    """

    summary: dict[str, float]
    patch_sizes: np.ndarray
    spectrum: pd.DataFrame
    fits: pd.DataFrame
    favoured: str
    fitted_sizes: np.ndarray
    grain: int
    smallest: int
    sites: Sites

    @property
    def table(self) -> pd.DataFrame:
        """The summary, with each statistic's `value` beside that of `shuffled` sites, and its `meaning`."""
        block = " × ".join([str(self.grain)] * self.sites.present.ndim)
        meanings = {
            "cover": "share of the habitable sites",
            "patches": "number of patches",
            "mean_patch": "sites in the mean patch",
            "largest_patch": "sites in the largest patch",
            "spans": f"1 if a patch {'winds round the lattice' if self.sites.periodic else 'joins opposite edges'}",
            "moran": "Moran's I between neighbours",
            "moran_z": "its standard deviations above shuffled",
            "long_waves": f"power at wavelengths of {LONG_WAVE} sites or more",
            "variance": f"of the cover in blocks of {block} sites",
            "skewness": f"of the cover in blocks of {block} sites",
        }
        rows = [
            (name, float(self.summary[name]), self.summary.get(f"{name}_shuffled", math.nan), meaning)
            for name, meaning in meanings.items()
        ]
        return pd.DataFrame(rows, columns=["statistic", "value", "shuffled", "meaning"]).set_index("statistic")

    def plot(self) -> "Figure":
        """Draw the map, the patch sizes with their fits, the spectrum, and the statistics beside shuffled sites'."""
        from .figure import draw_patterns

        return draw_patterns(self.sites, self.summary, self.spectrum, self._size_panel(), self.grain, self._heading())

    def _size_panel(self) -> tuple[np.ndarray, pd.DataFrame, str, int]:
        return self.fitted_sizes, self.fits, self.favoured, self.smallest

    def _heading(self) -> str:
        sites = self.sites
        shape, edges = (
            " × ".join(f"{side:,}" for side in sites.present.shape),
            "periodic" if sites.periodic else "closed",
        )
        lost = sites.habitable.size - np.count_nonzero(sites.habitable)
        heading = f"Patches of “{sites.name}” on {shape} sites ({sites.lattice} lattice, {edges} edges)"
        return f"{heading}, {lost:,} of them destroyed or without data" if lost else heading

    def _verdict(self) -> str:
        counted = f"Sizes of {len(self.fitted_sizes):,} patches"
        counted += f" of {self.smallest} sites or more" if self.smallest > 1 else ""
        counted += " that do not span" if self.summary["spans"] else ""
        if self.favoured in LAWS:
            return f"{counted}: of these three laws, the {self.favoured} is favoured (lowest BIC)."
        if self.favoured == "undecided":
            return f"{counted}: undecided, since the two lowest BICs are within 2."
        return f"{counted}: {self.favoured} to fit a law, which takes {FEWEST_PATCHES} patches of three sizes."

    def _parts(self) -> list[str | pd.DataFrame]:
        table = self.table.rename_axis(None)
        table["value"] = table["value"].map(_shown)
        table["shuffled"] = table["shuffled"].map(_shown).replace("undefined", "")
        fits = [self.fits.rename_axis(None).map(_shown)] if self.fits.notna().to_numpy().any() else []
        return [self._heading(), table, self._verdict(), *fits]

    def __repr__(self) -> str:
        return "\n\n".join(part if isinstance(part, str) else part.to_string() for part in self._parts())

    def _repr_html_(self) -> str:
        parts = self._parts()
        return "".join(f"<p>{html.escape(part)}</p>" if isinstance(part, str) else part.to_html() for part in parts)


def patterns(
    model_or_map: EcologyModel | ObservedMap,
    value: Value = None,
    *,
    lattice: str | None = None,
    boundary: str | None = None,
    column: str | None = None,
    grain: int = 5,
    smallest: int = 1,
    progress: bool = False,
) -> Patterns:
    """Measure the patches and the spatial correlation of a model's present state, or of an observed map.

    Args:
        model_or_map: A lattice model, or an array, a frame or a file. Sites with no data or -1 are destroyed.
        value: What makes the patches: a state, a class of the map, a list of them, or bounds such as ">=0.5". By
            default, a model's first population, or the 1s of a map of 0 and 1.
        lattice: Which sites are neighbours. By default the model's; for a map, ring, square or cubic by its axes.
        boundary: "periodic" or "closed". By default the model's; a map's is closed.
        column: The column or band of a map that has several.
        grain: The side of the blocks whose cover gives the variance and skewness.
        smallest: The least size of patch to which the laws are fitted.
        progress: Whether to show a progress bar.
    """
    grain, smallest = whole_number("grain", grain), whole_number("smallest", smallest)
    if isinstance(model_or_map, EcologyModel):
        sites = sites_of_model(model_or_map, value, lattice, boundary)
    else:
        sites = sites_of_map(model_or_map, value, lattice, boundary, column)
    require_memory(_BYTES_PER_SITE * sites.present.size, "Measuring this pattern", "Measure a part of the map.")
    with progress_bar("Measuring", 3, progress) as advance:
        sizes, spanning = find_patches(sites)[1:]
        fitted = sizes[(sizes >= smallest) & ~spanning]
        fits, favoured = fit_sizes(fitted, smallest)
        advance(1)
        spectrum = radial_spectrum(sites)
        advance(1)
        summary = _summary(sites, grain, sizes, spanning, spectrum)
        advance(1)
    return Patterns(summary, np.sort(sizes[sizes > 0])[::-1], spectrum, fits, favoured, fitted, grain, smallest, sites)


def whole_number(name: str, given: object) -> int:
    """Return an option that must be a whole number from 1 up."""
    if not isinstance(given, int | np.integer) or given < 1:
        raise InputError(f"{name} must be a whole number of sites, 1 or more; got {given!r}.")
    return int(given)


def summary_of(sites: Sites, grain: int) -> dict[str, float]:
    """Return the summary alone, which needs no fits."""
    return _summary(sites, grain, *find_patches(sites)[1:], radial_spectrum(sites))


def _summary(
    sites: Sites, grain: int, sizes: np.ndarray, spanning: np.ndarray, spectrum: pd.DataFrame
) -> dict[str, float]:
    covered, count = int(sizes.sum()), int(np.count_nonzero(sizes))
    return {
        "cover": covered / int(np.count_nonzero(sites.habitable)),
        "patches": count,
        "mean_patch": covered / count if count else math.nan,
        "largest_patch": int(sizes.max()),
        "spans": bool(spanning.any()),
        **moran(sites),
        **long_wave_power(spectrum),
        **coarse_moments(sites, grain),
    }


def _shown(number: float) -> str:
    if math.isnan(number):
        return "undefined"
    return f"{number:,.0f}" if abs(number) >= 1e4 else f"{number:.4g}"
