"""When the search for the smoothing and family parameters may end. Gains are in log likelihood."""

from dataclasses import dataclass
from typing import ClassVar

from .criteria import LocalModel
from .pirls import Mode, newton

LEAST_GAIN = 1e-8
_PATIENCE = 10  # rounds, after which the demand eases tenfold every five, up to a thousandfold


@dataclass
class ForFit:
    """For a fit. A decrement is the squared length of a Newton step, which is then still taken."""

    n_rows: int

    decrement: ClassVar[float] = 1e-8
    log_scale: ClassVar[float] = 1e-3  # the fall in a robust fit's that is taken as settled
    last_turn: ClassVar[float] = 1e-3  # the squared move of a dispersion that is taken as settled

    def end(self, model: LocalModel, gain: float, psi_gain: float, rounds: int) -> Mode | None:
        """The final fit, if the move that the local model has just made can be the last.

        It is made on the quadratic expansion, and so touches no rows.
        """
        # Only a very flat criterion needs many rounds, so the demand eases with their number.
        ease = 10 ** min(max(rounds - _PATIENCE, 0) / 5, 3)
        if gain > LEAST_GAIN * max(100, ease) or psi_gain > LEAST_GAIN * max(10, ease):
            return None
        moved = _moved(model)
        return moved if moved.decrement < 100 * LEAST_GAIN * ease else None


@dataclass
class ForTestStatistic(ForFit):
    """For a test statistic, which needs the deviance to a thousandth of the scale."""

    decrement = 3e-4
    last_turn = 0.1
    next_shift: ClassVar[float] = 1e-4  # the most that one more round may do to the scaled kernel
    gain: ClassVar[float] = 0.01
    psi_gain: ClassVar[float] = 2e-5
    _shift: float = 1.0  # what the last round did to the scaled kernel

    def end(self, model: LocalModel, gain: float, psi_gain: float, rounds: int) -> Mode | None:
        moved = _moved(model)
        shift = abs(moved.kernel - model.mode.kernel) / moved.expansion.scale
        # The next shift will be a share of this one, which falls with the root of the sample size.
        share = max(10 * shift / (self._shift + 1e-300), 4 / self.n_rows**0.5, 0.03)
        self._shift = shift
        settled = shift * min(share, 1) < self.next_shift and moved.decrement < 10 * self.decrement
        if settled and gain < self.gain and psi_gain < self.psi_gain:
            return moved
        # Small moves to and fro never settle the deviance. What would end a fit ends those too.
        return super().end(model, gain, psi_gain, rounds) if rounds > _PATIENCE else None


@dataclass
class ForNextTurn(ForFit):
    """For a mean or a dispersion that will be fitted again, once the other has moved."""

    decrement = 1e-3
    log_scale = 0.05
    gain: ClassVar[float] = 0.01

    def end(self, model: LocalModel, gain: float, psi_gain: float, rounds: int) -> Mode | None:
        if gain > self.gain:
            return None
        moved = _moved(model)
        return moved if moved.decrement < 100 * self.gain else None


def _moved(model: LocalModel) -> Mode:
    if model.rho.tolist() == model.start_rho.tolist():
        return model.mode
    return newton(model.mode.expansion, model.penalties.total(model.rho))
