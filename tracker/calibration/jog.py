"""Sightings by eye: the owner jogs the panel until a pin on it casts no shadow."""

import math
import re
from collections.abc import Callable
from typing import Protocol

from tracker.calibration.remote_control import RemoteControl, time_of
from tracker.calibration.sightings import Sighting
from tracker.config import Config
from tracker.errors import InputError
from tracker.presentation.compass import compass_point
from tracker.status import Status

_LONGEST_JOG_DEG = 20.0
_LOWEST_SUN_DEG = 5.0  # Lower down, refraction varies with the weather.
_AT_LIMIT_DEG = 0.2
_UNDER_WAY_DEG = 5.0
_POLL_S = 0.5
_IDLE_S = 1800.0
_NUMBER = r"\d+\.?\d*|\.\d+"
_JOG = re.compile(rf"(?!m)([a-z]*)\s*([+-])\s*({_NUMBER})")
_MARK = re.compile(rf"(?:m|mark)(?:\s+([+-]?(?:{_NUMBER})))?")


class Console(Protocol):
    """The owner's terminal."""

    def say(self, text: str) -> None:
        """Print a paragraph."""

    def prompt(self, text: str) -> None:
        """Ask for a line."""

    def poll(self, timeout_s: float) -> str | None:
        """The line that is typed within this time, if any."""


def sight_by_eye(
    remote: RemoteControl, console: Console, store: Callable[[Sighting], int], pin_mm: float | None
) -> None:
    """Take the owner's jogs and marks until `done`."""
    status = remote.look()
    if math.dist(remote.pose(status), remote.pose(status, "_setpoint_deg")) > _UNDER_WAY_DEG:
        console.say("Waiting for the panel to reach the sun.")
        status = remote.settle()
    console.say(_instructions(remote.config, pin_mm))
    marked = False
    while True:
        angles = zip(remote.config.axes, remote.pose(status), strict=True)
        console.prompt(", ".join(f"{axis} {angle_deg:.2f}°" for axis, angle_deg in angles) + " >")
        line = _next_line(remote, console).lower().replace(",", ".").replace("−", "-").rstrip("°")
        status = remote.look()
        try:
            if line in ("done", "q", "quit"):
                return
            if jog := _JOG.fullmatch(line):
                status, marked = _jog(remote, status, jog[1], float(jog[2] + jog[3])), False
            elif mark := _MARK.fullmatch(line):
                if marked:
                    raise InputError("This pose is marked already. Jog before you mark again.")
                sighting = _mark(remote, status, _shadow_deg(mark[1], pin_mm))
                console.say(f"Sighting {store(sighting)} is stored.")
                marked = True
            elif line:
                console.say(_commands(remote.config, pin_mm))
        except InputError as error:
            console.say(str(error))


def _next_line(remote: RemoteControl, console: Console) -> str:
    """Keep watch meanwhile, so that the owner hears of a stow at once."""
    until_s = remote.connection.monotonic_s() + _IDLE_S
    while remote.connection.monotonic_s() < until_s:
        if (line := console.poll(_POLL_S)) is not None:
            return line
        remote.hold(0.0)
    console.say(f"\nNothing was typed for {_IDLE_S / 60:g} min.")
    return "done"


def _jog(remote: RemoteControl, status: Status, word: str, by_deg: float) -> Status:
    axes = remote.config.axes
    named = [axis for axis in axes if axis.startswith(word)]
    if len(named) != 1:
        raise InputError(f"Name an axis first: {' or '.join(axes)}.")
    if abs(by_deg) > _LONGEST_JOG_DEG:
        raise InputError(f"One jog is at most {_LONGEST_JOG_DEG:g}°.")
    # From the last target, so that jogs too small to start the motor add up.
    pose = dict(zip(axes, remote.target or remote.pose(status), strict=True))
    name, axis = named[0], axes[named[0]]
    pose[name] = min(max(pose[name], axis.min_deg), axis.max_deg) + by_deg
    if not axis.min_deg <= pose[name] <= axis.max_deg:
        raise InputError(f"The {name} axis goes from {axis.min_deg:g}° to {axis.max_deg:g}°.")
    return remote.move(tuple(pose.values()))


def _mark(remote: RemoteControl, status: Status, shadow_deg: float | None) -> Sighting:
    if remote.target is None:
        raise InputError("The panel is still tracking. Jog it first; +0 holds it where it is.")
    if (status.sun_altitude_deg or 0.0) < _LOWEST_SUN_DEG:
        raise InputError(f"The sun must be at least {_LOWEST_SUN_DEG:g}° up.")
    angles_deg = dict(zip(remote.config.axes, remote.pose(status), strict=True))
    for name, axis in remote.config.axes.items():
        if min(angles_deg[name] - axis.min_deg, axis.max_deg - angles_deg[name]) < _AT_LIMIT_DEG:
            raise InputError(
                f"The {name} axis is at its limit. Come back when the sun is in reach."
            )
    return Sighting(time_of(status), angles_deg, shadow_deg=shadow_deg)


def _shadow_deg(length: str | None, pin_mm: float | None) -> float | None:
    if length is None:
        return None
    if pin_mm is None:
        raise InputError("A shadow's length is for one-axis mounts, and needs --pin-mm.")
    return round(math.degrees(math.atan2(float(length), pin_mm)), 3)


def _instructions(config: Config, pin_mm: float | None) -> str:
    aim = "Jog until the pin casts no shadow, then mark."
    if len(config.axes) == 1:
        aim = (
            "One axis cannot remove the shadow. Jog until it is shortest and falls to neither "
            "side, in line with the axis, then mark."
        )
        if pin_mm is None:
            aim += " With --pin-mm you can give its length too, and one day then does for all year."
    return (
        f"Stand a pin square to the panel, and keep clear: wind can stow it at any moment.\n{aim}\n"
        f"{_commands(config, pin_mm)}"
    )


def _commands(config: Config, pin_mm: float | None) -> str:
    lines = {
        f"{axis} +0.5": f"jog by + or - degrees; {axis[0]}-2 works too" for axis in config.axes
    }
    lines["mark"] = "store a sighting"
    if pin_mm is not None:
        lines["mark 41.5"] = (
            f"with the shadow's length in mm, negative unless it points {_way(config)}"
        )
    lines["done"] = "resume tracking, and fit"
    return "\n".join(f"  {words:<18}{meaning}" for words, meaning in lines.items())


def _way(config: Config) -> str:
    """Where a positive shadow points: away from the pole of the axis."""
    if config.mount.type == "vertical_axis":
        return "down"
    if config.mount.type == "polar":
        return "south"
    geometry = config.mount.geometry(config.site.latitude_deg)
    return compass_point(geometry.axis_azimuth_deg + 180)
