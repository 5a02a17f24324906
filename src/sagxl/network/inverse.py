"""The parts of an admittance matrix's inverse that fault studies need: solutions, and a few 3 x 3 blocks."""

import heapq
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sagxl.arrays import Complexes, Ints

# Up to this many nodes, of three phases each, inverting outright takes less time than importing scipy.
MOST_DENSE_NODES = 120


class Blocks(NamedTuple):
    """3 x 3 admittances, each to be added to the matrix at a row and a column of nodes."""

    rows: Ints
    columns: Ints
    values: Complexes

    def entries(self) -> tuple[Ints, Ints, Complexes]:
        phase = np.arange(3)
        rows, columns = np.broadcast_arrays(
            3 * self.rows[:, None, None] + phase[:, None], 3 * self.columns[:, None, None] + phase
        )
        return rows.ravel(), columns.ravel(), self.values.ravel()


class DenseInverse:
    def __init__(self, blocks: Blocks, nodes: int) -> None:
        rows, columns, values = blocks.entries()
        matrix = np.zeros((3 * nodes, 3 * nodes), dtype=complex)
        np.add.at(matrix, (rows, columns), values)
        self._inverse = np.linalg.inv(matrix)

    def solve(self, injected: Complexes) -> Complexes:
        """The voltages from these currents, which run along the first axis."""
        return np.asarray(self._inverse @ injected, dtype=complex)

    def weigh(self, weights: Complexes) -> Complexes:
        """Rows of weights on the voltages, as weights on the injected currents."""
        return np.asarray(weights @ self._inverse, dtype=complex)

    def blocks(self, first: Ints, second: Ints) -> Complexes:
        nodes = len(self._inverse) // 3
        return np.asarray(self._inverse.reshape(nodes, 3, nodes, 3)[first, :, second], dtype=complex)


class SparseInverse:
    """The same, held as a factorisation. It has blocks only where the matrix has them."""

    def __init__(self, blocks: Blocks, nodes: int) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import splu

        self._blocks, self._nodes = blocks, nodes
        rows, columns, values = blocks.entries()
        matrix = coo_array((values, (rows, columns)), shape=(3 * nodes, 3 * nodes)).tocsc()
        matrix.eliminate_zeros()
        self._factors = splu(
            matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, options={"SymmetricMode": True}
        )

    def solve(self, injected: Complexes) -> Complexes:
        return np.asarray(self._factors.solve(injected), dtype=complex)

    def weigh(self, weights: Complexes) -> Complexes:
        transposed = self._factors.solve(weights.T, trans="T")  # type: ignore[call-overload, unused-ignore]
        return np.ascontiguousarray(transposed.T, dtype=np.complex128)

    def blocks(self, first: Ints, second: Ints) -> Complexes:
        found = [self._inverse[i][j] for i, j in zip(first.tolist(), second.tolist(), strict=True)]
        return np.array(found, dtype=complex).reshape(-1, 3, 3)

    @cached_property
    def _inverse(self) -> list[dict[int, Complexes]]:
        """Takahashi's recurrence: the inverse on the pattern of the factors, at about the cost of factorising."""
        inverse: list[dict[int, Complexes]] = [{} for _ in range(self._nodes)]
        for node, pivot, upper, lower in reversed(self._eliminate()):
            own = pivot
            for i in upper:
                inverse[i][node] = -sum((inverse[i][j] @ block for j, block in lower.items()), np.zeros_like(pivot))
                inverse[node][i] = -sum((block @ inverse[j][i] for j, block in upper.items()), np.zeros_like(pivot))
                own = own - upper[i] @ inverse[i][node]
            inverse[node][node] = own
        return inverse

    def _eliminate(self) -> list[tuple[int, Complexes, dict[int, Complexes], dict[int, Complexes]]]:
        """Each node in turn, fewest neighbours first: its pivot's inverse, and its row and column divided by that."""
        keys, which = np.unique(self._blocks.rows * self._nodes + self._blocks.columns, return_inverse=True)
        sums = np.zeros((len(keys), 3, 3), dtype=complex)
        np.add.at(sums, which, self._blocks.values)
        matrix: list[dict[int, Complexes]] = [{} for _ in range(self._nodes)]
        for key, block in zip(keys.tolist(), sums, strict=True):
            matrix[key // self._nodes][key % self._nodes] = block
        queue = sorted((len(row), node) for node, row in enumerate(matrix))
        steps = []
        while queue:
            degree, node = heapq.heappop(queue)
            if degree != len(row := matrix[node]):
                continue
            pivot = np.linalg.inv(row.pop(node)).astype(complex, copy=False)
            lower = {i: matrix[i].pop(node) @ pivot for i in row}
            for i, factor in lower.items():
                for j, block in row.items():
                    matrix[i][j] = matrix[i].get(j, 0) - factor @ block
                heapq.heappush(queue, (len(matrix[i]), i))
            steps.append((node, pivot, {j: pivot @ block for j, block in row.items()}, lower))
            matrix[node] = {}
        return steps
