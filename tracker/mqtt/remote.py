"""The command topic: who may ask, how often, and what they are told."""

import logging
import math
import threading
import time
from collections.abc import Callable
from functools import partial

from tracker.control.commands import Command, CommandError, CommandId, Result, parse_command
from tracker.loop import Reply
from tracker.mqtt.payloads import encode

log = logging.getLogger(__name__)

Submit = Callable[[Command, Reply], None]

COMMAND_BURST = 20
REFUSAL_BURST = 60
PER_S = 4.0
# With the six protective commands on top, these stay below what the loop's queue holds.
_MAX_UNANSWERED = 8
_PROTECTIVE = ("stop", "stow", "lock")
_RELEASE_S = 0.25
_TALLY_S = 1.0

_OFF = "commands are off. Set mqtt.commands = true to allow them"
_RETAINED = "the command is retained, so it may be old. Publish it without the retain flag"
_FLOOD = f"too many commands. The limit is {PER_S:g} a second"


class _Allowance:
    """A token bucket."""

    def __init__(self, burst: int) -> None:
        self._burst = burst
        self._tokens = float(burst)
        self._at_s = -math.inf

    def take(self, now_s: float) -> bool:
        self._tokens = min(self._tokens + (now_s - self._at_s) * PER_S, self._burst)
        self._at_s = now_s
        if self._tokens < 1:
            return False
        self._tokens -= 1
        return True


class Remote:
    """`receive` and `tend` belong to the link's thread; results may come from any.

    A protective command is never refused for flooding. It is held for a moment, and only a newer
    one of its own kind can replace it.
    """

    def __init__(
        self,
        submit: Submit | None,
        publish: Callable[[bytes], None],
        monotonic_s: Callable[[], float] = time.monotonic,
    ) -> None:
        """`submit` is None while commands are off."""
        self._submit = submit
        self._publish = publish
        self._monotonic_s = monotonic_s
        self._commands = _Allowance(COMMAND_BURST)
        self._refusals = _Allowance(REFUSAL_BURST)
        self._held: dict[tuple[str, str], Command] = {}
        self._unanswered = 0
        self._untold = 0
        self._release_at_s = self._tally_at_s = -math.inf
        self._lock = threading.Lock()

    def receive(self, payload: bytes, retained: bool) -> None:
        if not payload:
            return  # Someone is clearing a retained command.
        barred = _OFF if self._submit is None else _RETAINED if retained else None
        try:
            command = parse_command(payload)
        except CommandError as error:
            self._refuse(barred or str(error), error.id)
            return
        if barred:
            self._refuse(barred, command.id)
        elif self._may_pass():
            self._hand_in(command)
        elif command.action in _PROTECTIVE:
            if (older := self._held.pop((command.action, command.kind), None)) is not None:
                self._refuse(f"{_FLOOD}; a newer {command.action} took its place", older.id)
            self._held[command.action, command.kind] = command
        else:
            self._refuse(_FLOOD, command.id)

    def tend(self, now_s: float) -> float:
        """Hand in held commands and own up to unanswered ones. Returns when to call again."""
        due_s = math.inf
        if self._held and self._unanswered <= _MAX_UNANSWERED:  # Else an answer wakes the link.
            if now_s < self._release_at_s:
                due_s = self._release_at_s
            else:
                self._release_at_s = now_s + _RELEASE_S
                held, self._held = self._held, {}
                for command in held.values():
                    self._hand_in(command)
        if self._untold and now_s >= self._tally_at_s:
            message = f"Refused: {self._untold} more commands, too many to answer one by one."
            self._answer(Result(False, message), None)
            self._untold = 0
        return min(due_s, self._tally_at_s) if self._untold else due_s

    def _may_pass(self) -> bool:
        # Nothing overtakes a held command, or a `track` sent after `stop` would lose to it.
        has_room = not self._held and self._unanswered < _MAX_UNANSWERED
        return has_room and self._commands.take(self._monotonic_s())

    def _hand_in(self, command: Command) -> None:
        if self._submit is not None:
            with self._lock:
                self._unanswered += 1
            log.info("MQTT command: %s", command.action)
            self._submit(command, partial(self._reply, command.id))

    def _reply(self, id: CommandId, result: Result) -> None:
        with self._lock:
            self._unanswered -= 1
        self._answer(result, id)

    def _refuse(self, why: str, id: CommandId) -> None:
        now_s = self._monotonic_s()
        if self._refusals.take(now_s):
            self._answer(Result(False, f"Refused: {why}."), id)
            return
        if not self._untold:
            self._tally_at_s = now_s + _TALLY_S
        self._untold += 1

    def _answer(self, result: Result, id: CommandId) -> None:
        self._publish(encode(result._asdict() | ({} if id is None else {"id": id})))
