"""Makes sagxl's private Python environment, and runs `sagxl install` in it. install.cmd calls this.

It needs the standard library only. With --fits it just says, by its exit status, whether this Python will do.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
WHEELHOUSE = PROJECT / "wheelhouse"
# IT may put its signed copy of the add-in here.
SIGNED_ADDIN = PROJECT / "install" / "sagxl.xlam"
EXTRA = "opendss"


def fits(wheelhouse: Path | None) -> bool:
    """Excel cannot use the Store's Python, scipy has no 32-bit build, and a wheelhouse serves one version."""
    if sys.version_info < (3, 11) or "windowsapps" in sys.base_prefix.lower():
        return False
    if os.name == "nt" and sysconfig.get_platform() != "win-amd64":
        return False
    numpy_wheels = [path.name for path in wheelhouse.glob("numpy-*.whl")] if wheelhouse else []
    tag = f"-cp{sys.version_info.major}{sys.version_info.minor}-"
    return not numpy_wheels or any(tag in name for name in numpy_wheels)


def run(*command: object) -> bool:
    try:
        return subprocess.run([str(part) for part in command], check=False).returncode == 0
    except OSError:
        return False


def environment(home: Path) -> Path:
    """The environment's Python. One that has stopped working, or no longer fits, is made anew."""
    python = home / "sagxl-env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not (run(python, "-I", __file__, "--fits") and run(python, "-I", "-c", "import pip")):
        print(f"Making a Python environment in {home} ...", flush=True)
        if not run(sys.executable, "-I", "-m", "venv", "--clear", home / "sagxl-env"):
            sys.exit(f"{home} cannot be written. Close Excel and LibreOffice, and try again.")
    return python


def install_package(python: Path, wheelhouse: Path | None) -> None:
    """sagxl is always named by its path: on a package index, that name may be a stranger's."""
    pip = (python, "-I", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-warn-script-location")
    print("Installing sagxl. This takes a few minutes ...", flush=True)
    if wheelhouse is None:
        if not run(*pip, "--prefer-binary", f"{PROJECT}[{EXTRA}]"):
            sys.exit(
                "sagxl could not be installed. Close Excel and LibreOffice, check the network, and try again.\n"
                "For a PC with no network, see docs/install.md."
            )
        return
    wheels = list(wheelhouse.glob("sagxl-*.whl"))
    if len(wheels) != 1:
        sys.exit(f"{wheelhouse} must hold exactly one sagxl wheel. Make it again, as docs/install.md says.")
    offline = (*pip, "--no-index", "--find-links", wheelhouse)
    # pip would keep an installed sagxl of the same version, damaged or not, and take its list of needs from that one.
    if not (run(*offline, "--force-reinstall", "--no-deps", wheels[0]) and run(*offline, f"{wheels[0]}[{EXTRA}]")):
        sys.exit(f"sagxl could not be installed from {wheelhouse}. Close Excel and LibreOffice, and try again.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", action="store_true")
    parser.add_argument("home", nargs="?", type=Path, help="the folder for the environment")
    args = parser.parse_args()
    wheelhouse = WHEELHOUSE if WHEELHOUSE.is_dir() else None
    if args.fits:
        return 0 if fits(wheelhouse) else 1
    if args.home is None:
        parser.error("name the folder for the environment")
    python = environment(args.home.resolve())
    install_package(python, wheelhouse)
    sagxl = (python, "-I", "-m", "sagxl")
    installed = run(*sagxl, "install", *(("--addin", SIGNED_ADDIN) if SIGNED_ADDIN.is_file() else ()))
    return 0 if run(*sagxl, "doctor", "-o", args.home.resolve() / "doctor.txt", "--force") and installed else 1


if __name__ == "__main__":
    sys.exit(main())
