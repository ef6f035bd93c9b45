"""Showing a user's text as it was typed."""

import textwrap
from functools import cache

from matplotlib import font_manager
from matplotlib.text import Text


def as_typed(*texts: Text) -> None:
    """Keep ``$`` and ``\\`` from being mathtext or TeX, and find fonts for other scripts."""
    for text in texts:
        text.set_parse_math(False)
        text.set_usetex(False)
        own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
        lacking = [c for c in text.get_text() if not c.isascii() and not own.get_char_index(ord(c))]
        spare = dict.fromkeys(filter(None, map(_font_with, lacking)))
        text.set_fontfamily([*text.get_fontfamily(), *spare])


def entry(label: str) -> str:
    """For a legend, which would skip a label that starts with an underscore."""
    return f" {label}" if label.startswith("_") else label


def wrapped(text: str, width: int) -> str:
    """Only a line that is too long is touched, so that the spaces of any other stay as typed."""
    fill = textwrap.TextWrapper(width, max_lines=4, placeholder="…").fill
    return "\n".join(line if len(line) <= width else fill(line) for line in text.split("\n"))


@cache
def _font_with(character: str) -> str | None:
    """The name of an installed font that has the character."""
    for entry in font_manager.fontManager.ttflist:
        # Last Resort has a box for every character.
        if entry.style == "normal" and not entry.name.replace(" ", "").startswith(
            ("LastResort", ".")
        ):
            try:
                if font_manager.get_font(entry.fname).get_char_index(ord(character)):
                    return entry.name
            except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
                continue
    return None
