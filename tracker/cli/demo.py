"""`solar-tracker demo`."""

import math

import click

from tracker.errors import InputError
from tracker.system.extras import require_extra


@click.command("demo")
@click.option(
    "--speed",
    type=click.FloatRange(1, 100_000),
    default=300.0,
    show_default=True,
    help="Simulated seconds in each real one. Nights pass five times as fast.",
)
@click.option(
    "--port", type=click.IntRange(0, 65_535), default=0, help="The dashboard's port; else any."
)
@click.option(
    "--duration",
    "duration_s",
    metavar="SECONDS",
    type=click.FloatRange(0, min_open=True),
    default=math.inf,
    help="Stop after this long, instead of at Ctrl-C.",
)
def command(speed: float, port: int, duration_s: float) -> None:
    """Run two simulated trackers, a broker and the dashboard on a fast clock."""
    if math.isnan(speed) or math.isnan(duration_s):
        raise InputError("--speed and --duration must be numbers, not nan")
    require_extra("demo", "aiohttp", "uplot", "amqtt")
    from tracker.demo import run_demo

    run_demo(speed, port, duration_s, click.echo)
