"""Anderson acceleration of a fixed-point iteration, with a safeguard."""

import numpy as np
from scipy.linalg import lapack

_MEMORY = 10
_RIDGE = 1e-6
_ALLOWED_GROWTH = 2.0


class Anderson:
    """Mixes the last few images into the point whose residual should be least."""

    def __init__(self, like: np.ndarray) -> None:
        self._images = np.empty((_MEMORY, len(like)), like.dtype)
        self._residuals = np.empty_like(self._images)
        self._products = np.empty((_MEMORY, _MEMORY))
        self._count = 0
        self.residual = np.inf

    def forget(self) -> None:
        self._count = 0

    def improve(self, start: np.ndarray, image: np.ndarray) -> None:
        """Replace ``image``, where the iteration took ``start``, by the next point to try."""
        slot, held = self._count % _MEMORY, min(self._count + 1, _MEMORY)
        np.subtract(image, start, out=self._residuals[slot])
        products = self._residuals[:held] @ self._residuals[slot]
        residual = float(np.sqrt(products[slot]))
        if self._count > 1 and not residual <= _ALLOWED_GROWTH * self.residual:
            # The last mixture did harm: go back to the plain iterate that it replaced.
            image[:] = self._images[slot - 1]
            self.forget()
            return
        self.residual = residual
        self._images[slot] = image
        self._products[slot, :held] = self._products[:held, slot] = products
        self._count += 1
        if held == 1 or residual == 0:
            return
        system = self._products[:held, :held] / residual**2
        system.flat[:: held + 1] *= 1 + _RIDGE
        _, shares, failed = lapack.dposv(system, np.ones(held))
        if not failed:
            np.dot((shares / shares.sum()).astype(image.dtype), self._images[:held], out=image)
