"""Writing COMTRADE, PQDIF, CEV and CSV files with none of sagxl's code, and running commands on them."""

import json
import struct
import zlib
from pathlib import Path
from uuid import UUID

import numpy as np
import pytest

from sagxl.cli import main

PUBLIC = Path(__file__).parents[3] / "shared/data/records"
needs_public_records = pytest.mark.skipif(not PUBLIC.is_dir(), reason=f"the public recordings are not in {PUBLIC}")
NAMES = ("Va", "Vb", "Vc", "Ia", "Ib", "Ic")


def write_csv(path, time_s, voltages, currents=(), header="Time (s),Va (kV),Vb (kV),Vc (kV),Ia (A),Ib (A),Ic (A)"):
    columns = [*([] if time_s is None else [time_s]), *(np.asarray(voltages) / 1e3), *currents]
    header = ",".join(header.split(",")[time_s is None :][: len(columns)])
    np.savetxt(path, np.transpose(columns), fmt="%.6f", delimiter=",", header=header, comments="", encoding="utf-8")
    return path


def analogs(voltages, currents=(), names=NAMES):
    """(name, unit, values) for `write_comtrade`."""
    rows = [*voltages, *currents]
    return [(name, "V" if k < 3 else "A", row) for k, (name, row) in enumerate(zip(names, rows, strict=False))]


def write_comtrade(
    path,
    time_s,
    channels,
    digitals=(),
    *,
    kind="BINARY",
    year="1999",
    ratio=None,
    stamped=False,
    rates=None,
    phases=None,
    encoding="utf-8",
):
    """`ratio` is (primary, secondary), and makes the values secondary. `digitals` are (name, states)."""
    count = len(time_s)
    lines = ["Station,Recorder" + f",{year}" * (year != "1991")]
    lines.append(f"{len(channels) + len(digitals)},{len(channels)}A,{len(digitals)}D")
    counts = []
    for number, (name, unit, values) in enumerate(channels, 1):
        values = values * ratio[1] / ratio[0] if ratio else values
        scale = 1.0 if kind == "FLOAT32" else (np.nanmax(np.abs(values)) or 1) / 32000
        counts.append(values if kind == "FLOAT32" else np.nan_to_num(np.round(values / scale), nan=-32768))
        tail = "" if year == "1991" else ",{},{},S".format(*ratio) if ratio else ",1,1,P"
        lines.append(
            f"{number},{name},{phases[number - 1] if phases else ''},,{unit},{scale:.9e},0,0,-32767,32767{tail}"
        )
    lines += [f"{n},{name},{'' if year == '1991' else ',,'}0" for n, (name, _) in enumerate(digitals, 1)]
    rates = rates or [(0 if stamped else (count - 1) / time_s[-1], count)]
    lines += ["50", str(0 if stamped else len(rates)), *(f"{rate:.6f},{last}" for rate, last in rates)]
    lines += ["03/04/07,14:20:05.250000" if year == "1991" else "04/03/2007,14:20:05.250000"] * 2
    lines += [kind, *["1"] * (year != "1991"), *["0,0", "0,0"] * (year == "2013")]
    heads = [np.arange(1, count + 1), np.round(time_s * 1e6)]
    states = [np.asarray(each, dtype=int) for _, each in digitals]
    if kind == "ASCII":
        data = "".join(
            ",".join(map(str, row)) + "\r\n" for row in np.transpose([*heads, *counts, *states]).astype(int)
        ).encode()
    else:
        words = [sum(each << bit for bit, each in enumerate(states[at : at + 16])) for at in range(0, len(states), 16)]
        value = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}[kind]
        formats = ["<u4", "<u4", *[value] * len(counts), *["<u2"] * len(words)]
        data = np.rec.fromarrays([*heads, *counts, *words], formats=formats).tobytes()
    configuration = "\r\n".join([*lines, ""]).encode(encoding)
    if path.suffix == ".cff":
        label = "ASCII" if kind == "ASCII" else f"{kind}: {len(data)}"
        path.write_bytes(
            b"--- file type: CFG ---\r\n%s--- file type: DAT %s ---\r\n%s" % (configuration, label.encode(), data)
        )
    else:
        path.write_bytes(configuration)
        path.with_suffix(".dat").write_bytes(data)
    return path


