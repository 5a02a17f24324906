"""The rules that say what a circuit's protection did. The first that matches gives the class."""

from dataclasses import dataclass
from typing import Literal, get_args

from sagxl.studies.protection.features import Features
from sagxl.studies.protection.settings import Settings

Role = Literal["line", "transformer", "distribution", "plant"]
ROLES: tuple[Role, ...] = get_args(Role)
OTHER = "other"
# With these classes the fault is on the circuit itself.
ON_THE_CIRCUIT = ("permanent", "temporary", "distribution line", "power plant line")

# Whether it holds, and what to say if it does not.
_Test = tuple[bool, str]


@dataclass(frozen=True)
class Signals:
    """Whether each digital signal changed state. None is a signal that was not recorded."""

    trip: bool | None = None
    carrier: bool | None = None
    lockout: bool | None = None


@dataclass(frozen=True)
class Verdict:
    """`reason` gives the features and the rule, and ends with the doubts if there are any to `review`."""

    name: str
    tripped: bool
    review: bool
    reason: str


def classify(found: Features, signals: Signals, role: Role, kv: float, settings: Settings) -> Verdict:
    # With no trip channel, only the current can show that the breaker opened.
    # Trip channels that stay quiet through a reclose, or while one pole opens alone, are not wired.
    unwired = found.refault or (found.single_pole and not found.weak)
    inferred = not signals.trip and (signals.trip is None or unwired) and bool(found.opened) and not found.unloaded
    trip = bool(signals.trip) or inferred
    name, rule = _class(found, trip, signals, role, kv, settings)
    lacking = "no trip channel is given" if signals.trip is None else "its trip channels do not change"
    doubts = [f"{lacking}, so the trip is inferred from the current"] * inferred
    doubts += _doubts(found, name, trip, signals, role, settings)
    reason = f"{_evidence(found, signals, role, settings)}: {rule}."
    if doubts:
        reason += f" Review: {'; '.join(doubts)}."
    return Verdict(name, trip or bool(signals.lockout) or name == "mv side", bool(doubts), reason)


def _class(found: Features, trip: bool, signals: Signals, role: Role, kv: float, settings: Settings) -> tuple[str, str]:
    sag = found.voltage_ratio < settings.sag_ratio
    if not sag and not found.phases and trip and found.opened:
        return "no-fault trip", "it tripped and opened with no sag and no rise in current"
    # A relay that tripped and opened on a rise in current saw a fault, however weak.
    if not (trip and found.opened and found.phases):
        if not sag:
            return OTHER, f"no voltage is below {settings.sag_ratio:g}"
        if not found.phases or found.weak:
            return OTHER, f"no current is above {settings.fault_ratio:g} times the load"
    if found.clearing_ms is None:
        return OTHER, "the fault has not cleared when the record ends"

    def over(limit_ms: float) -> _Test:
        return (found.clearing_ms or 0) > limit_ms, f"clearing took no more than {limit_ms:g} ms"

    tripped, opened = (trip, "there is no trip"), (bool(found.opened), "no faulted phase opened")
    if role == "transformer":
        rule = f"it opened after more than {settings.mv_side_ms:g} ms, with no lockout"
        return _if_all(
            "mv side", rule, (not signals.lockout, "the lockout operated"), opened, over(settings.mv_side_ms)
        )
    if role != "line":
        name = "distribution line" if role == "distribution" else "power plant line"
        return _if_all(name, "it tripped and opened on a fault", tripped, opened, over(settings.shortest_ms))
    zone2_ms = settings.zone2_low_ms if kv <= settings.low_kv else settings.zone2_ms
    early = found.clearing_ms < zone2_ms
    if trip and found.opened:
        if not (signals.carrier or early):
            return "remote backup", f"it tripped in zone 2 or later ({zone2_ms:g} ms), with no carrier"
        how = f"before zone 2 ({zone2_ms:g} ms)" if early else "with the carrier received"
        if found.still_out or found.ends_faulted:
            return "permanent", f"it tripped {how}, and {'is still out' if found.still_out else 'is faulted again'}"
        return "temporary", f"it tripped {how}, and carries current again"
    return _if_all(
        "through",
        f"another circuit cleared the fault before zone 2 ({zone2_ms:g} ms), and the flow changed",
        (not trip, "it tripped, but no faulted phase opened"),
        (not signals.carrier, "the carrier was received, but there is no trip"),
        over(settings.shortest_ms),
        (early, f"there is no trip, and clearing took {zone2_ms:g} ms or more"),
        (found.flow_change >= settings.flow_change, f"the flow changed by less than {100 * settings.flow_change:g} %"),
    )


def _if_all(name: str, rule: str, *tests: _Test) -> tuple[str, str]:
    failed = next((otherwise for holds, otherwise in tests if not holds), None)
    return (OTHER, failed) if failed else (name, rule)


def _evidence(found: Features, signals: Signals, role: Role, settings: Settings) -> str:
    load = "the floor for an unloaded circuit" if found.load_a * 2**0.5 < settings.unloaded_a else "the load"
    parts = [f"Voltage {found.voltage_ratio:.2f}", f"current {found.current_ratio:.1f} times {load}"]
    parts[-1] += f" on {found.phases}" if found.phases else ""
    if found.clearing_ms is not None:
        parts[-1] += f" for {found.clearing_ms:.0f} ms"
    shown = {"trip": signals.trip, "carrier": signals.carrier, "lockout": signals.lockout}
    parts += [name if state else f"no {name}" for name, state in shown.items() if state is not None]
    if found.opened and not found.unloaded:
        parts.append(f"{found.opened} opened and seen dead for {1e3 * found.dead_s:.0f} ms")
    elif found.phases and not found.unloaded and role == "line":
        parts.append(f"flow changed by {100 * found.flow_change:.0f} %")
    if found.refault:
        parts.append("reclosed onto the fault")
    return ", ".join(parts)


def _doubts(found: Features, name: str, trip: bool, signals: Signals, role: Role, settings: Settings) -> list[str]:
    faulted = bool(found.phases) and not found.weak
    weak = found.weak or found.voltage_ratio >= settings.sag_ratio
    may_reclose = not found.refault and not signals.lockout and 1e3 * found.dead_s < settings.reclose_ms
    nearly_open = trip and settings.open_a <= found.least_a < 0.15 * found.load_a
    doubts = {
        "the fault is weaker than the rules ask, but the relay tripped": weak and name not in (OTHER, "no-fault trip"),
        "it carried no load, so its current cannot show an opening or a reclose": (
            found.unloaded and (trip or (faulted and signals.trip is None))
        ),
        f"the record ends with the line dead for {1e3 * found.dead_s:.0f} ms, so a reclose may follow": (
            name == "permanent" and may_reclose and not found.unloaded
        ),
        "the record ends during the second fault": found.ends_faulted,
        f"it ends with only {found.open_at_end} open": 0 < len(found.open_at_end) < 3 and bool(found.opened) and trip,
        f"the current fell to {found.least_a:.0f} A, which may be induced in an open line": nearly_open,
        "the protection operated, but no rule fits": name == OTHER and (trip or bool(signals.lockout)),
        "the circuit went dead with no trip, so a breaker elsewhere opened": (
            not trip and bool(found.opened) and not found.unloaded and role != "transformer"
        ),
        "the record is too short to show the outcome": faulted and found.clearing_ms is None,
    }
    return [doubt for doubt, holds in doubts.items() if holds]
