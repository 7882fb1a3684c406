"""Cutting layers into few enough labels for the equations."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...systems.lattice.expressions import Input
from ...systems.lattice.rules import RuleTable
from .switches import JUMPS, sides

_MOST_VALUES = 2**16  # of a layer, at which its thresholds are looked for


class Labels(NamedTuple):
    """Each site's label; what was lost; and the layers in which a bin lies across a rate's threshold."""

    codes: np.ndarray
    remark: str = ""
    blurred: tuple[str, ...] = ()


def labelled(layers: Mapping[str, np.ndarray], most: int, rules: RuleTable) -> Labels:
    """Cut layers ever more coarsely until few enough combinations occur. Rates' thresholds are the last cuts to go."""
    distinct = {name: np.unique(values, return_counts=True) for name, values in layers.items()}
    thresholds = {name: _thresholds(name, values, rules) for name, (values, _) in distinct.items()}
    bins = {name: min(len(values), most) for name, (values, _) in distinct.items()}
    while True:
        codes, binned = np.zeros(1, dtype=int), []
        for name, values in layers.items():
            edges = distinct[name][0][:-1]
            if bins[name] <= len(edges):
                edges = _edges(*distinct[name], bins[name], thresholds[name])
                binned.append(f"{name} in {len(edges) + 1} bins" if len(edges) else f"{name} at its mean")
            combined = codes * most + np.searchsorted(edges, values)
            codes = (np.cumsum(np.bincount(combined) > 0) - 1)[combined]
        if codes.max() < most:
            blurred = tuple(name for name in layers if bins[name] <= len(thresholds[name]))
            return Labels(codes.astype(np.uint8), "takes the layer " + " and ".join(binned) if binned else "", blurred)
        divided = [name for name in bins if bins[name] > 1]
        unread = [name for name in divided if Input("layer", name) not in rules.inputs]
        bins[max(unread or divided, key=lambda name: bins[name] - len(thresholds[name]))] -= 1


def _thresholds(name: str, values: np.ndarray, rules: RuleTable) -> np.ndarray:
    """Return those of a layer's rising values after which some rate jumps."""
    values = values[:: -(-len(values) // _MOST_VALUES)]
    known, jumped = {Input("layer", name): values.astype(float)}, np.zeros(len(values) - 1, dtype=bool)
    for branches in (one for form in rules.forms for one in sides(form, known, JUMPS)):
        jumped |= branches[1:] != branches[:-1]
    return values[:-1][jumped]


def _edges(values: np.ndarray, counts: np.ndarray, bins: int, thresholds: np.ndarray) -> np.ndarray:
    """Return the last value of each bin but the top one: the thresholds if they fit, or else equal shares."""
    if not 0 < len(thresholds) < bins:
        places = np.searchsorted(counts.cumsum() - 1, np.floor((counts.sum() - 1) * np.arange(1, bins) / bins))
        thresholds = values[np.minimum(places, len(values) - 2)]
    edges = np.unique(thresholds)
    while len(edges) + 1 < bins:  # spare bins halve those that vary most
        which = np.searchsorted(edges, values)
        means = np.bincount(which, counts * values) / np.bincount(which, counts)
        spread = np.bincount(which, counts * (values - means[which]) ** 2)
        widest = np.where(np.bincount(which) > 1, spread, -1).argmax()
        members = values[which == widest]
        edges = np.union1d(edges, members[np.clip(np.searchsorted(members, means[widest]) - 1, 0, len(members) - 2)])
    return edges
