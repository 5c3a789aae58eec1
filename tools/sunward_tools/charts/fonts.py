"""Finds fonts for names in scripts that matplotlib's own font lacks."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text


def _lacking(path: str, letters: set[str]) -> set[str]:
    """Those of `letters` that the font file at `path` does not have."""
    known = font_manager.get_font(path).get_charmap()
    return {letter for letter in letters if ord(letter) not in known}


@contextmanager
def fitting_fonts(figure: Figure) -> Iterator[None]:
    """Gives a figure's texts fonts that have their letters. Save the figure within the block."""
    texts = figure.findobj(Text)
    letters = {letter for text in texts for letter in text.get_text() if not letter.isspace()}
    families = ["DejaVu Sans"]
    missing = _lacking(font_manager.findfont(families[0]), letters)
    # The system is searched anew, because matplotlib's list does not notice a font installed later.
    for path in sorted(font_manager.findSystemFonts()) if missing else ():
        with suppress(OSError, RuntimeError):  # Bitmap fonts and damaged ones are skipped.
            left = _lacking(path, missing)
            name = font_manager.get_font(path).family_name
            # The "Last Resort" font claims every letter, but draws only boxes.
            if left != missing and "Last" not in name:
                font_manager.fontManager.addfont(path)
                families, missing = [*families, name], left
    for text in texts if len(families) > 1 else ():
        text.set_fontfamily(families)
    if missing:
        print(
            f"warning: no installed font has {''.join(sorted(missing))}, so the chart shows boxes "
            "for them: install one that does, such as Noto",
            file=sys.stderr,
        )
    with missing_letters_ignored():
        yield


@contextmanager
def missing_letters_ignored() -> Iterator[None]:
    """Silences matplotlib's own warning for each letter that its fonts lack."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield
