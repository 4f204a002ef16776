"""Things that a valid config allows but that its owner probably does not want."""

from collections.abc import Iterator
from datetime import UTC, datetime

from tracker.config.schema import Config


def advice(config: Config) -> Iterator[str]:
    """One sentence for each."""
    if config.hardware.backend is None:
        yield 'hardware.backend is not set: `simulate` works, but `run` needs "gpio" or "mock".'
    if config.hardware.backend == "gpio":
        if "wind" not in config.sensors:
            yield "there is no [sensors.wind], so the panel will not stow for wind by itself."
        if config.clock.source == "system":
            yield 'clock.source = "system" trusts a clock that is late after every power cut.'
    if config.tracking.diffuse and not {"ghi", "poa"} & set(config.sensors):
        yield "tracking.diffuse has no effect without [sensors.ghi] or [sensors.poa]."
    offset = config.site.zone().utcoffset(datetime(2026, 1, 1, tzinfo=UTC))
    hours = offset.total_seconds() / 3600 if offset else 0.0
    apart_h = abs((hours - config.site.longitude_deg / 15 + 12) % 24 - 12)
    if apart_h > 4 and hours:
        yield (
            f"site.timezone is {apart_h:.0f} h from the sun's time at longitude_deg = "
            f"{config.site.longitude_deg:g}. Longitude is negative in the Americas."
        )
