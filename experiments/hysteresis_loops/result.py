"""What `hysteresis` returns."""

import base64
import html
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..storage.files import png_bytes
from .finding import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Hysteresis(Finding):
    """A run along a parameter and back: `table`, `loops`, `branches` and `plot()`. Print it for the finding."""

    def _repr_html_(self) -> str:
        words = "".join(f"<p>{html.escape(line)}</p>" for line in str(self).splitlines())
        picture = base64.b64encode(png_bytes(self.plot(), 80)).decode()
        return f'{words}<img alt="{html.escape(self.headline)}" src="data:image/png;base64,{picture}">'

    def plot(self, columns: str | Sequence[str] | None = None) -> "Figure":
        """Draw both paths over the equations' branches: a panel for each density, by default the population's."""
        from .figure import loop_figure

        return loop_figure(self, [columns] if isinstance(columns, str) else list(columns or self.columns[:6]))
