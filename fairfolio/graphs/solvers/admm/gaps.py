"""R_G and R_N as squared norms of linear maps K, in a frame that spans the group indicators.

Each map has unit norm, R = (scale·‖K·S‖)², and counts the diagonal of S: ``apply_diagonal`` gives
the part to take away where that diagonal is not zero.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from fairfolio.graphs.bias import node_contrasts
from fairfolio.graphs.groups import Groups
from fairfolio.graphs.solvers.admm.frame import Frame


@lru_cache(maxsize=1)
def _block_patterns(group_sizes: tuple[int, ...]) -> tuple[float, np.ndarray]:
    """Return R_G's scale, and K as orthogonal patterns of blocks between unit indicators."""
    count, sizes = len(group_sizes), np.array(group_sizes)
    to_mean = np.sqrt(np.outer(sizes, sizes)) / (np.outer(sizes, sizes) - np.diag(sizes))
    own, other = np.nonzero(1 - np.eye(count))
    terms, term = np.zeros((len(own), count, count)), np.arange(len(own))
    terms[term, own, own] = to_mean[own, own]
    terms[term, own, other] = terms[term, other, own] = -to_mean[own, other] / 2
    flat = terms.reshape(len(own), -1) / np.sqrt(len(own))
    _, strengths, patterns = np.linalg.svd(flat, full_matrices=False)
    rank = count * (count + 1) // 2 - 1
    return float(strengths[0]), (strengths[:, None] * patterns)[:rank] / strengths[0]


