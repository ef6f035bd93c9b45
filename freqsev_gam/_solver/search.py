"""The search for the smoothing and family parameters.

Each round fits the coefficients, builds a local model of the criterion there, and moves to that
model's minimum. A move that does not lower the true criterion is tried again, shorter.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Mask
from .bounds import Bounds
from .criteria import Laplace, LocalModel, Penalties
from .likelihood import Expansion, Likelihood
from .line import minima
from .pirls import Breakdown, Mode, penalized_fit
from .stopping import LEAST_GAIN, Exact

_MOST_ROUNDS = 200
_LEAST_RADIUS = 0.003
_MOST_SWEEPS = 20
_LOOSE = 1.0  # the decrement of a fit that is only a stepping stone
_RIVAL = 1.0  # another minimum that the local model puts this close is tried too
_LARGEST_RHO = 200.0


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
    local_model: Callable[[Mode, Penalties, Floats], LocalModel]
    free_rho: Mask
    free_psi: Mask
    bounds: Bounds
    stopping: type[Exact]
    rounds: int = 0
    steps: int = 0
    _rivals: list[Point] = field(default_factory=list)

    def run(self, start: Point) -> Optimum:
        """The lowest minimum: the one found from the start, or a rival seen from there."""
        best = self._descend(start, np.inf)
        for rival in self._rivals.copy():
            try:
                other = self._descend(rival, 1.0)
            except Breakdown:
                continue
            if other.converged and other.model.value < best.model.value - 1e-6:
                best = other
        return best

    def _model_at(self, point: Point, tolerance: float, near: Expansion | None) -> LocalModel:
        likelihood, penalty = self.likelihood, self.penalties.total(point.rho)
        mode = penalized_fit(
            likelihood, likelihood.expand(point.beta, point.psi, near), penalty, tolerance
        )
        self.steps += mode.steps + 1
        model = self.local_model(mode, self.penalties, point.rho)
        if not np.isfinite(model.value):
            raise Breakdown
        return model

    def _descend(self, start: Point, radius: float) -> Optimum:
        """``radius`` limits each change in a log smoothing parameter, and scales psi's strides."""
        fixed = not (self.free_rho.any() or self.free_psi.any())
        stop = self.stopping(self.likelihood.matrix.n_rows)
        loose = _LOOSE * max(stop.n_rows / 20_000, 1)
        model = self._model_at(start, stop.decrement if fixed else loose, None)
        share, last = 1.0, np.zeros(len(start.rho) + 3)
        for spent in range(_MOST_ROUNDS):
            self.rounds += 1
            mode = model.mode
            here = Point(mode.beta, model.start_rho, mode.expansion.psi)
            psi_gain = self._improve_psi(model, radius)
            gain = psi_gain + self._improve_rho(model, radius)
            if (last_fit := stop.end(model, gain, psi_gain, spent)) is not None:
                return Optimum(
                    Point(last_fit.beta, model.rho, here.psi), model, last_fit, gain, True
                )

            move = np.concatenate([model.rho - here.rho, model.psi - here.psi])
            length = float(np.abs(move).max())
            # A move that turns back on the last shows that the local model overshoots.
            turn = float(move @ last) / max(float(last @ last), 1e-300)
            share = max(share / (1 - turn), 0.1) if turn < -0.3 else min(2 * share, 1.0)
            target = here.towards(Point(model.beta, model.rho, model.psi), share)
            if (trial := self._if_better(model, target, gain)) is not None:
                if length > 0.9 * radius:  # it grows only as long as the local model keeps its word
                    kept = model.value - trial.value + self.likelihood.slack > share * gain / 2
                    growth = 2 if spent < 10 else 1.25  # slower than it shrinks, so it cannot cycle
                    radius = max(radius * (growth if kept else 0.4), _LEAST_RADIUS)
                model, last = trial, move * (length < 2)
            elif radius > _LEAST_RADIUS:
                model, last = self._model_at(here, Exact.decrement, mode.expansion), 0 * move
                radius = max(min(radius, length) / 3, _LEAST_RADIUS)
            else:
                break
        point = Point(model.mode.beta, model.start_rho, model.mode.expansion.psi)
        return Optimum(point, model, model.mode, gain, False)

    def _if_better(self, model: LocalModel, target: Point, gain: float) -> LocalModel | None:
        tolerance = min(max(gain / 10, self.stopping.decrement), _LOOSE)
        try:
            trial = self._model_at(target, tolerance, model.mode.expansion)
        except Breakdown:
            return None
        # Each value is as uncertain as its fit is unfinished, and a tiny gain drowns in rounding.
        doubt = self.likelihood.slack + (model.mode.decrement + trial.mode.decrement) / 10
        doubt += 1e-13 * abs(model.value) + (1e-3 if gain < 2e-4 else 0)
        return trial if trial.value < model.value + doubt else None

    def _improve_psi(self, model: LocalModel, radius: float) -> float:
        if not (isinstance(model, Laplace) and self.free_psi.any()):
            return 0.0
        stride = self.bounds.stride * min(radius / 2, 1)
        return model.improve_psi(self.bounds._replace(stride=stride))

    def _improve_rho(self, model: LocalModel, radius: float) -> float:
        """Move the local model to its minimum, one parameter at a time. Returns the gain."""
        total = 0.0
        free, origin = np.flatnonzero(self.free_rho).tolist(), model.rho.copy()
        for _ in range(_MOST_SWEEPS):
            self._rivals.clear()
            gain = sum(self._improve_one(model, j, origin[j], radius) for j in free)
            total += gain
            if gain <= max(total / 1000, LEAST_GAIN) or len(free) == 1:
                break
        return total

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
        for other in [other for other in found if abs(other.s - best.s) > 1][:1]:
            if other.change < best.change + _RIVAL:
                c = spectrum.shrinkage(np.expm1([other.s]))[0]
                beta = model.beta - spectrum.p @ (c * spectrum.coordinates(model.beta))
                rho = model.rho.copy()
                rho[j] += other.s
                self._rivals.append(Point(beta, rho, model.psi))
        model.move(j, spectrum, best.s)
        return abs(best.change)
