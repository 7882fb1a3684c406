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
