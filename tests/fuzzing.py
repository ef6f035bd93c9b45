"""What the fuzzing of the table reader and of the model loader shares.

For a longer run, set FREQSEV_FUZZ to a whole number. It multiplies the rounds and changes the seed.
"""

import contextlib
import os
import warnings

import freqsev_gam as fs

EFFORT = int(os.environ.get("FREQSEV_FUZZ", "1"))
PIECES = [
    *(bytes([byte]) for byte in b'",;|\t\n\r .-e0(%$\0\xff\x81'),
    *(b"", b"NA", b"1e999", b"inf", b"9" * 25, b"\n\n", b"Total", b"sep=", "\ufeff".encode()),
]


def outcome(action):
    """What the action gives, or "refused". Any error but ours fails the test."""
    with warnings.catch_warnings(), contextlib.suppress(fs.FreqSevError):
        warnings.simplefilter("ignore")
        return action()
    return "refused"


def damaged(content, rng):
    content = bytearray(content)
    for at in rng.integers(len(content), size=rng.integers(1, 5)):
        content[at : at + rng.integers(4)] = PIECES[rng.integers(len(PIECES))]
    return bytes(content)
