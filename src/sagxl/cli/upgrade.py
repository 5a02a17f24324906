"""`sagxl upgrade`."""

from sagxl.console import Commands


def add_commands(commands: Commands) -> None:
    pass
