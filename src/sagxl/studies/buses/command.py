"""`sagxl study`: what one fault does to every bus."""

import argparse
from pathlib import Path

from sagxl.console import DONE, Commands, print_json, print_table

_KEYS = ("va_pu", "vb_pu", "vc_pu", "vab_pu", "vbc_pu", "vca_pu")


def add_commands(commands: Commands) -> None:
    summary = "the fault current, and the voltages and sag type at every bus"
    parser = commands.add_parser("study", help=summary, description=f"Solve one fault: {summary}.")
    parser.add_argument("station", type=Path, metavar="STATION", help="a workbook, or a station as CSV")
    parser.add_argument("--fault", required=True, help="AG, BG, CG, AB, BC, CA, ABG, BCG, CAG or ABC")
    parser.add_argument(
        "--bus", metavar="NAME", help="the faulted bus; with --distance on a line that forks, the segment's far end"
    )
    parser.add_argument("--line", metavar="NAME", help="the faulted line, for a fault between buses")
    parser.add_argument("--distance", metavar="KM", help="from the meter along that line, as 'sagxl locate' gives it")
    parser.add_argument("--zf", metavar="OHM", help="the fault impedance, such as 2 or 1+0.5i (default 0)")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from sagxl.network.model import Network
    from sagxl.studies.buses.functions import conclusion, read_fault
    from sagxl.studies.buses.voltages import study_fault
    from sagxl.tables.files import read_station

    network = Network(read_station(args.station))
    fault, place, zf_ohm = read_fault(network, [args.fault, args.bus, args.line, args.distance, args.zf])
    study = study_fault(network, fault, place, zf_ohm)
    # A fault between buses is listed last, as a bus with no name.
    faulted = study.faulted_bus
    rows = [(bus, network.bus_kv[bus], sag) for bus, sag in study.buses.items()]
    if faulted is None and not isinstance(place, str):
        rows_at_fault = [(None, float(network.segment_kv[place[0]]), study.at_fault)]
    else:
        rows_at_fault = []

    if args.json:
        print_json(
            {
                "bus": bus,
                "voltage_kv": kv,
                **dict(zip(_KEYS, sag.magnitudes_pu, strict=True)),
                "sag_type": sag.sag_type,
                "fault_current_a": study.current_a if bus == faulted else None,
                "neutral_currents_a": study.neutral_currents_a if bus == faulted else None,
            }
            for bus, kv, sag in (*rows, *rows_at_fault)
        )
        return DONE
    print(conclusion(network, place, study), end="\n\n")
    print_table(
        ("Bus", "kV", "Va (pu)", "Vb", "Vc", "Vab", "Vbc", "Vca", "Sag type"),
        [
            (
                bus or "(the fault)",
                f"{kv:.4g}",
                *("-" if pu is None else f"{pu:.3f}" for pu in sag.magnitudes_pu),
                sag.sag_type,
            )
            for bus, kv, sag in (*rows, *rows_at_fault)
        ],
    )
    if carrying := [(name, f"{amps:,.0f}") for name, amps in study.neutral_currents_a.items() if amps >= 0.5]:
        print()
        print_table(("Neutral", "Current (A)"), carrying)
    return DONE
