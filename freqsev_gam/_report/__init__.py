"""A comparison written out: one page, with its tables and figures beside it."""

import os
from pathlib import Path

from .._errors import FreqSevError
from .._validation.comparison import Comparison
from .page import write
from .sections import sections, subject


def write_report(comparison: Comparison, folder: str | os.PathLike[str]) -> Path:
    """Write ``report.html``, ``tables/*.csv`` and ``figures/*.png``, and return the page's path.

    The page needs no other file. It opens with the findings: whether claim size depends on the
    count, which smooths are needed, and which model predicts best. To test the smooths, each is
    refitted as a line.

    Parameters
    ----------
    comparison
        A result of ``compare``.
    folder
        It is made if need be. Files with the report's names are replaced, and no other is touched.

    Returns
    -------
    pathlib.Path
        The path of ``report.html``.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> result = fs.compare(book, "s(driver_age)", power=1.5)
    >>> fs.write_report(result, "report").name
    'report.html'
    """
    if not isinstance(comparison, Comparison):
        raise FreqSevError(
            f"A report is made from a result of compare, not {type(comparison).__name__}."
        )
    folder = Path(folder)
    try:
        for part in ("tables", "figures"):
            (folder / part).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FreqSevError(
            f"Cannot make the folder {error.filename}: {error.strerror}. Choose another."
        ) from error
    return write(subject(comparison), sections(comparison), folder)
