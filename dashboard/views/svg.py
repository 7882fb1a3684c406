"""Light charts as SVG text. A matplotlib figure for each frame would hold the page to a few frames a second."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ...experiments.figures.line_styles import LineStyle

_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 14, 8, 34
_MOST_POINTS = 500
_LABEL_ROWS, _LETTER_WIDTH = 3, 6.2


def round_range(low: float, high: float) -> tuple[float, float]:
    """Return a range with round ends around the values, which therefore changes seldom."""
    if not (math.isfinite(low) and math.isfinite(high)):
        return 0.0, 1.0
    step = _round_step(high - low or abs(high) or 1)
    low = 0 if -step / 20 < low < 0 else low  # not a whole step of empty chart for a sliver
    return math.floor(low / step) * step, (math.floor(high / step) + 1) * step


def _round_step(span: float) -> float:
    power = 10 ** math.floor(math.log10(span / 4))
    return next(size * power for size in (1, 2, 5, 10) if size * power >= span / 5)


@dataclass(frozen=True)
class Frame:
    """A pair of axes. Its methods return SVG elements, and `layer` wraps them."""

    across: str
    up: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    width: int = 520
    height: int = 150
    logarithmic: bool = False  # across
    edition: tuple[int, ...] = ()  # tells apart frames whose axes are alike, but not what stands still in them

    def layer(self, elements: Iterable[str], axes: bool = False) -> str:
        """Return a whole picture, with the elements cut to the plotting area."""
        area = f"{_LEFT} {_TOP} {self.width - _LEFT - _RIGHT} {self.height - _TOP - _BOTTOM}"
        x, y, width, height = area.split()
        inner = f'<svg x="{x}" y="{y}" width="{width}" height="{height}" viewBox="{area}">{"".join(elements)}</svg>'
        name = escape(f"{self.up} against {self.across}")
        head = f'<svg viewBox="0 0 {self.width} {self.height}" role="img" aria-label="{name}">'
        return head + (self._axes() if axes else "") + inner + "</svg>"

    def line(self, xs: ArrayLike, ys: ArrayLike, style: LineStyle, width: float = 1.6) -> str:
        """Return a curve, thinned if it is long. The step is odd, so that a two-point cycle keeps both its points."""
        xs, ys = np.asarray(xs, dtype=float), np.asarray(ys, dtype=float)
        stride, known = math.ceil(len(xs) / _MOST_POINTS) | 1, np.isfinite(ys)
        ends = [0, *np.flatnonzero(np.diff(known)) + 1, len(xs)]  # where nothing is known, there is a gap
        pieces = (self._points(xs[start:stop:stride], ys[start:stop:stride]) for start, stop in pairwise(ends))
        return "".join(
            f'<polyline points="{_listed("%.1f,%.1f ", points)}" fill="none" {_stroke(style, width)}/>'
            for points in pieces
        )

    def marks(self, labels: Mapping[float, str]) -> str:
        """Return an upright line at each place across. The latest are labelled first, as far as there is room."""
        parts, free_until = [], [math.inf] * _LABEL_ROWS
        for place, label in sorted(labels.items(), reverse=True):
            x, length = self._points([place], [self.y_range[0]])[0, 0], _LETTER_WIDTH * len(label)
            parts.append(f'<path class="mark" d="M{x:.1f} 0V{self.height}" stroke="#888" stroke-dasharray="2 2"/>')
            left = x + 3 if x + 3 + length < self.width - _RIGHT else x - 3 - length
            row = next((row for row, edge in enumerate(free_until) if left + length < edge), None)
            if label and row is not None:
                free_until[row] = left
                parts.append(f'<text x="{left + length / 2:.1f}" y="{_TOP + 10 + 12 * row}">{escape(label)}</text>')
        return "".join(parts)

    def dots(self, xs: ArrayLike, ys: ArrayLike, colour: str, size: float) -> str:
        """Return round marks."""
        path = _listed("M%.1f %.1fh0", self._points(xs, ys))
        return f'<path d="{path}" stroke="{colour}" stroke-width="{size}" stroke-linecap="round"/>'

    def bars(self, edges: np.ndarray, heights: np.ndarray, colour: str) -> str:
        """Return a histogram."""
        points = self._points(edges.repeat(2), np.concatenate([[0], heights.repeat(2), [0]]))
        return f'<polygon points="{_listed("%.1f,%.1f ", points)}" fill="{colour}"/>'

    def _points(self, xs: ArrayLike, ys: ArrayLike) -> np.ndarray:
        xs, (left, right), (bottom, top) = np.asarray(xs, dtype=float), self.x_range, self.y_range
        if self.logarithmic:
            xs, left, right = np.log(np.maximum(xs, 1e-300)), math.log(left), math.log(right)
        across = _LEFT + (xs - left) / (right - left) * (self.width - _LEFT - _RIGHT)
        down = _TOP + (top - np.asarray(ys, dtype=float)) / (top - bottom) * (self.height - _TOP - _BOTTOM)
        points = np.column_stack([across, down])
        return points[np.isfinite(points).all(axis=1)].clip(-1e5, 1e5)

    def _axes(self) -> str:
        floor, parts = self.height - _BOTTOM, []
        for value in _ticks(*self.x_range, self.logarithmic):
            x = self._points([value], [self.y_range[0]])[0, 0]
            parts.append(
                f'<path d="M{x:.1f} {floor}v4" stroke="#888"/><text x="{x:.1f}" y="{floor + 16}">{value:g}</text>'
            )
        for value in _ticks(*self.y_range, False):
            y = self._points([self.x_range[0]], [value])[0, 1]
            parts.append(
                f'<path d="M{_LEFT} {y:.1f}H{self.width - _RIGHT}" stroke="#8883"/>'
                f'<text x="{_LEFT - 5}" y="{y + 4:.1f}" text-anchor="end">{value:g}</text>'
            )
        return "".join(parts) + (
            f'<path d="M{_LEFT} {_TOP}V{floor}H{self.width - _RIGHT}" fill="none" stroke="#888"/>'
            f'<text x="{(_LEFT + self.width) / 2}" y="{self.height - 3}">{escape(self.across)}</text>'
            f'<text transform="translate(11 {(_TOP + floor) / 2}) rotate(-90)">{escape(self.up)}</text>'
        )


def _listed(pattern: str, points: np.ndarray) -> str:
    return pattern * len(points) % tuple(points.ravel().tolist())


def _stroke(style: LineStyle, width: float) -> str:
    dashes = " ".join(f"{length * 1.3:g}" for length in style.dashes) or "none"
    return f'stroke="{style.colour}" stroke-width="{width}" stroke-dasharray="{dashes}" stroke-linejoin="round"'


def _ticks(low: float, high: float, logarithmic: bool) -> list[float]:
    if logarithmic:
        return [size * 10.0**power for power in range(-9, 10) for size in (1, 3) if low <= size * 10.0**power <= high]
    step = _round_step(high - low)
    return [count * step for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def legend(lines: Iterable[tuple[str, LineStyle]] = (), swatches: Iterable[tuple[str, str]] = ()) -> str:
    """Return a row of keys as HTML."""
    entries = [(name, 26, f'<path d="M0 6H26" {_stroke(style, 2)}/>') for name, style in lines]
    entries += [
        (name, 12, f'<rect width="12" height="12" fill="{colour}" stroke="#777"/>') for name, colour in swatches
    ]
    return "".join(
        f'<span><svg width="{width}" height="12">{mark}</svg> {escape(name)}</span>' for name, width, mark in entries
    )
