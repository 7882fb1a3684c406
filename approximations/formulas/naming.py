"""The symbols of a system's formulas, and how each is written in LaTeX."""

import re
import unicodedata

import sympy

_ESCAPES = {"\\": r"\backslash{}", "^": r"\hat{}", "~": r"\sim{}", " ": r"\ ", "<": r"\lt{}", ">": r"\gt{}"}
_ESCAPES |= {mark: "\\" + mark for mark in "#$%&_{}"}
_POWERS = {mark: f"{{}}^{digit}" for digit, mark in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
_SHORT = re.compile(r"([^\W\d_])_?(\w*)")


class Names:
    """Hands out symbols, no two with one name.

    Attributes:
        latex: How each symbol is typeset.
    """

    def __init__(self) -> None:
        self.latex: dict[sympy.Symbol, str] = {}
        self.time = self._new("t", "t")

    def density(self, *states: str) -> sympy.Symbol:
        """Return the share of sites in one state, or of ordered pairs in two."""
        return self._new("ρ_" + ",".join(states), rf"\rho_{{{','.join(map(_upright, states))}}}")

    def beside(self, state: str, centre: str) -> sympy.Symbol:
        """Return the chance that a neighbour of a site in state `centre` is in `state`."""
        return self._new(f"q_{state}|{centre}", f"q_{{{_upright(state)}|{_upright(centre)}}}")

    def in_place(self, name: str, label: str, place: str) -> sympy.Symbol:
        """Return a letter or a word, with a label such as a state and with a place as its subscripts, if any."""
        head = _letter(name) if len(name) == 1 else _upright(name)
        below = ",".join(filter(None, [label and _upright(label), _upright(place) if len(place) > 2 else place]))
        plain = ",".join(filter(None, [label, place]))
        return self._new(f"{name}_{plain}", f"{head}_{{{below}}}") if plain else self._new(name, head)

    def parameter(self, name: str, symbol: str = "") -> sympy.Symbol:
        """Return a field's own symbol, or its name where it has none or that is taken."""
        has_power = not _POWERS.keys().isdisjoint(symbol)
        parts = None if has_power else _SHORT.fullmatch(unicodedata.normalize("NFKC", symbol))
        if has_power or not set("/+-−*").isdisjoint(symbol[:-1]):  # or else it could be misread in a product
            symbol = f"({symbol})"
        if not symbol or any(one.name == symbol for one in self.latex):
            return self._new(name, _upright(name))
        if parts is None or (len(parts[2]) > 1 and "_" not in symbol):
            return self._new(symbol, _upright(symbol))
        return self._new(symbol, _letter(parts[1]) + (f"_{{{_upright(parts[2])}}}" if parts[2] else ""))

    def _new(self, name: str, latex: str) -> sympy.Symbol:
        while sympy.Symbol(name, real=True) in self.latex:
            name, latex = name + "'", f"{{{latex}}}'"
        symbol = sympy.Symbol(name, real=True)
        self.latex[symbol] = latex
        return symbol


def _upright(text: str) -> str:
    def typeset(letter: str) -> str:
        command = _letter(letter)
        return _ESCAPES.get(letter) or _POWERS.get(letter) or (letter if command == letter else f"{{{command}}}")

    return r"\mathrm{" + "".join(map(typeset, text)) + "}"


def _letter(letter: str) -> str:
    words = unicodedata.name(letter, "").split()
    if letter in "ΓΔΘΛΞΠΣΥΦΨΩ":  # the other capitals look Latin, and LaTeX has no names for them
        return "\\" + words[3].capitalize().replace("Lamda", "Lambda")
    if words[:3] != ["GREEK", "SMALL", "LETTER"] or len(words) != 4 or words[3] == "OMICRON":
        return letter
    return "\\" + words[3].lower().replace("lamda", "lambda")
