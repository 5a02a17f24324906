"""A line's matrix from its sequence values and back, and whether a real line could have it."""

from collections.abc import Sequence

import numpy as np

from sagxl.network.station import LineMatrix

# Published matrices are rounded to about four figures, which can push an eigenvalue just under zero.
_ROUNDING = 1e-3


def sequence_matrix(
    z1_ohm_per_km: complex,
    z0_ohm_per_km: complex,
    c1_nf_per_km: float = 0.0,
    c0_nf_per_km: float = 0.0,
    z0_mutual_ohm_per_km: complex | None = None,
) -> LineMatrix:
    """A transposed line of three wires, or of two such circuits if they have a zero-sequence mutual impedance."""
    wires = range(3 if z0_mutual_ohm_per_km is None else 6)

    def spread(positive: complex, zero: complex, between: complex) -> tuple[tuple[complex, ...], ...]:
        own, mutual = (zero + 2 * positive) / 3, (zero - positive) / 3
        return tuple(
            tuple(own if i == j else mutual if i // 3 == j // 3 else between / 3 for j in wires) for i in wires
        )

    capacitance = tuple(tuple(term.real for term in row) for row in spread(c1_nf_per_km, c0_nf_per_km, 0.0))
    impedance = spread(z1_ohm_per_km, z0_ohm_per_km, z0_mutual_ohm_per_km or 0j)
    return LineMatrix(impedance, capacitance if c1_nf_per_km or c0_nf_per_km else None, transposed=True)


def sequence_values(terms: Sequence[Sequence[complex]], wires: Sequence[int]) -> tuple[complex, complex]:
    """The positive- and zero-sequence values that these wires would have if transposed. One wire has its own twice."""
    own = sum(terms[i][i] for i in wires) / len(wires)
    mutuals = [terms[i][j] for i in wires for j in wires if i < j]
    mutual = sum(mutuals) / len(mutuals) if mutuals else 0j
    return own - mutual, own + 2 * mutual


def active_part(matrix: LineMatrix) -> str | None:
    """Which of R, X and C would give out energy for some currents or voltages. None if the matrix is passive."""
    impedance = np.array(matrix.z_ohm_per_km)
    parts = {"R": impedance.real, "X": impedance.imag, "C": np.array(matrix.c_nf_per_km or [[0.0]])}
    for name, part in parts.items():
        eigenvalues = np.linalg.eigvalsh(part)
        if eigenvalues[0] < -_ROUNDING * abs(eigenvalues[-1]):
            return name
    return None


def is_singular(matrix: LineMatrix) -> bool:
    """Whether some currents would meet no impedance at all."""
    sizes = np.linalg.svd(np.array(matrix.z_ohm_per_km), compute_uv=False)
    return bool(sizes[-1] <= 1e-6 * sizes[0])