_FAMILIES = {"8973": "f1c3", "b48d": "f5f5", "c690": "f755", "3d78": "f76e", "67f6": "f753", "62f2": "f9c4"}
_CODES = {"int16": 21, "uint32": 32, "float32": 40, "float64": 41}
CONTAINER, SOURCE, SETTINGS, OBSERVATION = "89738606", "89738619", "b48d858c", "8973861a"


def guid(short):
    return UUID(short if "-" in short else f"{short}-{_FAMILIES[short[:4]]}-11cf-9d89-0080c72e70a3").bytes_le


def pqdif_body(elements, at=0):
    """A collection of (tag, value). A list is a collection, a tuple a time stamp, and bytes a GUID."""
    heads, tail = struct.pack("<I", len(elements)), b""
    for tag, value in elements:
        link = at + 4 + 28 * len(elements) + len(tail)
        if isinstance(value, int | float):
            code, packed = (
                (32, struct.pack("<I4x", value)) if isinstance(value, int) else (41, struct.pack("<d", value))
            )
            heads += guid(tag) + bytes([2, code, 1, 0]) + packed
            continue
        if isinstance(value, list):
            kind, code, packed = 1, 0, pqdif_body(value, link)
        elif isinstance(value, tuple):
            kind, code, packed = 2, 50, struct.pack("<Id", *value)
        elif isinstance(value, bytes):
            kind, code, packed = 2, 60, value
        elif isinstance(value, str):
            kind, code, packed = 3, 10, struct.pack("<I", len(value) + 1) + value.encode() + b"\0"
        else:
            kind, code, packed = 3, _CODES[value.dtype.name], struct.pack("<I", len(value)) + value.tobytes()
        heads += guid(tag) + bytes([kind, code, 0, 0]) + struct.pack("<II", link, len(packed))
        tail += packed + bytes(-len(packed) % 4)
    return heads + tail


def pqdif_file(records, compressed=True):
    """The container, and then each (type, body)."""
    records = [(CONTAINER, pqdif_body([("8973861b", 2 * compressed), ("8973861c", int(compressed))])), *records]
    data = b""
    for number, (kind, body) in enumerate(records):
        body = zlib.compress(body, 1) if compressed and number else body
        following = len(data) + 64 + len(body) if number + 1 < len(records) else 0
        data += guid("4a111440-e49f-11cf-9900-505144494600") + guid(kind)
        data += struct.pack("<IIII16x", 64, len(body), following, zlib.adler32(body)) + body
    return data


def pqdif_records(rate_hz, voltages, currents=(), *, rms=False, ratio=1.0, first_phase=1, start_s=51605.25):
    """One observation, with scaled values and shared increments. The currents are at half the voltages' rate."""
    definitions, instances, settings = [], [], []
    for index, values in enumerate([*voltages, *(each[::2] for each in currents)]):
        is_current, phase = divmod(index, 3)
        meaning = guid("a6b31ae5-b451-11d1-ae17-0060083a2628" if rms else "a6b31add-b451-11d1-ae17-0060083a2628")
        time = [("b48d859b", 2), ("b48d859c", guid("c690e862")), ("b48d85a1", 4)]
        reading = [("b48d859b", 6 + is_current), ("3d786f9e", meaning), ("b48d859c", guid("67f6af97")), ("b48d85a1", 3)]
        definition = [
            ("b48d8590", f"Channel {index + 11}"),
            ("b48d8591", phase + (1 if is_current else first_phase)),
            ("c690e872", 1 + is_current),
            ("b48d8592", guid("67f6af81" if rms else "67f6af80")),
            ("b48d8598", [("b48d859a", time), ("b48d859a", reading)]),
        ]
        definitions.append(("b48d858e", definition))
        steps = np.array([1, len(values), (1 + is_current) / rate_hz])
        times = [("8973861f", index - phase), ("89738620", 0)] if phase else [("3d786f99", steps)]
        scale = float(np.abs(values).max()) / 32000
        stored = [
            ("3d786f99", np.round(values / scale).astype("int16")),
            ("3d786f96", scale / ratio),
            ("3d786f97", 0.0),
        ]
        instances.append(("3d786f92", [("b48d858f", index), ("3d786f93", [("3d786f94", times), ("3d786f94", stored)])]))
        settings.append(("3d786f9a", [("b48d858f", index), ("62f2818a", ratio), ("62f2818b", 1.0)]))
    return [
        (SOURCE, pqdif_body([("b48d858d", definitions)])),
        (SETTINGS, pqdif_body([("62f28181", int(ratio != 1)), ("62f28182", settings)])),
        (OBSERVATION, pqdif_body([("3d786f8c", (39145, start_s)), ("3d786f91", instances)])),
    ]


