"""`solar-tracker install`."""

from pathlib import Path

import click

from tracker.cli._options import FILE
from tracker.errors import TrackerError
from tracker.system.install import CONFIG, USER, Installation


@click.command("install")
@click.option(
    "-c", "--config", "source", type=FILE, help=f"Copied to {CONFIG}, unless that exists."
)
@click.option("--dashboard", is_flag=True, help="Also install the dashboard's unit.")
@click.option("--watchdog", is_flag=True, help="Have the hardware watchdog restart a frozen Pi.")
@click.option("--dry-run", is_flag=True, help="Show the steps, and change nothing.")
@click.option(
    "--root",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write the files under this folder, such as a mounted image, and run nothing.",
)
def command(
    source: Path | None, dashboard: bool, watchdog: bool, dry_run: bool, root: Path | None
) -> None:
    """Set up the service's user, config and systemd unit.

    It is safe to run again, as after an upgrade. It starts nothing, since a tracker must be
    commissioned before it moves by itself.
    """
    installation = Installation(source, dashboard, root, watchdog)
    if not dry_run:
        installation.check()
    for step in installation.steps:
        try:
            if step.act and not dry_run:
                step.act()
        except OSError as error:
            raise TrackerError(f"cannot {step.words}: {error.strerror or error}") from None
        click.echo(f"Would {step.words}" if dry_run else step.words[0].upper() + step.words[1:])
    for note in installation.notes:
        click.echo(f"Note: {note}")
    if dry_run:
        click.echo("Nothing was changed.")
        return
    units = "solar-tracker solar-tracker-dashboard" if dashboard else "solar-tracker"
    click.echo(
        "\nNothing was started. For a new tracker:\n"
        f"  sudo solar-tracker commission -c {CONFIG}\n"
        f"  sudo systemctl enable --now {units}\n"
        f"  sudo usermod -aG {USER} $USER    # status and send without sudo\n"
        "After an upgrade:\n"
        f"  sudo systemctl restart {units}"
    )
