"""The colours of states, shared by pictures that are drawn and maps that are read."""

from collections.abc import Sequence

# Okabe and Ito's colours, then Tol's: both sets stay apart for colour-blind readers.
COLOURS = (
    *("#56B4E9", "#D55E00", "#009E73", "#F0E442", "#CC79A7", "#0072B2", "#E69F00"),
    *("#332288", "#999933", "#882255", "#44AA99", "#AA4499"),
)
EMPTY_COLOUR = "#FFFFFF"
DESTROYED_COLOUR = "#000000"


def state_colours(states: Sequence[str]) -> dict[str, str]:
    """Return each state's colour: white for "empty", and the palette in turn for the others."""
    others = [state for state in states if state != "empty"]
    return {state: COLOURS[others.index(state) % len(COLOURS)] if state in others else EMPTY_COLOUR for state in states}
