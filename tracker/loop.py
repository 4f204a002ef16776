"""The control loop that `run`, `demo`, `simulate` and the tests all share."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from hal.interfaces import Clock, Hardware, TimeSource
from tracker.config import Config
from tracker.control.commands import Command, Result
from tracker.control.controller import Controller
from tracker.control.events import Event
from tracker.control.gate import TICK_S
from tracker.control.store import Store
from tracker.monitor import Monitor
from tracker.status import Record, Reporter

Reply = Callable[[Result], None]

_MAX_COMMANDS = 16
_MAX_EVENTS = 200
_LONGEST_SAMPLE_S = 60.0
_COAST_TO_REST_S = 3.0


class Outlets(NamedTuple):
    """Where the loop's output goes. None of these may block."""

    next_seq: Callable[[], int]
    status: Callable[[Record], None]
    event: Callable[[Record], None]
    summary: Callable[[Record], None] = lambda _: None
    """Gets each day's summary, once the day is over."""


def event_queue() -> deque[Event]:
    """A bounded queue that any thread may append to, for the loop to stamp and publish."""
    return deque(maxlen=_MAX_EVENTS)


class Loop:
    """Call `step`, sleep on the clock for as long as it says, and repeat; `close` at the end."""

    def __init__(
        self,
        config: Config,
        hardware: Hardware,
        clock: Clock,
        time_source: TimeSource,
        store: Store,
        outlets: Outlets,
        events: deque[Event] | None = None,
    ) -> None:
        self._events = event_queue() if events is None else events
        emit = self._events.append
        self.controller = Controller(config, hardware, clock, time_source, store, emit)
        self.monitor = Monitor(config, store, emit, outlets.summary)
        self.record: Record | None = None
        """The newest status record."""
        self._reporter = Reporter(config, self.controller, hardware.sensors)
        self._clock = clock
        self._outlets = outlets
        self._commands: deque[tuple[Command, Reply]] = deque()
        self._interval_s = config.mqtt.interval_s
        self._sample_at_s = self._record_at_s = clock.monotonic_s()
        self._reported: tuple[object, ...] = ()

    def submit(self, command: Command, reply: Reply) -> None:
        """Hand in a command from any thread. `reply` is called once, and must not block."""
        if len(self._commands) >= _MAX_COMMANDS:
            reply(Result(False, "Refused: too many commands are waiting."))
            return
        self._commands.append((command, reply))
        self._clock.wake()

    def step(self) -> float:
        """One pass. Returns the seconds until the next is due."""
        controller = self.controller
        began_s = self._clock.monotonic_s()
        due_s = controller.tick()
        if self._commands:
            # Judged on this tick's readings, and acted on before it is answered.
            command, reply = self._commands.popleft()
            result = controller.command(command)
            due_s = controller.tick()
            reply(result)
            due_s = 0.0 if self._commands else due_s
        now_s = self._clock.monotonic_s()
        state = (controller.mode, controller.rule, controller.faults)
        if now_s >= self._sample_at_s or state != self._reported:
            self._report(now_s, state != self._reported)
            self._reported = state
        self._publish_events(now_s)
        return min(began_s + due_s, self._sample_at_s) - self._clock.monotonic_s()

    def snapshot(self) -> Record:
        """A fresh status record. It is not published, so it takes no number of its own."""
        sample = self._reporter.sample(self._clock.monotonic_s())
        seq = self.record["seq"] if self.record else 0
        return self._reporter.record(seq, sample, self.monitor.observe(sample))

    def close(self) -> None:
        """Stop the motors first; then count the coasting, so that a restart needs no homing."""
        clock, controller = self._clock, self.controller
        controller.begin_stop()
        until_s = clock.monotonic_s() + _COAST_TO_REST_S
        controller.tick()
        while not controller.at_rest and clock.monotonic_s() < until_s:
            clock.wait(TICK_S)
            controller.tick()
        self.monitor.save()
        self._publish_events(clock.monotonic_s())
        while self._commands:
            self._commands.popleft()[1](Result(False, "Refused: the service is stopping."))

    def _report(self, now_s: float, changed: bool) -> None:
        sample = self._reporter.sample(now_s)
        comparison = self.monitor.observe(sample)
        self.controller.prefer(self.monitor.preferred_pose)
        if changed or now_s >= self._record_at_s:
            self.record = self._reporter.record(self._outlets.next_seq(), sample, comparison)
            self._outlets.status(self.record)
            self._record_at_s = _next_multiple(now_s, self._interval_s)
        self._sample_at_s = min(self._record_at_s, now_s + _LONGEST_SAMPLE_S)

    def _publish_events(self, now_s: float) -> None:
        while self._events:
            event = self._events.popleft()
            self._outlets.event({"time": self._reporter.time(now_s), **event._asdict()})


def _next_multiple(now_s: float, interval_s: float) -> float:
    return ((now_s + 1e-6) // interval_s + 1) * interval_s - 1e-7
