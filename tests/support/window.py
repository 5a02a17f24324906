"""Calc in a real window on a screen of its own, used with the keyboard. It needs Xvfb, xdotool and ImageMagick."""

import os
import signal
import subprocess
import time
from pathlib import Path

from support.calc import programs

from sagxl.hosts.calc import setup

WIDTH, HEIGHT = 1366, 768
# A first start would otherwise show tips and notices over the sheet.
_QUIET = {
    "/org.openoffice.Office.Common/Misc": {"ShowTipOfTheDay": "false", "FirstRun": "false"},
    "/org.openoffice.Setup/Product": {"ooSetupLastVersion": "99.0"},
    "/org.openoffice.Office.Linguistic/SpellChecking": {"IsSpellAuto": "false"},
}


class Window:
    def __init__(self, folder, workbook):
        profile = Path(folder).resolve() / "profile"
        setup.install(profile)
        _quieten(profile / "user" / "registrymodifications.xcu")
        screen = ["Xvfb", "-displayfd", "1", "-screen", "0", f"{WIDTH}x{HEIGHT}x24", "-dpi", "96", "-nolisten", "tcp"]
        self._screen = subprocess.Popen(screen, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        self._environment = os.environ | {"DISPLAY": f":{self._screen.stdout.readline().strip()}"}
        command = [programs()[0], f"-env:UserInstallation={profile.as_uri()}", "--norestore", "--nologo", workbook]
        self._office = subprocess.Popen(command, env=self._environment, start_new_session=True)

    def __enter__(self):
        try:
            window = self._run("xdotool", "search", "--sync", "--onlyvisible", "--name", "xlsx.*Calc").split()[0]
            self._run("xdotool", "windowmove", window, "0", "0", "windowsize", window, str(WIDTH), str(HEIGHT))
            self._run("xdotool", "windowfocus", window, "mousemove", str(WIDTH - 1), str(HEIGHT - 1))
            self.settle()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        os.killpg(self._office.pid, signal.SIGKILL)
        self._office.wait()
        self._screen.terminate()
        self._screen.communicate()

    def go(self, address):
        """To a cell such as `Station.B2`, or a name, through the name box."""
        self.press("ctrl+shift+F5", "ctrl+a")
        self.type(f"{address}\n")

    def type(self, text):
        self._run("xdotool", "type", "--delay", "25", text.replace("\n", "\r"))
        self.settle()

    def press(self, *keys):
        self._run("xdotool", "key", *keys)
        self.settle()

    def settle(self):
        """Until Calc and its worker have nothing left to do."""
        while True:
            time.sleep(0.3)
            states = [self._states() for _ in range(4) if not time.sleep(0.05)]
            if not any("R" in each or "D" in each for each in states):
                return

    def picture(self, path, crop=f"{WIDTH}x{HEIGHT}+0+0"):
        self.settle()
        self._run(
            "import", "-window", "root", "-crop", crop, "+repage", "-strip", "+dither", "-colors", "255", f"png8:{path}"
        )

    def _states(self):
        return self._run("ps", "-L", "-o", "state=", "-s", str(self._office.pid))

    def _run(self, *command):
        return subprocess.run(
            command, env=self._environment, check=True, capture_output=True, text=True, timeout=180
        ).stdout


def _quieten(settings):
    items = "".join(
        f'<item oor:path="{path}"><prop oor:name="{name}" oor:op="fuse"><value>{value}</value></prop></item>'
        for path, values in _QUIET.items()
        for name, value in values.items()
    )
    settings.write_text(settings.read_text("utf-8").replace("</oor:items>", f"{items}</oor:items>"), "utf-8")
