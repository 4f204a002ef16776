"""`solar-tracker demo`."""

import click

from tracker.simulation.demo import run_demo


@click.command("demo")
@click.option(
    "--speed",
    type=click.FloatRange(1, 100_000),
    default=2000.0,
    show_default=True,
    help="Simulated seconds in each real one.",
)
def command(speed: float) -> None:
    """Run a simulated tracker and a broker through a fast day."""
    run_demo(speed, click.echo)
