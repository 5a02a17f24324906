"""The price of a plan, against the network as it stands."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sagxl.arrays import Floats
from sagxl.problems import InputError
from sagxl.studies.planning.economics import Worth, deferral_values, worth
from sagxl.studies.planning.operation import Operation, operate


@dataclass(frozen=True, eq=False)
class Plan:
    """`mvar` is by bus. `refusal` names the limit that it breaks or worsens. `eens_saved_mwh` is None until priced."""

    mvar: Floats
    loss_mwh: float
    peak_v_pu: Floats
    refusal: str
    worth: Worth
    eens_saved_mwh: float | None = None

    @property
    def total_mvar(self) -> float:
        return float(self.mvar.sum())


def plan_of(before: Operation, after: Operation, mvar: Floats) -> Plan:
    """All but its interruptions."""
    case = before.network.case
    deferral = float(deferral_values(case, before.loading[-1], after.loading[-1]).sum())
    value = worth(case.settings, float(mvar.sum()), deferral, before.loss_mwh - after.loss_mwh, 0)
    return Plan(mvar, after.loss_mwh, after.v_pu[-1].copy(), after.worsened(before), value)


class Pricer:
    """Keeps what it has worked out. Interruptions take far longer than the rest, so they are priced apart."""

    def __init__(self, before: Operation, eens_saved_mwh: Callable[[Floats], float], most_saved_mwh: float) -> None:
        self.case, self._before, self._eens_saved_mwh = before.network.case, before, eens_saved_mwh
        self.most_for_interruptions = worth(self.case.settings, 0, 0, 0, most_saved_mwh).interruptions
        self.nothing = replace(plan_of(before, before, np.zeros(self.case.bus_count)), eens_saved_mwh=0.0)
        self._plans = {_key(self.nothing.mvar): self.nothing}

    @property
    def tried(self) -> int:
        return len(self._plans) - 1

    def rough(self, mvar: Floats) -> Plan:
        """The plan, with its interruptions only if they are known already."""
        if (key := _key(mvar)) not in self._plans:
            try:
                self._plans[key] = plan_of(self._before, operate(self.case, mvar, self._before), mvar)
            except InputError:
                value = worth(self.case.settings, float(mvar.sum()), 0, 0, 0)
                self._plans[key] = replace(
                    self.nothing, mvar=mvar, worth=value, refusal="the power flow does not solve"
                )
        return self._plans[key]

    def whole(self, mvar: Floats) -> Plan:
        plan = self.rough(mvar)
        if plan.eens_saved_mwh is None:
            saved_mwh = self._eens_saved_mwh(mvar)
            value = replace(plan.worth, interruptions=worth(self.case.settings, 0, 0, 0, saved_mwh).interruptions)
            self._plans[_key(mvar)] = plan = replace(plan, worth=value, eens_saved_mwh=saved_mwh)
        return plan

    def ranking(self, mvar: Floats) -> list[int]:
        """The buses, from that at which a Mvar more would save the most loss over the year."""
        sensitivity = operate(self.case, mvar, self._before).mean_loss_sensitivity
        return [int(bus) for bus in np.argsort(sensitivity, kind="stable")]


def _key(mvar: Floats) -> bytes:
    return (np.round(mvar, 9) + 0.0).tobytes()
