"""Patches as discs, with their links and what they hold."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...models.in_places import ModelInPlaces
from ...systems.palette import DESTROYED_COLOUR, EMPTY_COLOUR, state_colours
from ...systems.places.places import Places
from .patch_layout import centres_of, strongest_links

LINK_COLOUR, RIM_COLOUR = "#777777", "#444444"
_MOST_LABELS = 25
_THINNEST = 0.04  # of a turn, so that a state that is present can be seen
_COVER = 0.14  # the share of the picture under discs
_SMALLEST, _LARGEST, _MARGIN = 0.007, 0.11, 0.07  # of the picture's longer side

# A model keeps its layout when it loses patches, and with them links.
_centres: WeakKeyDictionary[ModelInPlaces, np.ndarray] = WeakKeyDictionary()
_links: WeakKeyDictionary[Places, tuple[np.ndarray, np.ndarray, bool]] = WeakKeyDictionary()


class Sector(NamedTuple):
    """A slice of a disc, between two shares of a turn, which runs clockwise from the top."""

    x: float
    y: float
    radius: float
    start: float
    end: float
    colour: str


@dataclass(frozen=True, eq=False)
class PatchMap:
    """Discs with areas in proportion to those of the patches, each with a pie of its states inside.

    Attributes:
        key: The colour of each state, and then of removed patches if there are any.
        shares: By patch and entry of the key, the share of its disc that is covered.
        labels: The patches' names, if they are few.
        links: The two patches of each link, whose weight as a share of the greatest is in `strengths`.
    """

    title: str
    key: Mapping[str, str]
    centres: np.ndarray
    radii: np.ndarray
    shares: np.ndarray
    labels: tuple[str, ...]
    links: np.ndarray
    strengths: np.ndarray

    @functools.cached_property
    def corners(self) -> np.ndarray:
        """The lower left and the upper right corner of the picture."""
        reach = self.radii[:, None] + _MARGIN
        return np.array([(self.centres - reach).min(axis=0), (self.centres + reach).max(axis=0)])

    def sectors(self) -> Iterator[Sector]:
        """Yield each patch's empty disc, and then the slices of its pie. Large patches come first, to lie beneath."""
        for patch in np.argsort(-self.radii, kind="stable").tolist():
            (x, y), radius, shares = self.centres[patch].tolist(), float(self.radii[patch]), self.shares[patch].tolist()
            if (full := sum(shares)) < 1:
                yield Sector(x, y, radius, 0, 1, EMPTY_COLOUR)
            slices = [max(share / full, _THINNEST) if share else 0 for share in shares]
            start = 0.0
            for width, colour in zip(slices, self.key.values(), strict=True):
                if width:
                    end = start + width / sum(slices)
                    yield Sector(x, y, radius * max(full, _THINNEST) ** 0.5, start, end, colour)
                    start = end


def patch_map(model: ModelInPlaces, places: Places, counts: np.ndarray) -> PatchMap:
    """Return the picture of some counts in a model's patches."""
    if model not in _centres:
        _centres[model] = centres_of(places)
    if places not in _links:
        _links[places] = strongest_links(places)
    links, strengths, is_all = _links[places]
    title = "One patch" if places.habitable == 1 else f"{places.habitable:,} patches"
    if not is_all:
        title += ", strongest links" if len(links) else ", all linked"
    key, shares = state_colours(model.system.states), counts.astype(float)
    if not model.system.one_per_patch:
        densities = counts / places.areas[:, None]
        # With the start as a floor, patches that rise and fall together are seen to do so.
        full = max(densities.sum(axis=1).max(), model.system.start_densities().sum()) or 1
        shares, title = densities / full, f"{title}, full at density {full:.2g}"
    if not places.habitat.all():
        key, shares = key | {"removed patch": DESTROYED_COLOUR}, np.column_stack([shares, ~places.habitat])
    radii = np.sqrt(_COVER / np.pi * places.areas / places.areas.sum())
    radii = np.maximum(radii * min(1, _LARGEST / radii.max()), _SMALLEST)
    labels = (places.names or tuple(map(str, range(len(places))))) if len(places) <= _MOST_LABELS else ()
    return PatchMap(title, key, _centres[model], radii, shares, labels, links, strengths)
