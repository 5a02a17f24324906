"""A model is a script, so it runs in a process of its own, with a time limit."""

import importlib.util
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from sagxl.importers.opendss.circuit import Circuit
from sagxl.problems import InputError, Problem


def run_model(path: Path, time_limit_s: float) -> Circuit:
    if importlib.util.find_spec("opendssdirect") is None:
        what = "reading an OpenDSS model needs the package opendssdirect.py, which is not installed"
        raise InputError(Problem("", what, f'install it with: "{sys.executable}" -m pip install opendssdirect.py'))
    if not path.is_file():
        raise InputError(Problem(str(path), "there is no such file", "give the model's master .dss file"))
    with tempfile.TemporaryDirectory(prefix="sagxl-", ignore_cleanup_errors=True) as scratch:
        answer = Path(scratch, "circuit")
        # -E and -P keep the environment and the model's folder off the import path.
        command = [sys.executable, "-E", "-P", "-m", f"{__package__}.child", str(path.resolve()), str(answer)]
        try:
            done = subprocess.run(
                command, cwd=scratch, stdin=subprocess.DEVNULL, capture_output=True, timeout=time_limit_s
            )
        except subprocess.TimeoutExpired:
            what = f"the model was still running after {time_limit_s:g} s, and was stopped"
            remedy = "take any daily or yearly simulation out of it, or allow more time with --time-limit"
            raise InputError(Problem(path.name, what, remedy)) from None
        if done.returncode or not answer.is_file():
            last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:300].rstrip(".")
            what = f"OpenDSS stopped while reading the model ({last_words or f'exit code {done.returncode}'})"
            raise InputError(Problem(path.name, what, "check that OpenDSS itself runs and solves it"))
        result: Circuit | InputError = pickle.loads(answer.read_bytes())
    if isinstance(result, InputError):
        raise result
    return result
