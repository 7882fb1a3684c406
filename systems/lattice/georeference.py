"""Where a map lies on the ground."""

from typing import NamedTuple


class Georeference(NamedTuple):
    """The place of a map whose first row is its northern edge.

    Attributes:
        transform: (a, b, c, d, e, f) as rasterio has them: the corner of the site in some row and column lies at
            x = a·column + b·row + c, y = d·column + e·row + f.
        crs: The coordinate system as well-known text, or "" if the file names none.
    """

    transform: tuple[float, float, float, float, float, float]
    crs: str = ""

    def coarser(self, factor: int) -> "Georeference":
        """Return the place of a map with the same north-west corner, whose sites are `factor` times as wide."""
        a, b, c, d, e, f = self.transform
        return Georeference((a * factor, b * factor, c, d * factor, e * factor, f), self.crs)

    def corners(self, shape: tuple[int, ...]) -> list[tuple[float, float]]:
        """Return x and y at the four corners of a map of this shape."""
        a, b, c, d, e, f = self.transform
        corners = [(row, column) for row in (0, shape[0]) for column in (0, shape[-1])]
        return [(a * column + b * row + c, d * column + e * row + f) for row, column in corners]
