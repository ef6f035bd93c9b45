"""Keeping a fitted model in a JSON file."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, TypeAlias

from .._errors import FreqSevError
from .._gam.model import GAM
from .._premium.frequency_severity import FrequencySeverity
from .._premium.tweedie import TweediePremium
from .._tables.atomic import write_bytes
from .._tables.decoding import decode, read_bytes
from .._tables.paths import as_path
from .._version import __version__
from . import format_1, format_2
from .schema import Mismatch

Model: TypeAlias = GAM | FrequencySeverity | TweediePremium

MOST_BYTES = 200_000_000
_NAME = "freqsev_gam model"
_UPGRADES = {1: format_1.upgrade}  # each takes a stored model to the next format
_NEWEST, _SCHEMA = 2, format_2.MODEL


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a fitted model as JSON. The file is replaced whole, or not at all.

    It holds no rows of the data. It does hold the levels of each factor, and so the identifiers
    and effects of the groups of an ``re()`` term.

    Parameters
    ----------
    model
        A ``GAM``, a ``FrequencySeverity`` or a ``TweediePremium``.
    path
        The file to write.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> fs.save(model, "frequency.json")

    To keep a fitted scikit-learn estimator, save its ``model_``:

    >>> from freqsev_gam.sklearn import GAMRegressor
    >>> estimator = GAMRegressor(family="poisson").fit(cars[["area"]], cars["claim_count"])
    >>> fs.save(estimator.model_, "estimator.json")
    """
    if not isinstance(model, GAM | FrequencySeverity | TweediePremium):
        raise FreqSevError(
            f"save(model, path) takes one fitted model, not a {type(model).__name__}. "
            "From a comparison, pick one of its .models; from an estimator, its .model_."
        )
    stored = _SCHEMA.write(model)
    try:
        _SCHEMA.read_at("model", stored)
    except Mismatch as error:
        raise FreqSevError(f"This model could not be loaded again ({error}). Refit it.") from None
    header = {"format": _NAME, "format_version": _NEWEST, "package_version": __version__}
    content = json.dumps(header | {"sha256": _checksum(stored), "model": stored}).encode() + b"\n"
    if len(content) > MOST_BYTES:
        raise FreqSevError(
            f"The model would take {len(content) / 1e6:,.0f} MB; the limit of a model file is "
            f"{MOST_BYTES / 1e6:,.0f} MB. Use fewer coefficients."
        )
    write_bytes(as_path(path), content)


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model that ``save`` wrote. No code in the file can run.

    The model predicts exactly as it did. What needs the fitted rows, such as residuals and the
    bootstrap, is not available.

    Parameters
    ----------
    path
        The file to read.

    Returns
    -------
    GAM, FrequencySeverity or TweediePremium
        Whichever was saved.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ s(driver_age)", cars, "poisson", exposure="exposure")
    >>> fs.save(model, "frequency.json")
    >>> fs.load("frequency.json").formula
    'claim_count ~ s(driver_age)'
    """
    path = as_path(path)
    document = _document(path)
    version = document.get("format_version")
    if type(version) is int and version > _NEWEST:
        raise FreqSevError(
            f"{path} is in model format {version}, which is newer than freqsev_gam {__version__} "
            f"can read (format {_NEWEST}). Upgrade the package."
        )
    if type(version) is not int or version < 1:
        raise _damaged(path, "it has no valid format_version")
    try:
        stored: Any = document.get("model")
        for past in range(version, _NEWEST):
            stored = _UPGRADES[past](stored)
        model: Model = _SCHEMA.read_at("model", stored)
    except Mismatch as error:
        raise _damaged(path, str(error)) from None
    if document.get("sha256") != _checksum(document["model"]):
        raise _damaged(path, "its content does not match its checksum")
    return model


def _document(path: Path) -> dict[str, Any]:
    # A file's size is known at once; a pipe's only by reading it.
    too_large = path.is_file() and path.stat().st_size > MOST_BYTES
    content = b"" if too_large else read_bytes(path, MOST_BYTES + 1)
    if too_large or len(content) > MOST_BYTES:
        raise FreqSevError(
            f"{path} is larger than the limit of {MOST_BYTES / 1e6:,.0f} MB for a model file. "
            "Give a file that save or freqsev fit wrote."
        )
    document, text = None, ""
    try:
        text = decode(content, "utf-8")
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        if _NAME in text[:200] or _NAME.encode() in content[:200]:
            cause = str(error) if isinstance(error, json.JSONDecodeError) else "it is not JSON"
            raise _damaged(path, cause) from None
    if not isinstance(document, dict) or document.get("format") != _NAME:
        raise FreqSevError(
            f"{path} is not a model file, or is damaged. Give one that save or freqsev fit wrote."
        )
    return document


def _checksum(stored: object) -> str:
    """Of the content: layout, the order of keys and the spelling of numbers do not matter."""

    def number(text: str) -> float:
        return float(text) + 0.0  # other JSON tools write 1.0 as 1, and -0.0 as 0

    plain = json.loads(json.dumps(stored), parse_int=number, parse_float=number)
    canonical = json.dumps(plain, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def _damaged(path: Path, cause: str) -> FreqSevError:
    return FreqSevError(f"{path} is damaged ({cause}). Restore it from a copy, or fit it again.")
