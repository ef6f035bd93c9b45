"""How far the search follows its local model, judged by how that model has done so far."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats

_LEAST_RADIUS = 0.003
_AT_THE_EDGE = 0.9  # of the radius
_KEPT_ITS_WORD = 0.5  # the share of the promised gain that must come true
_GROWTH, _SHRINKAGE = 2.0, 0.4
_LATE_ROUND, _LATE_GROWTH = 10, 1.25  # slower than it shrinks, so that the radius cannot cycle
_AFTER_FAILURE = 3  # the radius is divided by this

_TURNING_BACK = -0.3  # a move's projection on the last one
_LEAST_SHARE = 0.1
_JUMP = 2.0  # a move this long is to another minimum, and says nothing of overshooting


@dataclass
class TrustRegion:
    """``radius`` limits each change in a log smoothing parameter, and scales psi's strides.

    A move is the change in rho and psi that the local model proposes.
    """

    radius: float
    _share: float = 1.0
    _last: Floats | None = None

    def share_of(self, move: Floats) -> float:
        """How much of a move to make. One that turns back on the last shows an overshoot."""
        last, turn = self._last, 0.0
        if last is not None:
            turn = float(move @ last) / max(float(last @ last), 1e-300)
        if turn < _TURNING_BACK:
            self._share = max(self._share / (1 - turn), _LEAST_SHARE)
        else:
            self._share = min(2 * self._share, 1.0)
        return self._share

    def accepts(self, move: Floats, fall: float, promised: float, rounds: int) -> bool:
        """Judges a move that lowered the criterion by ``fall``, or raised it within its doubt.

        A late jump may not raise it at all. Nothing damps jumps, so they could cycle for ever.
        """
        length = float(np.abs(move).max())
        if fall < 0 and length >= _JUMP and rounds >= _LATE_ROUND:
            return False
        if length > _AT_THE_EDGE * self.radius:
            growth = _GROWTH if rounds < _LATE_ROUND else _LATE_GROWTH
            kept = fall > _KEPT_ITS_WORD * self._share * promised
            self.radius = max(self.radius * (growth if kept else _SHRINKAGE), _LEAST_RADIUS)
        self._last = move if length < _JUMP else None
        return True

    def shrink(self, move: Floats) -> bool:
        """After a move that failed. False if the region cannot shrink any more."""
        if self.radius <= _LEAST_RADIUS:
            return False
        length = float(np.abs(move).max())
        self.radius = max(min(self.radius, length) / _AFTER_FAILURE, _LEAST_RADIUS)
        self._last = None
        return True
