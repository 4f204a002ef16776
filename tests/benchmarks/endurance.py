"""The whole service on a fast clock: a day's disk writes, and a year's memory with no broker.

Writes are counted for the whole device under BENCH_DIRECTORY (or the temporary folder), so give
it a file system that nothing else uses.
"""

import math
import os
import time
from datetime import datetime
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import patch

from hal.mock.clock import VirtualClock
from tests.benchmarks.footprint import resident_mb, scratch_with_broker
from tests.support.sim import config_for
from tracker.service import Service
from tracker.simulation.broker import free_port
from tracker.simulation.world import World
from tracker.spool.spool import RAM_VARIABLE
from tracker.weather import CloudyWeather

DAY_S = 86_400


def run_service(mount, state, mqtt, speed, days, each_day):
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
    service.run()


def written_mb(folder):
    """By the folder's device (NaN if it is no block device), and by this process."""
    os.sync()
    device = Path(folder).stat().st_dev
    stat = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat")
    sectors = int(stat.read_text().split()[6]) if stat.exists() else math.nan
    counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return sectors * 512 / 1e6, int(counts["write_bytes"]) / 1e6


def disk_writes(mount):
    with (
        scratch_with_broker() as (_, broker),
        TemporaryDirectory(dir=os.environ.get("BENCH_DIRECTORY")) as state,
        TemporaryDirectory(dir="/dev/shm") as ram,
        patch.dict(os.environ, {RAM_VARIABLE: ram}),
    ):
        marks = []
        run_service(
            mount, state, {"port": broker.port}, 1500, 1, lambda _: marks.append(written_mb(state))
        )
    device_mb, own_mb = (after - before for before, after in zip(*marks, strict=True))
    return (
        f"Writes a day, {mount}: {device_mb:.1f} MB at the device; {own_mb:.1f} MB by the process"
    )


def measure():
    yield from map(disk_writes, ("polar", "two_axis"))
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
