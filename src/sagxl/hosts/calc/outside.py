"""Runs our scripts in the system's Python, for a LibreOffice whose own Python has been misled by the PATH.

`sagxl install --calc` puts it in the user's profile, beside them. Basic starts it with the name of a pipe, and
then calls their entries over that pipe as it would call them inside LibreOffice.
"""

from __future__ import annotations

import importlib
import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

_CONNECT_WITHIN_S = 30.0
# Nothing here is a macro for LibreOffice to list.
g_exportedScripts = ()


def start(pipe: str) -> None:
    """Basic waits for this process, so the listening is left to another."""
    command = [sys.executable, "-I", "-B", __file__, pipe, "--listen"]
    quiet = subprocess.DEVNULL
    listener: Any = subprocess.Popen(command, stdin=quiet, stdout=subprocess.PIPE, stderr=quiet, cwd="/")
    listener.stdout.readline()


def listen(pipe: str) -> None:
    """Serve the one LibreOffice that connects, until it ends."""
    sys.path.insert(0, str(Path(__file__).parent))
    uno, helper = map(importlib.import_module, ("uno", "unohelper"))
    ended = threading.Event()

    def implementation(interface: str, **methods: Any) -> Any:
        members = {name: staticmethod(method) for name, method in methods.items()}
        return type("Sagxl", (helper.Base, uno.getClass(f"com.sun.star.{interface}")), members)()

    def script(entry: str) -> Any:
        module, name = entry.split(".py$")
        function = getattr(importlib.import_module(module), name)
        return implementation("script.provider.XScript", invoke=lambda given, *_: (function(*given), (), ()))

    context = uno.getComponentContext()
    acceptor, bridges = (
        context.ServiceManager.createInstanceWithContext(f"com.sun.star.{name}", context)
        for name in ("connection.Acceptor", "bridge.BridgeFactory")
    )
    patience = threading.Timer(_CONNECT_WITHIN_S, acceptor.stopAccepting)
    patience.start()
    # Only this user may open the pipe.
    usual = os.umask(0o077)
    print("listening", flush=True)
    connection = acceptor.accept(f"pipe,name={pipe}")
    os.umask(usual)
    patience.cancel()
    acceptor.stopAccepting()
    if connection is not None:
        link = bridges.createBridge(
            "", "urp", connection, implementation("bridge.XInstanceProvider", getInstance=script)
        )
        link.addEventListener(implementation("lang.XEventListener", disposing=lambda _: ended.set()))
        ended.wait()
    # UNO's own threads would keep the process alive.
    os._exit(0)


if __name__ == "__main__":
    (listen if "--listen" in sys.argv else start)(sys.argv[1])
