"""Calibration against the real controller on the rig: a link, and an owner who reads a shadow."""

import math
from datetime import datetime, timedelta
from random import Random

import numpy as np
from msgspec.structs import replace

from tests.support.sim import begin, config_for, midnight
from tracker.calibration.jog import sight_by_eye
from tracker.calibration.remote_control import RemoteControl
from tracker.control.commands import parse_command
from tracker.solar import incidence_deg

GOLDEN, ADELAIDE = (39.74, -105.18), (-34.93, 138.6)
PIN_MM = 200
EYE_ERROR_DEG = 0.1
PLANTED = {"heading_deg": 5.0, "lean_north_deg": 1.2, "lean_east_deg": -1.6}


def planted(mount="two_axis", site=GOLDEN, true=PLANTED, **tables):
    """A config that believes in a true mount, on a rig that is not."""
    return config_for(mount, site, rig={"alignment": true}, **tables)


def at_hour(config, date, hour):
    """ISO 8601 for an hour of local mean time."""
    longitude_deg = config.site.longitude_deg
    hours = hour + round(longitude_deg / 15) - longitude_deg / 15
    time = datetime.fromisoformat(midnight(date, longitude_deg)) + timedelta(hours=hours)
    return time.replace(microsecond=0).isoformat()


class SimulatedLink:
    """A `TrackerConnection` to a simulation, which has homed by `hour` and is tracking."""

    def __init__(self, config, date, hour, incidents=(), **options):
        start = at_hour(config, date, hour - 0.5)
        later = [{**incident, "at": incident["at"] + 30} for incident in incidents]
        self.simulation = simulation = begin(config, start, 48, later, **options)
        self.world = simulation.world
        self.sent = []
        simulation.run_until(1800)

    def status(self):
        return self.simulation.computer.loop.snapshot()

    def send(self, text):
        self.sent.append(text)
        results = []
        self.simulation.computer.submit(parse_command(text), results.append)
        self.simulation.run_until(self.monotonic_s() + 0.01)
        return results[0]

    def wait(self, seconds):
        if seconds > 0:
            self.simulation.run_until(self.monotonic_s() + seconds)

    def monotonic_s(self):
        return self.simulation.clock.now_s

    def off_sun_deg(self):
        """The true angle between the panel's normal and the sun."""
        world = self.world
        return incidence_deg(world.now()[1], *world.mount.panel(world.rig.true_pose()))


class Script:
    """A `Console` that types these lines, a few seconds apart. A callable is run instead."""

    def __init__(self, connection, lines):
        self.said = []
        self.say = self.prompt = self.said.append
        self._connection = connection
        self._lines = iter(lines)

    def poll(self, timeout_s):
        self._connection.wait(2.0)
        line = next(self._lines, None)
        return line() if callable(line) else line


def by_eye(config, connection, random, pin_mm=None):
    """One sighting through the jog prompt, by an owner who misreads the shadow a little."""
    sightings, world = [], connection.world
    misread_deg = [random.gauss(0, EYE_ERROR_DEG) for _ in range(2)]

    def jog_deg(index):
        pose = world.rig.true_pose()
        wanted = world.mount.facing(_toward(world.now()[1]), pose)
        leverage = world.mount.leverage(pose, index)
        return wanted[index] + misread_deg[index] / leverage - pose[index], leverage

    def mark():
        if pin_mm is None:
            return "mark"
        shadow_deg = _shadow_deg(world) + misread_deg[1]
        return f"mark {pin_mm * math.tan(math.radians(shadow_deg)):.1f}"

    def lines():
        yield f"{world.mount.axes[0]} +0"
        for _ in range(10):
            jogged = False
            for index, axis in enumerate(config.axes):
                by_deg, leverage = jog_deg(index)
                if abs(by_deg) * leverage > EYE_ERROR_DEG:
                    jogged = True
                    yield f"{axis} {by_deg:+.2f}"
            if not jogged:
                break
        yield from (mark, "done")

    with RemoteControl(config, connection) as remote:
        sight_by_eye(
            remote, Script(connection, lines()), lambda s: sightings.append(s) or 1, pin_mm
        )
    return sightings


def day_by_eye(config, date, hours, seed, pin_mm=None):
    connection, random = SimulatedLink(config, date, hours[0], seed=seed), Random(f"{seed} {date}")
    sightings = []
    for hour in hours:
        connection.wait(1800 + (hour - hours[0]) * 3600 - connection.monotonic_s())
        sightings += by_eye(config, connection, random, pin_mm)
    return sightings


def tracking_errors_deg(config, alignment, dates, seed=0, hours=range(7, 18)):
    """The rig's true pose against the best that it could take, each hour, tracking finely."""
    tracking = replace(config.tracking, step_deg=0.05)
    config, errors_deg = replace(config, alignment=alignment, tracking=tracking), []
    for date in dates:
        connection = SimulatedLink(config, date, hours[0], seed=seed)
        for hour in hours:
            # Standing still between the samples spares thousands of moves.
            connection.send("stop")
            connection.wait(1800 + (hour - hours[0]) * 3600 - connection.monotonic_s())
            connection.send("track")
            connection.wait(300)
            if connection.world.now()[1].altitude_deg > 5:
                errors_deg.append(
                    connection.simulation.pointing_error_deg(connection.world.rig.true_pose())
                )
    return np.array(errors_deg)


def _toward(sun):
    return 90 - sun.altitude_deg, sun.azimuth_deg


def _vector(tilt_deg, azimuth_deg):
    tilt, azimuth = np.radians([tilt_deg, azimuth_deg])
    return np.array([np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)])


def _shadow_deg(world):
    """The pin's shadow on a polar mount, counted positive toward the south."""
    (rotation_deg,) = world.rig.true_pose()
    east, normal, west = (_vector(*world.mount.panel((rotation_deg + d,))) for d in (-1, 0, 1))
    south = np.cross(normal, west - east)
    sun = _vector(*_toward(world.now()[1]))
    return math.degrees(math.atan2(-sun @ south / np.linalg.norm(south), sun @ normal))
