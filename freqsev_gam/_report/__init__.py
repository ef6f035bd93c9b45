"""A comparison written out: one page, with its tables and figures beside it."""

import os
from pathlib import Path

from .._errors import FreqSevError
from .._tables.atomic import make_folder, write_files
from .._tables.paths import as_path
from .._validation.comparison import Comparison
from .page import render
from .sections import sections, subject


def write_report(comparison: Comparison, folder: str | os.PathLike[str]) -> Path:
    """Write ``report.html``, ``tables/*.csv`` and ``figures/*.png``, and return the page's path.

    The page needs no other file. It opens with the book and the findings: whether claim size
    depends on the count, which smooths are needed, which model to use, and how that stands beside
    any outside premiums. To test the smooths, each is refitted as a line.

    Parameters
    ----------
    comparison
        A result of ``compare``.
    folder
        It is made if need be. Files with the report's names are replaced, all of them or none,
        and no other is touched.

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
    folder = as_path(folder)
    make_folder(folder)  # before the work of drawing
    return write_report_files(report_files(comparison, folder))


def report_files(comparison: Comparison, folder: Path) -> dict[Path, bytes]:
    """What a report in this folder would consist of. The page is the last."""
    files = render(subject(comparison), sections(comparison))
    return {folder / name: content for name, content in files.items()}


def write_report_files(files: dict[Path, bytes]) -> Path:
    """Write a report, and return the path of its page."""
    for folder in dict.fromkeys(path.parent for path in files):
        make_folder(folder)
    write_files(files)
    return list(files)[-1]
