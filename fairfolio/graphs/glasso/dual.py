"""Fair GLASSO by projected gradient ascent on its dual.

    primal   minimise  tr(CΘ) − log det Θ + α‖Θ⁺‖₁ + ½‖A(Θ)‖²
    dual     maximise  N + log det W − ½‖y‖²,   W = C + U + Aᵀ(y),   |U| ≤ α,  diag U = 0

At the optimum Θ = W⁻¹, and Θ is zero wherever |U| < α. The dual suits markets: the market's
eigenvalue makes the primal stiff, but is merely one flat direction of the dual, and a step costs
a Cholesky factor and its inverse in place of an eigendecomposition. Steps have Barzilai and
Borwein's length. Every iterate is feasible, so the duality gap bounds the error.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from fairfolio.errors import InputError
from fairfolio.graphs.glasso.penalty import Penalty

_CHECK_EVERY = 5
# A step must beat the worst of this many last values: the steps only work if some may lose.
_MEMORY = 30
_HALVINGS = 50
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Solution:
    precision: np.ndarray
    covariance: np.ndarray
    objective: float
    gap: float
    n_iter: int
    converged: bool


@dataclass(frozen=True, eq=False)
class _Point:
    """A feasible (U, y), with the Cholesky factor of its W and the dual's value."""

    slack: np.ndarray
    gaps: np.ndarray
    factor: np.ndarray
    value: float


@dataclass(frozen=True, eq=False)
class _Problem:
    covariance: np.ndarray
    alpha: float
    penalty: Penalty

    def point(self, slack: np.ndarray, gaps: np.ndarray) -> _Point | None:
        fitted = self.covariance + slack
        fitted += self.penalty.spread(gaps)
        factor = _cholesky(fitted)
        if factor is None:
            return None
        return _Point(slack, gaps, factor, len(factor) + _log_det(factor) - gaps @ gaps / 2)

    def project(self, slack: np.ndarray) -> np.ndarray:
        """Clip in place."""
        np.fill_diagonal(slack, 0.0)
        return slack.clip(-self.alpha, self.alpha, out=slack)

    def objective(self, precision: np.ndarray) -> float:
        factor = _cholesky(precision.copy())
        if factor is None:
            return np.inf
        gaps, edges = self.penalty.gaps(precision), np.abs(precision).sum() - precision.trace()
        likelihood = np.vdot(self.covariance, precision) - _log_det(factor)
        return float(likelihood + self.alpha * edges + gaps @ gaps / 2)


class _Ascent:
    """The iterate, with the dual's gradient there: W⁻¹ in U, and ``pull`` in y."""

    def __init__(self, problem: _Problem, point: _Point) -> None:
        self.problem, self.length = problem, 0.1
        self.values: deque[float] = deque(maxlen=_MEMORY)
        self._move(point)
        self.rescale()

    def _move(self, point: _Point) -> None:
        self.point, self.inverse = point, _inverse(point.factor)
        self.pull = self.problem.penalty.gaps(self.inverse) - point.gaps
        self.values.append(point.value)

    def rescale(self) -> None:
        """Renew the preconditioner: the Hessian in U is Θ ⊗ Θ, with a diagonal near Θ_ii·Θ_jj."""
        diagonal = self.inverse.diagonal()
        self.hessian = np.outer(diagonal, diagonal)
        # Rounded to a power of 2, so that the penalty seldom has to factor its matrix again.
        self.curvature = float(2 ** np.round(2 * np.log2(diagonal.mean())))

    def step(self, short: bool) -> bool:
        """Move and choose the next length, by the short or long rule. False if there is no move."""
        problem, damp = self.problem, self.problem.penalty.damp
        point, inverse, pull = self.point, self.inverse, self.pull
        step = problem.project(point.slack + self.length * (inverse / self.hessian)) - point.slack
        gap_step = self.length * damp(pull, self.curvature)
        slope = np.vdot(inverse, step) + pull @ gap_step
        floor = min(self.values) - _ROUNDING * len(inverse)
        for share in 0.5 ** np.arange(_HALVINGS):
            trial = problem.point(point.slack + share * step, point.gaps + share * gap_step)
            if trial is not None and trial.value >= floor + 1e-4 * share * slope:
                self._move(trial)
                break
        else:
            return False

        change, gap_change = inverse - self.inverse, pull - self.pull
        bend = share * (np.vdot(step, change) + gap_step @ gap_change)
        if bend <= 0:
            self.length = 1.0
        elif short:
            change *= step != 0
            squares = np.vdot(change, change / self.hessian)
            self.length = bend / (squares + gap_change @ damp(gap_change, self.curvature))
        else:
            squares = np.vdot(step, step * self.hessian) + self.length * gap_step @ pull
            self.length = share**2 * squares / bend
        return True

    def precision(self) -> np.ndarray:
        """Return W⁻¹ with zeros wherever U says that there is no edge."""
        edge = np.sign(self.inverse) * self.point.slack >= self.problem.alpha * (1 - 1e-9)
        np.fill_diagonal(edge, True)
        return np.where(edge, self.inverse, 0.0)