class GroupGaps:
    """The gaps between mean block weights, which depend on the core alone."""

    def __init__(self, groups: Groups, frame: Frame) -> None:
        count, sizes = len(groups), groups.sizes
        self._frame = frame
        self._indicators = groups.indicator / np.sqrt(sizes)
        self._inside = frame.axes @ self._indicators
        self.scale, self._patterns = _block_patterns(tuple(sizes.tolist()))
        self._on_diagonal = self._patterns[:, :: count + 1] @ self._indicators.T**2

    def apply(self, coordinates: np.ndarray) -> np.ndarray:
        core = coordinates[:, : self._frame.width]
        return self._patterns.dot(self._inside.T.dot(core).dot(self._inside).ravel())

    def apply_diagonal(self, diagonal: np.ndarray) -> np.ndarray:
        return self._on_diagonal @ diagonal

    def adjoint(self, dual: np.ndarray, dtype: np.dtype) -> np.ndarray:
        coordinates = np.zeros((self._frame.width, self._frame.length), dtype)
        blocks = dual.dot(self._patterns).reshape(self._inside.shape[1], -1)
        coordinates[:, : self._frame.width] = self._inside.dot(blocks).dot(self._inside.T)
        return coordinates

    def adjoint_diagonal(self, dual: np.ndarray) -> np.ndarray:
        return dual @ self._on_diagonal

    def adjoint_matrix(self, dual: np.ndarray) -> np.ndarray:
        blocks = (dual @ self._patterns).reshape(self._indicators.shape[1], -1)
        return self._indicators @ blocks @ self._indicators.T

    def export(self, dual: np.ndarray) -> np.ndarray:
        """Return the dual in terms that hold in any frame; ``adopt`` is the inverse."""
        return self._rotation @ dual

    def adopt(self, dual: np.ndarray) -> np.ndarray:
        return dual @ self._rotation

    def probe(self, respond: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Turn the gaps into the eigenvectors of the linear map ``respond``; return its values."""
        probes = np.array([respond(probe) for probe in np.eye(len(self._patterns))])
        values, self._rotation = np.linalg.eigh((probes + probes.T) / 2)
        self._patterns = self._rotation.T @ self._patterns
        self._on_diagonal = self._rotation.T @ self._on_diagonal
        return values

    def rotate(self, gaps: np.ndarray) -> np.ndarray:
        """Return gaps in the basis that ``probe`` found, where they already are."""
        return gaps

    unrotate = rotate


@lru_cache(maxsize=1)
def _row_bounds(group_sizes: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each block's factor in K, and the eigenpairs of a bound on KKᵀ for each group's gaps.

    Two groups share only the block between them, and the bound counts it in full for both.
    """
    count, sizes = len(group_sizes), np.array(group_sizes)
    factors = np.sqrt(np.outer(sizes, sizes)) / (np.outer(sizes, sizes) - np.diag(sizes))
    factors /= np.sqrt(count * (count - 1))
    others = 1 - np.eye(count)
    bounds = factors.diagonal()[:, None, None] ** 2 * others[:, :, None] * others[:, None, :]
    bounds[:, range(count), range(count)] += factors**2
    return factors, *np.linalg.eigh(bounds)


class ManyGroupGaps:
    """The gaps of :class:`GroupGaps` as a G × G table, where they are too many to probe."""

    def __init__(self, groups: Groups, frame: Frame) -> None:
        factors, values, self._rotations = _row_bounds(tuple(groups.sizes.tolist()))
        self.scale = float(np.sqrt(values.max()))
        self._factors, self._values = factors / self.scale, values / self.scale**2
        self._frame, self._groups = frame, groups
        self._indicators = groups.indicator / np.sqrt(groups.sizes)
        self._inside = frame.axes @ self._indicators

    def apply(self, coordinates: np.ndarray) -> np.ndarray:
        return self._gaps(self._inside.T @ coordinates[:, : self._frame.width] @ self._inside)

    def apply_diagonal(self, diagonal: np.ndarray) -> np.ndarray:
        return self._gaps(np.diag(diagonal @ self._indicators**2))

    def adjoint(self, dual: np.ndarray, dtype: np.dtype) -> np.ndarray:
        coordinates = np.zeros((self._frame.width, self._frame.length), dtype)
        coordinates[:, : self._frame.width] = self._inside @ self._blocks(dual) @ self._inside.T
        return coordinates

    def adjoint_diagonal(self, dual: np.ndarray) -> np.ndarray:
        return (self._blocks(dual).diagonal() / self._groups.sizes)[self._groups.codes]

    def adjoint_matrix(self, dual: np.ndarray) -> np.ndarray:
        return self._indicators @ self._blocks(dual) @ self._indicators.T

    def export(self, dual: np.ndarray) -> np.ndarray:
        """Return the dual as it is, since it does not depend on the frame."""
        return dual

    adopt = export

    def bound(self, most_yield: float) -> np.ndarray:
        """Return the eigenvalues of a bound on the gaps' response, if S yields at most so far."""
        return most_yield * self._values

    def rotate(self, gaps: np.ndarray) -> np.ndarray:
        return (gaps[:, None, :] @ self._rotations)[:, 0]

    def unrotate(self, gaps: np.ndarray) -> np.ndarray:
        """Undo ``rotate``, and drop the part that no graph's gaps have, as it exerts no force."""
        table = (self._rotations @ gaps[:, :, None])[:, :, 0]
        lean = (table - table.T).mean(axis=1)
        return (table + table.T + np.subtract.outer(lean, lean)) / 2

    def _gaps(self, blocks: np.ndarray) -> np.ndarray:
        means = self._factors * blocks
        return means.diagonal()[:, None] - means

    def _blocks(self, dual: np.ndarray) -> np.ndarray:
        return self._factors * (np.diag(dual.sum(axis=1)) - (dual + dual.T) / 2)


class NodeGaps:
    """The gaps BᵀS, each of the G − 1 rows in vector coordinates."""

    def __init__(self, groups: Groups, frame: Frame) -> None:
        directions, strengths, _ = np.linalg.svd(node_contrasts(groups), full_matrices=False)
        self._frame = frame
        self.scale = float(strengths[0])
        self._contrasts = (directions * strengths)[:, :-1].T / self.scale
        self.inside = self._contrasts @ frame.axes.T
        self._inside_as = {np.dtype(t): self.inside.astype(t) for t in "fd"}
        self._one_node_a_group = self._contrasts[:, np.unique(groups.codes, return_index=True)[1]]

    def apply(self, coordinates: np.ndarray) -> np.ndarray:
        return self._inside_as[coordinates.dtype] @ coordinates

    def apply_diagonal(self, diagonal: np.ndarray) -> np.ndarray:
        return self.adopt(np.multiply(self._contrasts, diagonal, dtype=diagonal.dtype))

    def adjoint(self, dual: np.ndarray, dtype: np.dtype) -> np.ndarray:
        coordinates = np.dot(self._inside_as[dtype].T, (0.5 * dual).astype(dtype))
        core = coordinates[:, : self._frame.width]
        core += core.T
        return coordinates

    def adjoint_diagonal(self, dual: np.ndarray) -> np.ndarray:
        return np.einsum("gi,gi->i", self._contrasts, self.export(dual))

    def adjoint_matrix(self, dual: np.ndarray) -> np.ndarray:
        half = self._contrasts.T @ self.export(dual / 2)
        return half + half.T

    def export(self, dual: np.ndarray) -> np.ndarray:
        return self._frame.to_vectors(dual)

    def adopt(self, dual: np.ndarray) -> np.ndarray:
        return self._frame.of_vectors(dual)

    def bound(self, yields: np.ndarray, diagonal_yield: float) -> np.ndarray:
        """Return the eigenvalues of a block-diagonal bound on the gaps' response to a force.

        The arguments say how far each coordinate of S, and its diagonal, yield. By Cauchy–Schwarz,
        one small block for each column of the core and one for the whole border bound the response
        to within about a factor of two, which is enough for a proximal step to converge.
        """
        width = self._frame.width
        columns = yields[:, : width + 1].T.copy()
        columns[width:] /= 2
        blocks = (self.inside * columns[:, None, :]) @ self.inside.T
        blocks += diagonal_yield * self._one_node_a_group @ self._one_node_a_group.T
        values, self._rotations = np.linalg.eigh(blocks)
        return values[np.minimum(np.arange(self._frame.length), width)].T

    def rotate(self, gaps: np.ndarray) -> np.ndarray:
        return self._turn(self._rotations.transpose(0, 2, 1), gaps)

    def unrotate(self, gaps: np.ndarray) -> np.ndarray:
        return self._turn(self._rotations, gaps)

    def _turn(self, rotations: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        width = self._frame.width
        turned = np.dot(rotations[-1], gaps)
        turned[:, :width] = np.einsum("jgh,hj->gj", rotations[:width], gaps[:, :width])
        return turned
