"""Fonts for letters that Matplotlib's own lacks, such as Chinese, Japanese and Devanagari."""

import contextlib
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

DEFAULT_FONT = "DejaVu Sans"


@cache
def _installed() -> list[str]:
    """The system's fonts, plain upright ones first. Matplotlib's cached list would miss a new one."""

    def oddity(path: str) -> tuple[int, bool, str]:
        name = path.lower()
        styles = ("bold", "italic", "oblique", "light", "thin", "black", "serif", "mono")
        return sum(style in name for style in styles), "sans" not in name, name

    return sorted(font_manager.findSystemFonts(), key=oddity)


@cache
def _fallbacks(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Families that have these letters, and the letters that none has."""
    families = []
    for path in _installed():
        if not letters:
            break
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # not a font that can be scaled
            font = FT2Font(path)
            if covered := {letter for letter in letters if font.get_char_index(ord(letter))}:
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                letters -= covered
    return families, letters


def fit_fonts(figure: Figure) -> tuple[bool, frozenset[str]]:
    """Give the figure's texts the fonts that they need. Returns whether it added any, and the letters left over."""
    texts, default = figure.findobj(Text), font_manager.get_font(font_manager.findfont(DEFAULT_FONT))
    letters = {letter for text in texts for letter in text.get_text() if letter.isprintable()}
    families, lacking = _fallbacks(frozenset(letter for letter in letters if not default.get_char_index(ord(letter))))
    for text in texts if families else ():
        text.set_fontfamily([DEFAULT_FONT, *families])
    return bool(families), lacking