def minimise(
    covariance: np.ndarray,
    alpha: float,
    penalty: Penalty,
    tol: float,
    max_iter: int,
    start: tuple[np.ndarray, np.ndarray] | None = None,
) -> Solution:
    """Solve to a duality gap of ``tol`` a node, from guesses at Θ and W if there are any."""
    problem = _Problem(covariance, alpha, penalty)
    ascent = _Ascent(problem, _first_point(problem, start))
    allowed, n_iter, moving = tol * len(covariance), 0, True
    while True:
        precision = ascent.precision()
        objective = problem.objective(precision)
        if objective - ascent.point.value <= allowed or n_iter == max_iter or not moving:
            break
        ascent.rescale()
        for _ in range(min(_CHECK_EVERY, max_iter - n_iter)):
            moving = moving and ascent.step(short=n_iter % 2 == 1)
            n_iter += 1

    if np.isinf(objective):
        # Far from the optimum, the zeros may have cost the matrix its definiteness.
        precision, objective = ascent.inverse, problem.objective(ascent.inverse)
    point = ascent.point
    gap = max(objective - point.value, 0.0)
    fitted = covariance + point.slack + penalty.spread(point.gaps)
    return Solution(precision, fitted, objective, float(gap), n_iter, bool(gap <= allowed))


def _first_point(problem: _Problem, start: tuple[np.ndarray, np.ndarray] | None) -> _Point:
    covariance, penalty = problem.covariance, problem.penalty
    edges = covariance - np.diag(covariance.diagonal())
    shrunk = -edges * problem.alpha / max(np.abs(edges).max(), problem.alpha, 1e-300)
    cold = problem.point(shrunk, penalty.gaps(np.zeros_like(covariance)))
    if cold is None or (cold.factor.diagonal() ** 2 / covariance.diagonal()).min() < 1e-12:
        raise InputError(
            f"The covariance is singular, and alpha={problem.alpha:g} is too small to make up for "
            "it. Raise alpha."
        )
    if start is None:
        return cold
    gaps = penalty.gaps(start[0])
    slack = problem.project(start[1] - covariance - penalty.spread(gaps))
    # The last W may not be positive definite once clipped to the new box, but the cold one is.
    blends = (problem.point(t * slack + (1 - t) * shrunk, t * gaps) for t in (1, 0.9, 0.6, 0.3))
    return max([cold, *filter(None, blends)], key=lambda point: point.value)


def _cholesky(matrix: np.ndarray) -> np.ndarray | None:
    """Factor a symmetric matrix in place, or return None if it is not positive definite."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    return None if failed else factor


def _inverse(factor: np.ndarray) -> np.ndarray:
    lower = lapack.dpotri(factor, lower=True)[0]
    inverse = np.add(lower, lower.T, order="C")
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse


def _log_det(factor: np.ndarray) -> float:
    return 2 * float(np.log(factor.diagonal()).sum())
