"""One cell's text, and the number that it spells under each decimal mark."""

import re
import unicodedata
from typing import NamedTuple

_SIGNS = "$¢£¤¥฿\u20a0-\u20c0￥"
_NAMES = "AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HUF|INR|JPY|MXN|NOK|NZD|PLN|SEK|USD|ZAR|kr\\.?|zł|Kč"
_DRESSED = re.compile(
    # A currency's name must be followed by a space: EUR5 is an emission class.
    rf"(?P<open>[-+(]?) ?(?P<before>[A-Z]{{0,2}}[{_SIGNS}]|(?:{_NAMES}) )? *(?P<inner>[-(]?)"
    rf"(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?(?:[eE][-+]?\d+)?|-)"
    rf" *(?P<after>[{_SIGNS}%]|{_NAMES})?(?P<close>[-)]?)",
    re.ASCII,
)
_NEGATIVE = {"": False, "+": False, "-": True, "()": True}
_PLAIN_FORMS = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
)
_PADDING = " \t\r\n\xa0\u2009\u202f\u3000\u200b\ufeff"


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    # Groups of two before the last three digits are the Indian way: 12,34,567.
    grouped = (
        rf"[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\1\d{{3}})*|[1-9]\d?(?:,\d\d)+[{group}]\d{{3}}"
    )
    return re.compile(rf"(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


class Numeral(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma; None where it has none."""

    point: float | None = None
    comma: float | None = None
    unit: str = ""

    def value(self, mark: str) -> float | None:
        return self.point if mark == "." else self.comma


def tidy(cell: str) -> str:
    """The text without padding, and with accents in one form."""
    return unicodedata.normalize("NFC", cell.strip(_PADDING).strip())


def with_point(cell: str) -> str:
    """A number that has a decimal comma, with a point and no grouping. No digit or unit is lost."""
    plain = cell.translate(_PLAIN_FORMS)
    parts = _DRESSED.fullmatch(plain)
    assert parts is not None
    start, end = parts.span("digits")
    return cell[:start] + plain[start:end].translate(_TO_PYTHON[","]) + cell[end:]


def read_numeral(cell: str) -> Numeral:
    """Read a number with any sign, grouping, currency or percent sign."""
    if cell.lower().lstrip("+-") in ("inf", "infinity") and not cell[1:].startswith(("+", "-")):
        return Numeral(float(cell), float(cell))
    parts = _DRESSED.fullmatch(cell.translate(_PLAIN_FORMS)) if len(cell) < 400 else None
    if parts is None or (parts["before"] and parts["after"]):
        return Numeral()
    unit = (parts["before"] or parts["after"] or "").strip()
    negative = _NEGATIVE.get(parts["open"] + parts["inner"] + parts["close"])
    if negative is None:
        return Numeral()
    if parts["digits"] == "-":  # zero, in the accounting format "$ -"
        return Numeral(0.0, 0.0, unit) if unit else Numeral()

    def value(mark: str) -> float | None:
        if not _GRAMMARS[mark].fullmatch(parts["digits"]):
            return None
        text = "-" * negative + parts["digits"].translate(_TO_PYTHON[mark])
        if unit != "%":
            return float(text)
        # Moving the exponent rounds once, so 12.3% is exactly the number written 0.123.
        digits, _, exponent = text.lower().partition("e")
        return float(f"{digits}e{int(exponent or 0) - 2}")

    return Numeral(value("."), value(","), unit)
