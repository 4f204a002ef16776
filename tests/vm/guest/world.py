"""A check's view of the world outside the Pi: the truth, which the product is never told."""

import json
import math
import socket
import time
from types import SimpleNamespace

from . import actuator, pins
from .agent import CUT_POWER
from .board import ADDRESS
from .shell import wait_for

LONGITUDE_DEG = -105.18  # As in docs/install.md.


def truth(**settings):
    """Changes `wind_m_s` or the motor's `speed_mm_s`, if given, and tells how things stand."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.bind("")
        channel.settimeout(5)
        channel.sendto(json.dumps(settings).encode(), ADDRESS)
        return SimpleNamespace(**json.loads(channel.recv(1024)))


def reset():
    truth(wind_m_s=0, speed_mm_s=actuator.SPEED_MM_S)
    press_emergency_stop(False)


def press_emergency_stop(pressed):
    pins.drive(pins.EMERGENCY_STOP, pressed)


def angle_deg():
    return truth().angle_deg


def is_still():
    return pins.motor_is_off() and not truth().speed_mm_s


def wait_for_full_speed():
    fast_mm_s = 0.95 * actuator.SPEED_MM_S
    wait_for("full speed", lambda: abs(truth().speed_mm_s) > fast_mm_s, 15, 0.1)


def off_the_sun_deg():
    """A polar mount's ideal angle is the hour angle. This almanac formula is good to 0.02°."""
    now = truth()
    days = now.utc_s / 86400 - 10957.5
    anomaly = math.radians(357.528 + 0.9856003 * days)
    mean_deg = 280.460 + 0.9856474 * days
    longitude = math.radians(mean_deg + 1.915 * math.sin(anomaly) + 0.020 * math.sin(2 * anomaly))
    ascension = math.atan2(
        math.cos(math.radians(23.436)) * math.sin(longitude), math.cos(longitude)
    )
    hour_angle_deg = 360 * days + mean_deg + LONGITUDE_DEG - math.degrees(ascension)
    return abs((now.angle_deg - hour_angle_deg + 180) % 360 - 180)


def cut_power():
    print(CUT_POWER, flush=True)
    time.sleep(60)
    raise AssertionError("the host did not cut the power")
