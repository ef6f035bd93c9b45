"""The search for the smoothing and family parameters.

Each round fits the coefficients, builds a local model of the criterion there, and moves to that
model's minimum. A move that does not lower the true criterion is tried again, shorter.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Mask
from .bounds import Bounds
from .criteria import Laplace, LocalModel, Penalties
from .likelihood import Expansion, Likelihood
from .line import minima
from .pirls import Breakdown, Mode, objective, penalized_fit
from .stopping import LEAST_GAIN, ForFit
from .trust_region import TrustRegion

_MOST_ROUNDS = 200
_MOST_SWEEPS = 20  # over the smoothing parameters, within one local model
_SETTLED_SWEEP = 1e-3  # of the sweeps' gain so far
_LARGEST_RHO = 200.0
# A term's rows say nothing once their information is this share of the other rows', and a whole
# book of such rows would hold less than this much.
_NO_SHARE, _NO_INFORMATION = 1e-6, 0.01

_LOOSE = 1.0  # the decrement of a fit that is only a stepping stone,
_LOOSE_ROWS = 20_000  # which for the first fit grows with the rows beyond these

_RIVAL = 1.0  # another minimum that the local model puts this close in value is tried too,
_RIVAL_DISTANCE = 1.0  # if it is this far off in log smoothing parameter, which is also its radius
_CLEARLY_LOWER = 1e-6

# A move is accepted unless the criterion rises by more than the doubt in its two values.
_DOUBT_PER_DECREMENT = 0.1
_ROUNDING = 1e-13
_TINY_GAIN, _DOUBT_OF_TINY_GAIN = 2e-4, 1e-3

Criterion = Callable[[Mode, Penalties, Floats], LocalModel]  # built at a fit and its rho


class Point(NamedTuple):
    beta: Floats
    rho: Floats
    psi: Floats

    def towards(self, other: "Point", share: float) -> "Point":
        if share == 1:
            return other
        return Point(*(a + share * (b - a) for a, b in zip(self, other, strict=True)))


class Start(NamedTuple):
    point: Point
    bounds: Bounds
    dispersion: "Start | None" = None
    robust: bool = False  # its smoothing is that of a robust fit of the same response


class Optimum(NamedTuple):
    point: Point
    model: LocalModel
    mode: Mode
    gain: float  # that a further round promises
    converged: bool


@dataclass
class Search:
    likelihood: Likelihood
    penalties: Penalties
    local_model: Criterion
    free_rho: Mask
    free_psi: Mask
    bounds: Bounds
    stopping: type[ForFit]
    allows: Callable[[Floats], bool]  # whether the search may move to these coefficients
    rounds: int = 0
    steps: int = 0
    _rivals: list[Point] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._free: list[int] = self.free_rho.nonzero()[0].tolist()
        self._moves_psi = True in self.free_psi.tolist()

    def run(self, start: Point) -> Optimum:
        """The lowest minimum: the one found from the start, or a rival seen from there."""
        best = self._descend(start, np.inf)
        for rival in self._rivals.copy():
            try:
                other = self._descend(rival, _RIVAL_DISTANCE)
            except Breakdown:
                continue
            lower = other.model.value < best.model.value - _CLEARLY_LOWER
            if lower and other.converged and self.allows(other.point.beta):
                best = other
        return best

    def _model_at(self, point: Point, tolerance: float, near: Expansion | None) -> LocalModel:
        likelihood, penalty = self.likelihood, self.penalties.total(point.rho)
        mode = penalized_fit(
            likelihood, self._first_guess(point, penalty, near), penalty, tolerance
        )
        self.steps += mode.steps + 1
        model = self.local_model(mode, self.penalties, point.rho)
        if not math.isfinite(model.value):
            raise Breakdown
        return model

    def _first_guess(self, point: Point, penalty: Floats, near: Expansion | None) -> Expansion:
        """The local model's coefficients, unless they have overshot and the last fit's are better.

        From a bad guess the way back is slow, and with several minima it may lead to a far one.
        """
        guess = self.likelihood.expand(point.beta, point.psi, near)
        if near is None:
            return guess
        if near.psi.tolist() != point.psi.tolist():
            if self.likelihood.loss.convex:
                return guess
            near = self.likelihood.expand(near.beta, point.psi, near)
        margin = _LOOSE * guess.scale * self.likelihood.loss.convex
        return guess if objective(guess, penalty) < objective(near, penalty) + margin else near

    def _descend(self, start: Point, radius: float) -> Optimum:
        """From the start to the nearest minimum, or a lower one that a line scan finds."""
        stop = self.stopping(self.likelihood.matrix.n_rows)
        model = self._model_at(start, self._first_tolerance(stop), None)
        region = TrustRegion(radius)
        for spent in range(_MOST_ROUNDS):
            self.rounds += 1
            here = _fitted_point(model)
            psi_gain = self._improve_psi(model, region.radius)
            gain = psi_gain + self._improve_rho(model, region.radius)
            if (last_fit := stop.end(model, gain, psi_gain, spent)) is not None:
                point = Point(last_fit.beta, model.rho, here.psi)
                return Optimum(point, model, last_fit, gain, converged=True)

            proposal = Point(model.beta, model.rho, model.psi)
            move = np.concatenate([proposal.rho - here.rho, proposal.psi - here.psi])
            target = here.towards(proposal, region.share_of(move))
            trial = self._if_better(model, target, gain)
            fall = 0.0 if trial is None else model.value - trial.value + self.likelihood.slack
            if trial is not None and region.accepts(move, fall, gain, spent):
                model = trial
            elif region.shrink(move):
                model = self._model_at(here, ForFit.decrement, model.mode.expansion)
            else:
                break
        return Optimum(_fitted_point(model), model, model.mode, gain, converged=False)

    def _first_tolerance(self, stop: ForFit) -> float:
        if not (self._free or self._moves_psi):
            return stop.decrement  # with nothing to search for, the first fit is the last
        return _LOOSE * max(stop.n_rows / _LOOSE_ROWS, 1)

    def _if_better(self, model: LocalModel, target: Point, gain: float) -> LocalModel | None:
        tolerance = min(max(gain / 10, self.stopping.decrement), _LOOSE)
        try:
            trial = self._model_at(target, tolerance, model.mode.expansion)
        except Breakdown:
            return None
        if trial.mode.decrement > _LOOSE:  # the fit failed, and its value means nothing
            return None
        if not self.allows(trial.mode.beta):
            return None
        # Each value is as uncertain as its fit is unfinished, and a tiny gain drowns in rounding.
        unfinished = _DOUBT_PER_DECREMENT * (model.mode.decrement + trial.mode.decrement)
        rounding = _ROUNDING * abs(model.value) + _DOUBT_OF_TINY_GAIN * (gain < _TINY_GAIN)
        doubt = self.likelihood.slack + unfinished + rounding
        return trial if trial.value < model.value + doubt else None

    def _improve_psi(self, model: LocalModel, radius: float) -> float:
        if not (isinstance(model, Laplace) and self._moves_psi):
            return 0.0
        stride = self.bounds.stride * min(radius / 2, 1)
        return model.improve_psi(self.bounds._replace(stride=stride))

    def _improve_rho(self, model: LocalModel, radius: float) -> float:
        """Move the local model to its minimum, one parameter at a time. Returns the gain."""
        if not self._free:
            return 0.0
        total = 0.0
        free, origin = self._informed(model.mode), model.rho.copy()
        for _ in range(_MOST_SWEEPS):
            self._rivals.clear()
            gain = sum(self._improve_one(model, j, origin[j], radius) for j in free)
            total += gain
            if gain <= max(total * _SETTLED_SWEEP, LEAST_GAIN) or len(free) == 1:
                break
        return total

    def _informed(self, mode: Mode) -> list[int]:
        """The free smoothing parameters on which the rows still have a say.

        In a by= level with no claims the information falls at each step, and a search for that
        level's smoothing would follow it down for ever.
        """
        free, prior = self._free, self.likelihood.prior_gram.diagonal()
        seen = np.abs(mode.hessian.diagonal())
        share = _NO_SHARE * seen.sum() / prior.sum()
        if (seen >= share * prior).all():
            return free
        least = min(share, _NO_INFORMATION * mode.expansion.scale / self.likelihood.loss.w.sum())
        excess = seen - least * prior
        return [j for j in free if excess[self.penalties.supports[j]].sum() >= 0]

    def _improve_one(self, model: LocalModel, j: int, origin: float, radius: float) -> float:
        """Move one log smoothing parameter. Returns the gain."""
        spectrum, curve = model.line(j)
        lowest, highest = spectrum.reach()
        lowest = max(min(lowest, 0), -_LARGEST_RHO - model.rho[j])
        highest = min(max(highest, lowest), _LARGEST_RHO - model.rho[j])
        found = minima(curve, lowest, highest)
        best, moved = found[0], model.rho[j] - origin
        if abs(moved + best.s) > radius:
            lowest = max(lowest, -radius - moved)
            best = minima(curve, lowest, min(max(highest, lowest), radius - moved))[0]
        for other in [other for other in found if abs(other.s - best.s) > _RIVAL_DISTANCE][:1]:
            if other.change < best.change + _RIVAL:
                c = spectrum.shrinkage(np.expm1(other.s))
                beta = model.beta - spectrum.p @ (c * spectrum.coordinates(model.beta))
                rho = model.rho.copy()
                rho[j] += other.s
                self._rivals.append(Point(beta, rho, model.psi))
        model.move(j, spectrum, best.s)
        return abs(best.change)


def _fitted_point(model: LocalModel) -> Point:
    """Where a local model was built, whatever moves it has made since."""
    return Point(model.mode.beta, model.start_rho, model.mode.expansion.psi)
