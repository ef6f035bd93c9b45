"""Errors and warnings as plain sentences, in the command line's own terms."""

import ast
import re
import shutil
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .._errors import FreqSevError, FreqSevWarning
from .terminal import quoted, whole_output

# The Python arguments that messages mention, and that are also options of the same name.
_OPTIONS = (
    "average|cap|cluster|count|count_family|decimal|delimiter|encoding|exposure|exposure_as|family|"
    "dispersion_formula|"
    "group|header_row|kind|level|max_count|method|missing|nil_claims|numbers|offset|on|orphans|"
    "power|rows|seed|shapes|"
    "severity_family|sheet|test_size|text|total|uncounted|weights|zero_exposure|"
    "at|bands|duplicate_claims|duplicates|end|end_inclusive|exposure_unit|missing_values|"
    "negative_amounts|outside|points|start"
)
# Those that the command line spells another way.
_RESPELLED = {
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--monthfirst",
    "by= and at=": "--by and --at",
    "dependent=True": "--model dependent",
    "dependent=False": "--model independent",
    "experience=False": "--no-experience",
    "robust=True": "--robust",
    "select=True": "--select",
    "test_size=None": "--test-size 0",
}
_NUMBER = r"-?(\d+(\.\d+)?(e[-+]\d+)?|nan\b|inf\b)"
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_ARGUMENT = re.compile(
    # A quoted cell or name is matched first, and so is left as the user wrote it.
    rf"(?<![\w=\[]){_QUOTED}"
    rf"|\b(?:{'|'.join(_RESPELLED)})(?!\))"  # before a bracket, it is in a formula
    rf"|(?<![\w(-])(?P<name>{_OPTIONS})=(?:\[?(?P<text>{_QUOTED})\]?|(?P<number>{_NUMBER}))?"
)


def as_options(message: str) -> str:
    """The message with ``nil_claims='keep'`` written as ``--nil-claims keep``."""

    def option(match: re.Match[str]) -> str:
        if not match["name"]:
            return _RESPELLED.get(match[0], match[0])
        flag = "--" + match["name"].replace("_", "-")
        value = quoted(_unquoted(match["text"])) if match["text"] else match["number"]
        return f"{flag} {value}" if value else flag

    return _ARGUMENT.sub(option, message)


def _unquoted(text: str) -> str:
    with suppress(SyntaxError, ValueError):
        return str(ast.literal_eval(text))
    return text[1:-1]


@contextmanager
def plain_messages() -> Iterator[None]:
    """Print each warning once, and exit with status 1 on what the user can put right."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            _say(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", FreqSevWarning)
        warnings.showwarning = show
        try:
            with whole_output():
                yield
        except (FreqSevError, OSError) as error:
            _say(f"Error: {error}")
            sys.exit(1)
        except MemoryError:
            _say("Error: Out of memory. Use fewer rows or terms, or a larger machine.")
            sys.exit(1)


def _say(message: str) -> None:
    """Write to standard error: wrapped in a terminal, and unwrapped for a log."""
    if sys.stderr is None:  # print would then write among the results
        return
    lines = as_options(message).splitlines()
    if sys.stderr.isatty():
        wrapper = textwrap.TextWrapper(
            min(shutil.get_terminal_size().columns, 100),
            subsequent_indent="  ",
            break_on_hyphens=False,
            break_long_words=False,
        )
        lines = list(map(wrapper.fill, lines))
    print(*lines, sep="\n", file=sys.stderr)
