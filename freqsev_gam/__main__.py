"""``python -m freqsev_gam`` is the ``freqsev`` command."""

from ._cli import main

if __name__ == "__main__":
    main()
