"""A wind alarm, such as an awning's: a contact that trips at a speed set on the device."""

import math
from typing import Annotated, ClassVar

from hal.board import Board
from hal.interfaces import Reading, Sensor
from hal.latest import GUST_S
from hal.sensors.wind_speeds import DEFAULT_STOW_M_S, Threshold
from hal.settings import Pin, SensorSettings, doc

_DEBOUNCE_S = 0.02


class ContactSettings(SensorSettings, frozen=True, kw_only=True):
    """A contact to ground. It knows no speed, so `wind.stow_m_s` has no effect."""

    roles: ClassVar[tuple[str, ...]] = ("wind",)

    pin: Annotated[Pin, doc("The contact's pin")]
    normally_closed: Annotated[bool, doc("Closed in calm, so that a cut wire stows the panel")] = (
        True
    )
    trips_m_s: Annotated[Threshold, doc("What the alarm is set to; only the rig uses it")] = (
        DEFAULT_STOW_M_S
    )

    def open(self, board: Board, role: str) -> Sensor:
        return _Alarm(self, board)


def alarm_reading(tripped: bool, at_s: float) -> Reading:
    """The reading of an alarm. A trip is an infinite speed, so that any threshold stows."""
    return Reading(math.inf if tripped else 0.0, at_s, alarm=tripped)


class _Alarm:
    """A wind alarm's contact as a sensor, which holds each trip for `GUST_S`."""

    def __init__(self, settings: ContactSettings, board: Board) -> None:
        self._clock = board.clock
        self._tripped_level = settings.normally_closed
        self._held_until_s = -math.inf
        self._pin = board.input(settings.pin, self._changed, debounce_s=_DEBOUNCE_S)

    def _changed(self) -> None:
        # Any edge means that it was tripped just before or just after, however briefly.
        self._held_until_s = self._clock.monotonic_s() + GUST_S
        self._clock.wake()

    def read(self) -> Reading:
        now_s = self._clock.monotonic_s()
        tripped = self._pin.is_high() == self._tripped_level
        return alarm_reading(tripped or now_s < self._held_until_s, now_s)
