"""Finding a font for users' names, in whatever script they are written."""

import contextlib
import functools

from matplotlib import font_manager, rcParams

from ...systems.errors import warn


def families_for(text: str) -> list[str]:
    """Return the usual font families, and then installed ones that have the characters which those lack."""
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    lacking = {
        letter: _family_with(letter) for letter in text if letter > "~" and not usual.get_char_index(ord(letter))
    }
    if missing := "".join(letter for letter, family in lacking.items() if family is None):
        warn(f"No installed font has {missing!r}, so figures show boxes for it. Install one, such as Noto Sans CJK.")
    return [*rcParams["font.family"], *dict.fromkeys(filter(None, lacking.values()))]


@functools.cache
def _family_with(letter: str) -> str | None:
    for path in _installed_fonts():
        with contextlib.suppress(OSError, RuntimeError):  # a font that FreeType cannot open
            if (font := font_manager.get_font(path)).get_char_index(
                ord(letter)
            ) and "Last Resort" not in font.family_name:
                font_manager.fontManager.addfont(path)  # matplotlib's own list may be older than the font
                return font.family_name
    return None


@functools.cache
def _installed_fonts() -> list[str]:
    return sorted(font_manager.findSystemFonts(), key=lambda path: ("Regular" not in path, "Sans" not in path, path))
