"""Letters that matplotlib's own font lacks, such as Chinese and Japanese ones."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import groupby

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from vlpipe.common.wording import listed

_NO_FONT = "No installed font has some letters of"
_MEND = "so they show as boxes. Install one that has them, such as Noto Sans CJK."


def printable(text: str) -> bool:
    return text.isascii() or all(_family_of(letter) is not None for letter in text)


def with_fonts(figure: Figure) -> Figure:
    """Give each text the system fonts that it needs. Where there is none, say so on the figure."""
    texts = [text for text in _texts(figure) if not text.get_text().isascii()]
    for text in texts:
        families = {_family_of(letter) for letter in text.get_text()}
        if others := sorted(set(filter(None, families)) - set(text.get_fontfamily())):
            text.set_fontfamily([*text.get_fontfamily(), *others])
    names = list(dict.fromkeys(name for text in texts for name in _unprintable(text.get_text())))
    if names and _NO_FONT not in figure.get_suptitle():
        warnings.warn(f"{_NO_FONT} {listed(list(map(repr, names)))}, {_MEND}", stacklevel=2)
        # On the figure, those names would be boxes again.
        code = ord(next(letter for letter in names[0] if not printable(letter)))
        note = f"{_NO_FONT} these names, such as U+{code:04X}, {_MEND}"
        figure.suptitle(f"{note}\n{figure.get_suptitle()}".strip(), fontsize=8, wrap=True)
    return figure


def _unprintable(text: str) -> Iterator[str]:
    """The stretches of words that lack a letter, without the figure's own words around them."""
    for shown, words in groupby(text.split(), printable):
        if not shown:
            yield " ".join(words).strip("(),:")


def _texts(artist: Artist) -> Iterator[Text]:
    """`findobj` would work out every axis's ticks. Those with names are there already."""
    if isinstance(artist, Text):
        yield artist
    elif isinstance(artist, Axis):
        yield from (artist.label, *(tick.label1 for tick in artist.majorTicks))
    else:
        for child in artist.get_children():
            yield from _texts(child)


@cache
def _family_of(letter: str) -> str | None:
    """Empty if the usual font has it, and None if no font does."""
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    if letter.isascii() or usual.get_char_index(ord(letter)):
        return ""
    for path in _system_fonts():
        # Some files are broken, and bitmap fonts cannot be scaled.
        with suppress(OSError, RuntimeError, NotImplementedError):
            font = FT2Font(path)
            if font.get_char_index(ord(letter)) and font.scalable:
                return _registered(path)
    return None


@cache
def _system_fonts() -> list[str]:
    """Plain sans-serif ones first. matplotlib's own list misses fonts that are newer than it."""

    def rank(path: str) -> tuple[bool, bool, str]:
        name = path.lower()
        return (
            any(x in name for x in ("bold", "light", "thin", "italic", "mono")),
            "sans" not in name,
            name,
        )

    # A font of last resort has a box for every letter.
    return sorted(
        (x for x in font_manager.findSystemFonts() if "lastresort" not in x.lower()), key=rank
    )


@cache
def _registered(path: str) -> str:
    font_manager.fontManager.addfont(path)
    return FT2Font(path).family_name
