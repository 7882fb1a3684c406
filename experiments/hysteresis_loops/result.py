"""What `hysteresis` returns."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..storage.files import words_and_figure
from .finding import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Hysteresis(Finding):
    """A run along a parameter and back: `table`, `loops`, `branches` and `plot()`. Print it for the finding."""

    def _repr_html_(self) -> str:
        return words_and_figure(str(self), self.plot(), self.headline)

    def plot(self, columns: str | Sequence[str] | None = None) -> "Figure":
        """Draw both paths over the equations' branches: a panel for each density, by default the population's."""
        from .figure import loop_figure

        return loop_figure(self, [columns] if isinstance(columns, str) else list(columns or self.columns[:6]))
