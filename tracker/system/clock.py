"""The time source that a config asks for."""

from hal.interfaces import Clock
from hal.timesources import SystemTime, gps_time, ntp_time, rtc_time
from tracker.config import Config
from tracker.config.schema import DEFAULT_TIME_SOURCE, MOCK_TIME_SOURCE


def open_time_source(config: Config, clock: Clock) -> SystemTime:
    """The caller closes it."""
    settings, real = config.clock, config.hardware.backend == "gpio"
    name = settings.source or (DEFAULT_TIME_SOURCE if real else MOCK_TIME_SOURCE)
    match name:
        case "ntp":
            source = ntp_time(clock)
        case "rtc":
            source = rtc_time(clock, settings.rtc_device)
        case "gps":
            source = gps_time(clock, settings.gpsd_host, settings.gpsd_port)
        case _:
            source = SystemTime(clock)
    # What one source vouched for must not be taken over by another after a restart.
    source.boot_id = source.boot_id and f"{source.boot_id} {name}"
    return source
