"""What all figures share."""

import io
import warnings
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from .fonts import families_for
from .line_styles import line_style, starred


class NotebookFigure(Figure):
    """A figure that shows itself in a notebook, although pyplot does not know it."""

    def draw(self, renderer: RendererBase) -> None:
        for text in self.findobj(Text):
            if not text.get_text().isascii():
                text.set_fontfamily(families_for(text.get_text()))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")  # `families_for` has said what to do
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=80)
        return buffer.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """Return a figure outside pyplot, so that it needs no screen and is freed when dropped."""
    figure = NotebookFigure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def plain(text: object) -> str:
    """Return users' text so that matplotlib neither reads it as mathematics nor hides it from a legend."""
    text = str(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def label(axes: Axes, across: object = "", up: object = "", title: object = "") -> None:
    """Name a panel and its axes, and take away its clutter."""
    axes.set(xlabel=plain(across), ylabel=plain(up))
    axes.set_title(plain(title), loc="left", fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)


def method_line(method: str, fitted: bool = False) -> dict[str, Any]:
    """Return the keywords that draw a method's curve."""
    colour, dashes = line_style(method)
    return {
        "color": colour,
        "linestyle": (0, dashes) if dashes else "-",
        "linewidth": 1.4,
        "label": starred(method, fitted),
    }


def shared_legend(figure: Figure, columns: int = 6) -> None:
    """Put one entry for each distinct label below the figure, and say what a star means."""
    entries = {
        name: handle for axes in figure.axes for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    title = "* fitted to the simulation" if any(name.endswith("*") for name in entries) else None
    if entries:
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            handlelength=3,
            title=title,
        )
