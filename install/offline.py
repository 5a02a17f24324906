"""Builds one zip that installs sagxl on a Windows PC with no network. Run it where a package index can be reached.

It needs the standard library and pip only.
"""

from __future__ import annotations

import argparse
import email
import hashlib
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from pip._vendor.packaging.requirements import Requirement
from pip._vendor.packaging.utils import canonicalize_name

PROJECT = Path(__file__).resolve().parents[1]
EXTRA = "opendss"
_CARRIED = ("README.md", "docs/**/*", "workbooks/*.xlsx", "install/*.cmd", "install/bootstrap.py", "install/sagxl.xlam")


def pip(*words: object) -> None:
    command = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *map(str, words)]
    if subprocess.run(command, check=False).returncode:
        sys.exit("The packages could not be gathered. The lines above say why.")


def gather_wheels(wheelhouse: Path, windows_python: str | None) -> None:
    """For that Python on 64-bit Windows, or else for the Python that runs this."""
    pip("wheel", "--no-deps", "--wheel-dir", wheelhouse, PROJECT)
    (own,) = wheelhouse.glob("sagxl-*.whl")
    download = ["download", "--only-binary", ":all:", "--dest", wheelhouse, f"{own}[{EXTRA}]"]
    if windows_python is None:
        pip(*download)
        return
    # pip chooses a package's needs by the system that it runs on, and so misses those of Windows alone.
    missing: list[str] = []
    while True:
        pip(*download, "--platform", "win_amd64", "--python-version", windows_python, *missing)
        more = unmet_on_windows(wheelhouse, windows_python)
        if not more:
            return
        if set(more) <= set(missing):
            sys.exit(f"No wheel for Windows meets {', '.join(more)}.")
        missing += more


def unmet_on_windows(wheelhouse: Path, python: str) -> list[str]:
    windows = {
        **{"os_name": "nt", "sys_platform": "win32", "platform_system": "Windows", "platform_machine": "AMD64"},
        **{"python_version": python, "python_full_version": f"{python}.0"},
    }
    found = {}
    for path in wheelhouse.glob("*.whl"):
        with zipfile.ZipFile(path) as wheel:
            name = next(each for each in wheel.namelist() if re.fullmatch(r"[^/]+\.dist-info/METADATA", each))
            about = email.message_from_bytes(wheel.read(name))
        found[canonicalize_name(about["Name"])] = about
    unmet, seen, wanted = [], set(), [Requirement(f"sagxl[{EXTRA}]")]
    while wanted:
        need = wanted.pop()
        about = found.get(canonicalize_name(need.name))
        if about is None or not need.specifier.contains(about["Version"], prereleases=True):
            unmet.append(f"{need.name}{need.specifier}")
        elif str(need) not in seen:
            seen.add(str(need))
            settings = [{**windows, "extra": extra} for extra in ("", *need.extras)]
            needs = map(Requirement, about.get_all("Requires-Dist", []))
            wanted += [each for each in needs if not each.marker or any(map(each.marker.evaluate, settings))]
    return sorted(set(unmet))


def write_zip(target: Path, wheelhouse: Path) -> None:
    """SHA256SUMS.txt lists every other file, for IT to check or allow."""
    files = {path.relative_to(PROJECT).as_posix(): path for pattern in _CARRIED for path in PROJECT.glob(pattern)}
    files |= {f"wheelhouse/{path.name}": path for path in wheelhouse.iterdir()}
    sums = []
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as package:
        for name, path in sorted(files.items()):
            if path.is_file() and not path.name.startswith((".", "~$")):
                package.write(path, f"sagxl/{name}")
                sums.append(f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {name}\n")
        package.writestr("sagxl/SHA256SUMS.txt", "".join(sums))


def main() -> None:
    release = re.search(r"RELEASE=(\d+\.\d+)", (PROJECT / "install/install.cmd").read_text("ascii"))[1]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, metavar="OUT.zip")
    target = parser.add_mutually_exclusive_group()
    target.add_argument(
        "--python-version", default=release, metavar="3.N", help=f"the PC's Python; {release} if not told"
    )
    target.add_argument("--python-installer", type=Path, metavar="FILE", help="python-3.N.N-amd64.exe, to carry along")
    target.add_argument("--here", action="store_true", help="for this system and Python, in place of Windows")
    args = parser.parse_args()
    if args.output.exists() or not args.output.parent.is_dir():
        parser.error(f"{args.output} must be a new file, in a folder that exists")
    if args.python_installer:
        named = re.fullmatch(r"python-(3\.\d+)\.\d+-amd64\.exe", args.python_installer.name)
        if not (named and args.python_installer.is_file()):
            parser.error("--python-installer takes Python's own installer, named like python-3.13.7-amd64.exe")
        args.python_version = named[1]
    with tempfile.TemporaryDirectory() as folder:
        wheelhouse, draft = Path(folder, "wheelhouse"), Path(folder, "draft.zip")
        print("Gathering the packages. This takes a minute ...", flush=True)
        gather_wheels(wheelhouse, None if args.here else args.python_version)
        if args.python_installer:
            shutil.copy(args.python_installer, wheelhouse)
        write_zip(draft, wheelhouse)
        shutil.move(draft, args.output)
    print(f"Wrote {args.output} ({args.output.stat().st_size / 1e6:.0f} MB).")
    if not (args.here or args.python_installer):
        print(f"The PC needs 64-bit Python {args.python_version}. To carry that too, use --python-installer.")


if __name__ == "__main__":
    main()
