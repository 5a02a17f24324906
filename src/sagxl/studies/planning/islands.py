"""Which buses are still joined when branches are out."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sagxl.arrays import Bools, Floats, Ints


def island_labels(bus_count: int, from_bus: Ints, to_bus: Ints, closed: Bools) -> Ints:
    """Each bus's island, for each row of `closed`. No two rows share a label."""
    row, branch = np.nonzero(closed)
    size = len(closed) * bus_count
    links = (row * bus_count + from_bus[branch], row * bus_count + to_bus[branch])
    _, labels = connected_components(coo_array((np.ones(len(row)), links), shape=(size, size)), directed=False)
    return labels.astype(np.intp).reshape(len(closed), bus_count)


def island_sums(labels: Ints, values: Floats) -> Floats:
    """At each bus, the sum of `values` over its island."""
    return np.bincount(labels.ravel(), values.ravel()).astype(float)[labels]


def island_leaders(labels: Ints, merit: Floats) -> Bools:
    """In each island, the bus of the highest merit, if that is above 0."""
    order = np.lexsort((-merit.ravel(), labels.ravel()))
    leaders = np.zeros(labels.size, bool)
    leaders[order[np.unique(labels.ravel()[order], return_index=True)[1]]] = True
    return leaders.reshape(labels.shape) & (merit > 0)