def write_cev(
    path, rate_hz, frequency_hz, voltages, currents, trip, *, filtered=True, rms=True, ratios=None, end="\r\n"
):
    """As an SEL-351's CEVENT command prints it. `ratios` are those of the CT and the VT, and make the values secondary.

    A `filtered` report has passed the relay's one-cycle cosine filter, and keeps 4 samples a cycle.
    """
    a_cycle, rows = round(rate_hz / frequency_hz), np.vstack([currents, voltages])
    taps = 2 / a_cycle * np.cos(2 * np.pi * np.arange(a_cycle) / a_cycle)
    smooth = np.array([np.convolve(row, taps, "valid") for row in rows])
    largest_a = np.hypot(smooth[:3, a_cycle // 4 :], smooth[:3, : -a_cycle // 4]).max(axis=1) / np.sqrt(2)
    if filtered:
        rows, trip, a_cycle = smooth[:, :: a_cycle // 4], trip[a_cycle - 1 :: a_cycle // 4], 4
    ct, vt = ratios or (1, 1e3)
    rows = rows / np.sqrt(2 if rms else 1) / np.repeat([ct, vt], 3)[:, None]
    unit, more = ("V", f'"NO",{ct},{vt},') if ratios else ("kV", "")
    lines = [
        '"FID",',
        '"FID=SEL-351-5-R514-V0-Z103103-D20130620",',
        '"MONTH","DAY","YEAR","HOUR","MIN","SEC","MSEC",',
        "3,4,2007,14,20,5,250,",
        '"FREQ","SAM/CYC_A","SAM/CYC_D","NUM_OF_CYC","EVENT","IA","IB","IC",'
        + '"PRIM_VAL","CTR_IA","PTR_VA",' * bool(ratios),
        f'{frequency_hz:.2f},{a_cycle},4,{rows.shape[1] // a_cycle},"CG T",'
        + "".join(f"{a:.0f}," for a in largest_a)
        + more,
        f'"IA","IB","IC","VA({unit})","VB({unit})","VC({unit})","VDC","FREQ","TRIG","50P1 * 52A * * TRIP * *",',
    ]
    for k, row in enumerate(rows.T):
        word = ("24" if trip[k] else "20") if k % (a_cycle // 4) == 0 else ""
        mark = ">" if k == 4 * a_cycle else " "
        lines.append("".join(f"{each:.3f}," for each in row) + f'125,{frequency_hz:.2f},{mark},"{word}",')
    lines += ['"SETTINGS",', f'"Group 1{end}RID =FEEDER 1{end}CTR = 120{end}",']
    text = "".join(f'{line}"{sum(line.encode()) % 0x10000:04X}"{end}' for line in lines)
    path.write_bytes(f"\x02{text}\x03".encode())
    return path


def mutated(data, random):
    data = bytearray(data)
    for _ in range(random.integers(1, 5)):
        at = int(random.integers(min(len(data), random.choice([600, len(data)]))))
        pieces = [b"", b"\xff\xff\xff\x7f", bytes(4), b",", b"\n", b"-", b"9e99", b"nan", b'"', b":", random.bytes(2)]
        piece = pieces[random.integers(len(pieces))]
        data[at : at + random.choice([len(piece), len(piece), 1, 30])] = piece
    return bytes(data)


def run(capsys, *arguments):
    """A command's exit status, its JSON, and its messages."""
    status = main([*map(str, arguments), "--json"])
    out, err = capsys.readouterr()
    return status, json.loads(out) if out else None, err
