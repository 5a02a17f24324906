"""Many small linear programmes as one, since starting HiGHS takes longer than solving any of them."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from sagxl.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Limits:
    """Rows of `slopes @ x <= room`, each in the programme of one `state`. Passing one costs its `penalty` a unit."""

    state: Ints
    slopes: Floats
    room: Floats
    penalty: Floats


def minimise(cost: Floats, low: Floats, high: Floats, limits: Limits) -> Floats | None:
    """The cheapest x between `low` and `high`, which have a row for each state. None if HiGHS fails."""
    count, width = len(limits.room), low.shape[1]
    row, column = np.nonzero((np.abs(limits.slopes) > 1e-9) & (high > low)[limits.state])
    passing = np.arange(count)
    matrix = coo_array(
        (
            np.concatenate([limits.slopes[row, column], -np.ones(count)]),
            (np.concatenate([row, passing]), np.concatenate([limits.state[row] * width + column, low.size + passing])),
        ),
        shape=(count, low.size + count),
    )
    result = milp(
        np.concatenate([np.tile(cost, len(low)), limits.penalty]),
        constraints=LinearConstraint(matrix, -np.inf, limits.room),
        bounds=Bounds(np.append(low, np.zeros(count)), np.append(high, np.full(count, np.inf))),
        options={"presolve": False},
    )
    return None if result.x is None else np.clip(result.x[: low.size].reshape(low.shape), low, high)
