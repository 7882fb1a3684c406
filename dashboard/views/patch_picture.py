"""A map of patches as SVG text."""

import math
from html import escape

import numpy as np

from ...experiments.figures.patch_map import LINK_COLOUR, RIM_COLOUR, PatchMap, Sector

_SCALE = 800  # pixels to the patches' longer side


def patch_svg(scene: PatchMap) -> str:
    """Return the whole picture. Its y runs downwards, so every y changes sign."""
    (left, bottom), (right, top) = scene.corners * _SCALE
    width, height, points = right - left, top - bottom, scene.centres * (_SCALE, -_SCALE)
    box = f"{left:.0f} {-top:.0f} {width:.0f} {height:.0f}"
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" viewBox="{box}" '
        'style="background: white" font-family="sans-serif" font-size="28" text-anchor="middle">'
    ]
    widths = np.round(1 + 3 * scene.strengths)
    for thickness in np.unique(widths):
        ends = points[scene.links[widths == thickness]]
        path = "M%.0f %.0fL%.0f %.0f" * len(ends) % tuple(ends.ravel().tolist())
        parts.append(f'<path d="{path}" stroke="{LINK_COLOUR}" stroke-width="{thickness:g}" opacity="0.4"/>')
    parts += [f'<g stroke="{RIM_COLOUR}" stroke-linejoin="round">', *map(_sector, scene.sectors()), "</g>"]
    for label, (x, y), radius in zip(scene.labels, points, scene.radii * _SCALE, strict=False):
        parts.append(f'<text x="{x:.0f}" y="{y + radius + 27:.0f}">{escape(label)}</text>')
    return "".join(parts) + "</svg>"


def _sector(sector: Sector) -> str:
    x, y, radius = sector.x * _SCALE, -sector.y * _SCALE, sector.radius * _SCALE
    if (turn := sector.end - sector.start) == 1:
        return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}" fill="{sector.colour}"/>'
    first, last = (
        f"{x + radius * math.sin(math.tau * share):.1f} {y - radius * math.cos(math.tau * share):.1f}"
        for share in (sector.start, sector.end)
    )
    arc = f"A{radius:.1f} {radius:.1f} 0 {int(turn > 0.5)} 1 {last}"
    return f'<path d="M{x:.1f} {y:.1f}L{first}{arc}z" fill="{sector.colour}"/>'
