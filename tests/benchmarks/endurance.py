"""The whole service on a fast clock: a day's disk writes, and a year's memory with no broker.

Writes are counted on a loop device, which only root can mount.
"""

import math
import os
import time
from datetime import datetime
from statistics import median
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from unittest.mock import patch

from hal.mock.clock import VirtualClock
from tests.benchmarks.footprint import resident_mb, scratch_with_broker
from tests.support.card import WRITE_BACK_S, card_in, device_mb, write_back
from tests.support.sim import config_for
from tracker.service import Service
from tracker.simulation.broker import free_port
from tracker.simulation.world import World
from tracker.spool.spool import RAM_VARIABLE
from tracker.weather import CloudyWeather

DAY_S = 86_400


def run_service(mount, state, mqtt, speed, days, each_day, *, on_card=False, in_outage=False):
    mqtt = {"host": "127.0.0.1", **mqtt}
    config = config_for(mount, mqtt=mqtt, storage={"directory": state})
    clock = VirtualClock(datetime.fromisoformat("2026-06-21T00:00-07:00").timestamp(), speed)
    world = World(config, clock, CloudyWeather(config.site.observer(), 1))
    service = Service(config, clock, world.rig.open)

    def midnight():
        each_day(round(clock.now_s / DAY_S))
        if clock.now_s >= days * DAY_S:
            service.stop()
        return DAY_S

    def let_the_spool_keep_up():
        # It does in real time. Outrun, it fills its queue, and that would be measured as growth.
        time.sleep(0.01)
        return 3600

    clock.spawn("midnight", midnight)
    clock.spawn("pause", let_the_spool_keep_up)
    if on_card:
        clock.spawn("write-back", lambda: write_back(state) or WRITE_BACK_S)
    # Syncs follow the fast clock, unless that would outrun a broker's answers.
    spool_time = SimpleNamespace(monotonic=clock.monotonic_s) if in_outage else time
    with patch("tracker.spool.spool.time", spool_time):
        service.run()


def disk_writes(mount, broker_is_up):
    with (
        scratch_with_broker() as (folder, broker),
        card_in(folder) as card,
        TemporaryDirectory(dir="/dev/shm") as ram,
        patch.dict(os.environ, {RAM_VARIABLE: ram}),
    ):
        link = "up" if broker_is_up else "away"
        marks, mqtt = [], {"port": broker.port if broker_is_up else free_port()}
        run_service(
            mount,
            str(card),
            mqtt,
            1500,
            1,
            lambda _: marks.append(device_mb(card)),
            on_card=True,
            in_outage=not broker_is_up,
        )
    return f"Writes a day, {mount}, broker {link}: {marks[1] - marks[0]:.1f} MB"


def measure():
    if os.geteuid() == 0:
        yield from (disk_writes(m, up) for m in ("polar", "two_axis") for up in (True, False))
    else:
        yield "Writes a day: not counted, since only root can mount a loop device"
    sizes_mb = {}
    with TemporaryDirectory() as state:
        mqtt = {"port": free_port(), "interval_s": 60}
        run_service(
            "polar", state, mqtt, math.inf, 365, lambda day: sizes_mb.update({day: resident_mb()})
        )
    first, last = (median(sizes_mb[day + n] for n in range(30)) for day in (1, 336))
    yield (
        f"Resident memory with no broker: median {first:.1f} MB in the first month and "
        f"{last:.1f} MB in the twelfth; highest {max(sizes_mb.values()):.1f} MB"
    )
