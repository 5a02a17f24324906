"""The doctor's findings as a text to send with a report. The doctor opens no workbook of the user's."""

import locale
import platform
import re
import sys
from collections.abc import Iterable
from importlib.metadata import distributions
from pathlib import Path

from sagxl.version import __version__


def report_text(findings: Iterable[str]) -> str:
    packages = sorted({f"{each.name} {each.version}" for each in distributions()}, key=str.lower)
    lines = [
        f"sagxl {__version__}",
        f"{platform.platform()}, code page {locale.getencoding()}",
        f"Python {platform.python_version()} ({platform.machine()}) in {sys.base_prefix}",
        "",
        *findings,
        "",
        f"Packages: {', '.join(packages)}",
    ]
    # The home folder holds the user's name.
    home = re.escape(str(Path.home())) if Path.home().name else "$^"
    return re.sub(rf"{home}(?!\w)", "~", "\n".join(lines) + "\n", flags=re.IGNORECASE)
