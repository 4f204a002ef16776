"""The command line. Each module here without a leading underscore is one command."""

import sys
from collections.abc import Sequence
from typing import NoReturn


def main(args: Sequence[str] | None = None) -> NoReturn:
    """Run a command. Exits with 0 for success, 1 for a failure and 2 for bad input."""
    match list(sys.argv[1:] if args is None else args):
        case ["outputs-off", "-c" | "--config", config_path]:
            # A motor may be running, so this comes before click and the config are loaded.
            from tracker.cli._noted_pins import switch_off_and_exit_if_done

            switch_off_and_exit_if_done(config_path)
    from tracker.cli._group import run

    run(args)
