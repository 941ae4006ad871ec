"""One problem description, and the solvers that read it."""

from fairfolio.errors import InputError

# Part of every graph cache key: raise it whenever a solver's answers change.
SOLVER_VERSION = 0


class InfeasibleError(InputError):
    """No graph meets the constraints."""

    def __init__(self, message: str, smallest_epsilon: float | None = None) -> None:
        super().__init__(message)
        self.smallest_epsilon = smallest_epsilon


__all__ = ["SOLVER_VERSION", "InfeasibleError"]
