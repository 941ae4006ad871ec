"""One window's graph, held compactly with what was measured on it."""

import json
import struct
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy

from fairfolio.errors import FairfolioError, InputError
from fairfolio.graphs.bias import disparity
from fairfolio.graphs.groups import Groups

FORMAT = 1

_HEADER = struct.Struct("<HI?q4dI")
# Single precision is a thousand times finer than the solver's tolerance, at half the memory.
_WEIGHT = np.dtype("<f4")


@dataclass(frozen=True, slots=True)
class Snapshot:
    """``edges`` is a bit for each pair of the upper triangle, then the weights of the set bits."""

    size: int
    converged: bool
    n_iter: int
    objective: float
    group_bias: float
    node_bias: float
    connectivity: float
    warnings: tuple[str, ...]
    edges: bytes

    @classmethod
    def from_adjacency(
        cls,
        adjacency: np.ndarray,
        groups: Groups,
        *,
        converged: bool,
        n_iter: int,
        objective: float,
        warnings: tuple[str, ...],
    ) -> "Snapshot":
        size = len(adjacency)
        pairs = adjacency[_upper_triangle(size)].astype(_WEIGHT)
        present = pairs != 0
        edges = np.packbits(present).tobytes() + pairs.compress(present).tobytes()
        # Measured after rounding, so that the statistics are those of the graph that users get.
        stored = _symmetric(pairs, size)
        measures = *_both_biases(stored, groups), _connectivity(stored)
        return cls(size, bool(converged), int(n_iter), float(objective), *measures, warnings, edges)

    @property
    def edge_count(self) -> int:
        return (len(self.edges) - self._mask_bytes) // _WEIGHT.itemsize

    @property
    def _mask_bytes(self) -> int:
        return (self.size * (self.size - 1) // 2 + 7) // 8

    def adjacency(self) -> np.ndarray:
        count = self.size * (self.size - 1) // 2
        mask = np.frombuffer(self.edges, np.uint8, count=self._mask_bytes)
        pairs = np.zeros(count, _WEIGHT)
        present = np.flatnonzero(np.unpackbits(mask, count=count).view(bool))
        pairs[present] = np.frombuffer(self.edges, _WEIGHT, offset=len(mask))
        return _symmetric(pairs, self.size)

    def without_edges(self) -> "Snapshot":
        return replace(self, edges=b"")

    def to_bytes(self) -> bytes:
        notes = json.dumps(self.warnings).encode() if self.warnings else b""
        fit = self.size, self.converged, self.n_iter, self.objective
        measures = self.group_bias, self.node_bias, self.connectivity
        return _HEADER.pack(FORMAT, *fit, *measures, len(notes)) + notes + self.edges

    @classmethod
    def from_bytes(cls, data: bytes | memoryview) -> "Snapshot":
        """Undo :meth:`to_bytes`, or raise ValueError."""
        if len(data) < _HEADER.size:
            raise ValueError("a graph is cut short")
        version, *fields, length = _HEADER.unpack_from(data)
        if version != FORMAT:
            raise ValueError(f"a graph has the unknown format {version}")
        start = _HEADER.size + length
        notes = tuple(json.loads(bytes(data[_HEADER.size : start]))) if length else ()
        return cls(*fields, notes, bytes(data[start:]))  # type: ignore[call-arg]


@lru_cache(maxsize=2)
def _upper_triangle(size: int) -> np.ndarray:
    return ~np.tri(size, dtype=bool)


def _symmetric(pairs: np.ndarray, size: int) -> np.ndarray:
    upper = np.zeros((size, size))
    upper[_upper_triangle(size)] = pairs
    return upper + upper.T


def _both_biases(adjacency: np.ndarray, groups: Groups) -> tuple[float, float]:
    """Return b_G and b_N without the public measures' checks, which nearly double the time."""
    size, total = len(adjacency), np.abs(adjacency).sum()
    if total == 0:
        raise InputError("The graph has no edges, so its bias is undefined. Lower the penalties.")
    if not np.isfinite(total):
        raise FairfolioError("The estimator returned edge weights that are not finite.")
    scale = (size**2 - size) / (2 * total)
    by_group, by_node = (disparity(adjacency, groups, bias) for bias in ("group", "node"))
    return float(scale * np.sqrt(by_group)), float(scale * np.sqrt(by_node))


def _connectivity(adjacency: np.ndarray) -> float:
    """Return the second smallest eigenvalue of the Laplacian of the absolute weights."""
    laplacian = -np.abs(adjacency)
    degrees = -laplacian.sum(axis=1)
    np.fill_diagonal(laplacian, degrees)
    # LAPACK itself, as SciPy's checks take as long as a small graph's eigenvalue.
    second = scipy.linalg.lapack.dsyevr(
        laplacian.T, compute_v=False, range="I", lower=True, il=2, iu=2, lwork=40 * len(degrees)
    )[0][0]
    # Exactly zero for a graph in pieces, or a threshold would trade on rounding noise.
    return float(second) if second > 1e-12 * degrees.max() else 0.0
