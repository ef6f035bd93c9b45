"""Public portfolios, from a local folder or from their pinned source."""

import hashlib
import os
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from .._errors import FreqSevError, choice
from .._tables.paths import as_path

_SOURCE = (
    "https://raw.githubusercontent.com/cran/insuranceData/"
    "5351f3c8e6fff843c7993b1c1d2669f6c1a58123/data/"
)
_SHA256 = {
    "dataCar": "830124e270ffd4a77acd70a323a977f675ead52ac492733876810d30220a0869",
    "dataOhlsson": "1d68f102a9db151f96774add0dd9c99e4a44bf2923267239d7861d533e9daa12",
}


def load(name: str) -> pd.DataFrame:
    """A public portfolio from the R package insuranceData (GPL-2).

    It is read from ``<name>.csv`` or ``<name>.rda`` in the folder that the environment variable
    ``FREQSEV_DATA`` names, else from the user's cache, else downloaded into that cache. An
    ``.rda`` file must match its checksum, and needs the ``data`` extra.

    Parameters
    ----------
    name
        - ``"dataCar"``: 67,856 Australian motor policies (de Jong and Heller, 2008), with
          ``numclaims``, ``claimcst0`` (a total) and ``exposure``.
        - ``"dataOhlsson"``: 64,548 Swedish motorcycle policies (Ohlsson and Johansson, 2010), with
          ``antskad``, ``skadkost`` (a total) and ``duration``, which is zero in 2,074 rows.

    Returns
    -------
    pandas.DataFrame
        One row for each policy.

    Examples
    --------
    >>> cars = fs.datasets.load("dataCar")  # doctest: +SKIP
    >>> len(cars)  # doctest: +SKIP
    67856
    """
    name = choice("name", name, _SHA256)
    folder = os.environ.get("FREQSEV_DATA")
    local = as_path(folder) / name if folder else None
    if local is not None and local.with_suffix(".csv").is_file():
        return _read_csv(local.with_suffix(".csv"))
    if not all(map(find_spec, ("pooch", "rdata"))):
        raise FreqSevError(
            f'Loading {name} needs the data extra: pip install "freqsev-gam[data]". '
            f"Or put {name}.csv in a folder, and set FREQSEV_DATA to that folder."
        )
    if local is not None and local.with_suffix(".rda").is_file():
        return _read_rda(local.with_suffix(".rda"), name)
    return _read_rda(_fetch(name), name)


def _fetch(name: str) -> Path:
    """The cached file, downloaded first if it is absent or damaged."""
    import pooch

    cache, file = Path(pooch.os_cache("freqsev_gam")), f"{name}.rda"
    try:
        downloader = pooch.HTTPDownloader(timeout=30)
        return Path(pooch.retrieve(_SOURCE + file, _SHA256[name], file, cache, None, downloader))
    except OSError as error:
        cause = f"Cannot download {name} ({type(error).__name__})"
    except ValueError:
        cause = f"The download of {name} does not match its checksum"
    raise FreqSevError(
        f"{cause}. Get {_SOURCE + file} another way and put it in {cache}, or in any folder that "
        "you set FREQSEV_DATA to."
    )


def _read_csv(path: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(path, engine="pyarrow")
    except (OSError, ValueError) as error:
        raise FreqSevError(f"Cannot read {path}: {error}. Replace it, or remove it.") from None


def _read_rda(path: Path, name: str) -> pd.DataFrame:
    import rdata

    if hashlib.sha256(path.read_bytes()).hexdigest() != _SHA256[name]:
        raise FreqSevError(
            f"{path} does not match its checksum. Replace it with {_SOURCE}{name}.rda."
        )
    frame = rdata.read_rda(path, default_encoding="ascii")[name]  # these old files name none
    # Plain lists give the types that the CSV gives, in place of R's factors and nullable integers.
    return pd.DataFrame({str(label): frame[label].tolist() for label in frame.columns})
