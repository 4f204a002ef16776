"""The group of commands, with their exit codes and their log."""

import logging
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

import click

from hal.interfaces import HardwareError
from tracker.errors import InputError, TrackerError
from tracker.system.logs import mark_priorities, stderr_is_journal


class _Commands(click.Group):
    """The group of commands. It imports each on demand, and turns errors into exit codes."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
        return sorted(name.replace("_", "-") for name in names if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(
            f"{__package__}.{cmd_name.replace('-', '_')}"
        ).command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        mark_priorities()
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (TrackerError, HardwareError, OSError) as error:
            failure = click.ClickException(str(error))
            failure.exit_code = 2 if isinstance(error, InputError) else 1  # type: ignore[misc]
            if stderr_is_journal():
                logging.getLogger(__name__).error("%s", error)
                ctx.exit(failure.exit_code)
            raise failure from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="solar-tracker")
def group() -> None:
    """A solar tracker controller for the Raspberry Pi."""


def run(args: Sequence[str] | None) -> NoReturn:
    # Nothing here multiplies large matrices, and each BLAS thread costs memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(format=f"{stamp}%(levelname)s %(message)s", stream=sys.stderr)
    for package in ("tracker", "hal"):
        logging.getLogger(package).setLevel(logging.INFO)
    group.main(args, prog_name="solar-tracker")
