"""Nodal arithmetic on a few elements at a time."""

from collections.abc import Container, Hashable, Iterable, Sequence
from typing import Generic, TypeVar

import numpy as np

from sagxl.importers.opendss.circuit import Complexes, Node

_TURN = np.exp(2j * np.pi / 3)
POSITIVE = np.array([1, _TURN**2, _TURN])
ZERO = np.ones(3, complex)
_LARGEST_DENSE = 150
# Gives a floating winding a voltage, as a share of each node's own admittance.
_LEAK = 1e-13

T = TypeVar("T", bound=Hashable)


class Groups(Generic[T]):
    """Things that are joined, directly or not."""

    def __init__(self) -> None:
        self._parent: dict[T, T] = {}

    def __getitem__(self, thing: T) -> T:
        """The one that stands for its group."""
        parent = self._parent
        while (above := parent.get(thing, thing)) != thing:
            parent[thing] = parent.get(above, above)
            thing = above
        return thing

    def join(self, things: Sequence[T]) -> None:
        for thing in things[1:]:
            self._parent[self[thing]] = self[things[0]]


def seen_from(
    ports: Sequence[Node], parts: Iterable[tuple[list[Node], Complexes]], grounded: Container[Node] = ()
) -> Complexes:
    """The admittance matrix at `ports` of the parts together, each being its nodes and its own matrix (Kron)."""
    index = {node: i for i, node in enumerate(ports)}
    rows: list[int] = []
    columns: list[int] = []
    values = [np.zeros(0, complex)]
    for nodes, y_s in parts:
        at = [index.setdefault(node, len(index)) if node[1] and node not in grounded else -1 for node in nodes]
        rows += [i for i in at for _ in at]
        columns += at * len(at)
        values.append(y_s.ravel())
    count, size = len(ports), len(index)
    # The ground is the last row and column.
    where = np.array(rows, int) % (size + 1), np.array(columns, int) % (size + 1)
    if size <= _LARGEST_DENSE:
        y = np.zeros((size + 1, size + 1), complex)
        np.add.at(y, where, np.concatenate(values))
        inner = y[count:size, count:size]
        inner = inner + np.diag(_LEAK * abs(inner.diagonal()) + 1e-30)
        through = y[:count, count:size] @ np.linalg.solve(inner, y[count:size, :count])
        return np.asarray(y[:count, :count] - through, complex)

    from scipy.sparse import csc_array, diags_array
    from scipy.sparse.linalg import splu

    whole = csc_array((np.concatenate(values), where), shape=(size + 1, size + 1))
    leak = diags_array(_LEAK * abs(whole.diagonal()[count:size]) + 1e-30)
    behind = splu(csc_array(whole[count:size, count:size] + leak)).solve(whole[count:size, :count].toarray())
    return np.asarray(whole[:count, :count].toarray() - whole[:count, count:size] @ behind, complex)


def in_sequence(matrix: Complexes, sequence: Complexes) -> complex:
    """A 3 x 3 matrix's value in one sequence."""
    return complex(sequence.conj() @ matrix @ sequence) / 3
