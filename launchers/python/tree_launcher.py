"""Starts the programs that lie inside this wheel's module, among their own files."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Callable

# Each command's path from the folder of this file. The default comes first.
PATHS: dict[str, str] = {}
# What comes before the user's arguments. `{dir}` is the folder of the binary.
LEADING: dict[str, list[str]] = {}


def find_binary(command: str | None = None) -> str:
    """Return the absolute path of a command's binary.

    `command` is needed only when the package has several.
    """
    command = command or next(iter(PATHS))
    if command not in PATHS:
        raise ValueError(f"no command {command!r}; there is {', '.join(PATHS)}")
    site = os.path.dirname(os.path.abspath(__file__))
    path = os.path.join(site, *PATHS[command].split("/"))
    if not os.path.isfile(path):
        raise FileNotFoundError(f"{path} is missing; install its package again")
    return path


def run(command: str | None = None) -> None:
    """Become a command."""
    command = command or next(iter(PATHS))
    try:
        binary = find_binary(command)
        folder = os.path.dirname(binary)
        leading = [word.replace("{dir}", folder) for word in LEADING[command]]
        arguments = [binary, *leading, *sys.argv[1:]]
        if sys.platform == "win32":
            import subprocess

            # The console sends Ctrl-C to the child too, which decides what it means.
            signal.signal(signal.SIGINT, lambda *_: None)
            sys.exit(subprocess.call(arguments))
        else:
            # Python ignores these two, and an ignored signal outlives exec.
            signal.signal(signal.SIGPIPE, signal.SIG_DFL)
            signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
            os.execv(arguments[0], arguments)
    except OSError as error:
        sys.exit(f"cannot start {command}: {error}")


def add_command(command: str, path: str, leading: list[str]) -> Callable[[], None]:
    """Return the entry point of a command."""
    PATHS[command] = path
    LEADING[command] = leading
    return lambda: run(command)
