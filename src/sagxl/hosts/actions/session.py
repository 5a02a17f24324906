"""The one action that is under way in a spreadsheet."""

import tempfile
from pathlib import Path

from sagxl.functions.declare import Result
from sagxl.hosts.actions import actions
from sagxl.hosts.actions.orders import CancelledError, Steps, say
from sagxl.problems import InputError
from sagxl.tables.cells import Grid


class Session:
    """Each method returns the next order, and never raises."""

    def __init__(self) -> None:
        self._steps: Steps[None] | None = None

    def start(self, name: str) -> Result:
        self.stop()
        self._steps = _in_own_folder(name)
        return self._next(None)

    def reply(self, grids: list[Grid]) -> Result:
        return self._next(grids)

    def stop(self) -> Result:
        steps, self._steps = self._steps, None
        if steps is not None:
            steps.close()
        return say("")

    def _next(self, grids: list[Grid] | None) -> Result:
        try:
            if self._steps is None:
                order = say("sagxl's engine was started again, so the work was lost. Try once more.", warn=True)
            else:
                order = next(self._steps) if grids is None else self._steps.send(grids)
        except CancelledError:
            order = say("")
        except InputError as error:
            order = say(str(error), warn=True)
        except OSError as error:
            order = say(f"The work could not be done: {error}.", warn=True)
        except Exception as error:
            order = say(f"sagxl failed ({type(error).__name__}: {error}). Please report it.", warn=True)
        if order[0][0] == "say":
            self.stop()
        return order


def _in_own_folder(name: str) -> Steps[None]:
    action = actions().get(name)
    if action is None or action.steps is None:
        yield say("This sagxl has no such action. Install it again, to bring its buttons up to date.", warn=True)
        return
    with tempfile.TemporaryDirectory(prefix="sagxl-", ignore_cleanup_errors=True) as folder:
        yield from action.steps(Path(folder))
