"""Each method's colour and dashes, the same in figures and on the dashboard."""

from typing import NamedTuple

SIMULATION_COLOUR = "#222222"


class LineStyle(NamedTuple):
    """Dashes are lengths on and off, so that no reader has to rely on colour alone."""

    colour: str
    dashes: tuple[float, ...]


_OWN_EQUATION = LineStyle("#D55E00", (5, 2))
_STYLES = {
    "mean_field": LineStyle("#E69F00", (5, 2)),
    "pair": LineStyle("#0072B2", (7, 2, 1.5, 2)),
    "correlation": LineStyle("#8E44D0", ()),
    "block": LineStyle("#882255", (12, 2, 4, 2)),
    "linear_noise": LineStyle("#0072B2", (7, 2, 1.5, 2)),
    "master": LineStyle("#009E73", (9, 3)),
    "pair_matsuoka": LineStyle("#56B4E9", (3, 1.5)),
    "gamma_n": LineStyle("#009E73", (9, 3)),
    "gamma_m": LineStyle("#CC79A7", (1.2, 1.5)),
    "gamma_d": LineStyle("#999933", (1.2, 3)),
    "gamma_e": LineStyle("#332288", (1.2, 1.5, 1.2, 4)),
}


def line_style(method: str) -> LineStyle:
    """Return how a method is drawn."""
    return _STYLES.get(method, _OWN_EQUATION)


def starred(method: str, fitted: bool) -> str:
    """Return a method's name as tables and legends show it."""
    return f"{method}*" if fitted else method
