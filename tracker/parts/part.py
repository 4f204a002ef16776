"""What does not bear on motion may fail without ending the loop. Only control itself is fatal."""

import logging
import math
import threading
import traceback
from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

from hal.interfaces import Clock
from tracker.control.events import Emit, Event
from tracker.errors import TrackerError

log = logging.getLogger(__name__)

R = TypeVar("R")
Args = TypeVarTuple("Args")

FIRST_REST_S = 5.0  # As long as systemd waits to restart the whole service.
LONGEST_REST_S = 60.0  # The longest that `send lock` may stay out of reach once all is mended.
_FORGIVEN_S = 600.0
_MAX_PROBLEM_LENGTH = 500

# Each part, with what the owner loses while it is off.
PARTS = {
    "monitoring": "Expected light, the diagnosis, the day's totals and diffuse mode are off.",
    "status": "No status records are made, and diffuse mode is off.",
    "events": "An event or a daily summary was lost.",
    "replies": "A command went unanswered.",
    "snapshot": "The status command gets no record.",
    "socket": "The status and send commands cannot reach the tracker.",
    "mqtt": "MQTT is off, and any sensor on it is silent: with no wind readings the panel stows, "
    "and with no temperature it does not stow for cold.",
    "mqtt_message": "An incoming MQTT message was lost.",
    "telemetry": "Status records are not published, and events are not spooled.",
    "poa_sensor": "The poa sensor is off.",
    "ghi_sensor": "The ghi sensor is off.",
    "dni_sensor": "The dni sensor is off.",
    "power_sensor": "The power sensor is off.",
    "power_link": "The power sensor's own MQTT connection is off.",
    "temperature_sensor": "The temperature sensor is off.",
    "timezone": "Times and days follow the longitude's whole hour.",
    "horizon": "The skyline is ignored, so direct light is expected from behind it.",
    "rig": "The [rig] table is ignored.",
}


class Part:
    """A piece of the service that an exception switches off for a rest. Safe from any thread.

    It raises `<name>_failed`, and `<name>_recovered` if it works as long after a rest as the rest
    lasted. So one that starts, only to fail again, is never said to work.
    """

    def __init__(self, name: str, clock: Clock, emit: Emit) -> None:
        self.name = name
        self.problem: str | None = None
        """Why it is off; None while it works."""
        self.retry_at_s = self.proven_at_s = -math.inf
        self._clock = clock
        self._emit = emit
        self._rest_s = 0.0
        self._logged: set[object] = set()
        self._lock = threading.Lock()

    @property
    def is_resting(self) -> bool:
        return self.problem is not None and self._clock.monotonic_s() < self.retry_at_s

    def run(self, work: Callable[[*Args], R], *args: *Args) -> R | None:
        """The result of the work; None if it fails, or if the part is resting."""
        return None if self.is_resting else self.attempt(work, *args)

    def attempt(self, work: Callable[[*Args], R], *args: *Args) -> R | None:
        """As `run`, but in a rest too: for work that comes only once, such as an answer."""
        try:
            result = work(*args)
        except Exception as error:
            self.fail(error)
            return None
        if self.problem:
            self.succeed()
        return result

    def succeed(self) -> None:
        """Note that the part has just worked."""
        with self._lock:
            if self.problem and self._clock.monotonic_s() >= self.proven_at_s:
                self.problem = None
                self._logged.clear()
                self._tell("recovered", "info", f"The part named {self.name} works again.")

    def fail(self, error: BaseException, *, for_good: bool = False) -> None:
        """Switch the part off: for a rest, or until the service is restarted."""
        with self._lock:
            problem = self._describe(error)
            if self.is_resting and not for_good:
                return
            now_s, was_on = self._clock.monotonic_s(), self.problem is None
            again = now_s - self.retry_at_s < _FORGIVEN_S
            self._rest_s = min(2 * self._rest_s, LONGEST_REST_S) if again else FIRST_REST_S
            self.retry_at_s = math.inf if for_good else now_s + self._rest_s
            self.proven_at_s = self.retry_at_s + self._rest_s
            self.problem = problem
            if was_on or for_good:
                cure = "Mend it and restart the service" if for_good else "It will be tried again"
                message = f"{PARTS[self.name]} Cause: {problem}. The controller goes on. {cure}."
                self._tell("failed", "error", message)

    def _describe(self, error: BaseException) -> str:
        """One line for the owner. A bug also gets its traceback logged, once for each place."""
        text = str(error)[:_MAX_PROBLEM_LENGTH].rstrip(".")
        if isinstance(error, TrackerError):
            return text
        lines = [(frame.f_code, line) for frame, line in traceback.walk_tb(error.__traceback__)]
        place = (type(error), *lines[-1:])
        if place not in self._logged:
            self._logged.add(place)
            log.error("The part named %s failed", self.name, exc_info=error)
        return f"{type(error).__name__}: {text}".removesuffix(": ")

    def _tell(self, change: str, severity: str, message: str) -> None:
        self._emit(Event(f"{self.name}_{change}", severity, message))
        self._clock.wake()


class Parts(dict[str, Part]):
    """Every part of one service, by name."""

    def __init__(self, clock: Clock, emit: Emit) -> None:
        super().__init__({name: Part(name, clock, emit) for name in PARTS})

    def problems(self) -> dict[str, str]:
        """Why each part that is off is off."""
        return {name: problem for name, part in self.items() if (problem := part.problem)}
