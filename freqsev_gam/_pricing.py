"""The pickles of version 0.1.0 look for premium models here, and are told why they cannot open."""

from ._pickles import UNSTAMPED, check_version


def __getattr__(name: str) -> object:
    if name == "__path__":  # asked for when something is imported from inside this module
        check_version(UNSTAMPED)
    raise AttributeError(name)
