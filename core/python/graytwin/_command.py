"""The `graytwin` command. Its children run this file as a script, which spares them the import of NumPy."""

import importlib
import os
import signal
import sys
from typing import NoReturn


def own_command() -> tuple[str, list[str]]:
    """How to start the command again. Isolated, so that no module is imported from a run's folder."""
    return sys.executable, ["-I", "-S", os.path.abspath(__file__)]


def library_folder() -> str:
    """Plugins here count as standing beside the command."""
    return os.path.dirname(sys.executable)


def main() -> NoReturn:
    # Python's own handler would wait for the command to return.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    native = importlib.import_module(f"{__package__}._native" if __package__ else "_native")
    sys.exit(native.main(["graytwin", *sys.argv[1:]], own_command(), library_folder()))


if __name__ == "__main__":
    sys.path.insert(0, os.path.dirname(__file__))
    main()
