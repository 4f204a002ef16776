"""The command topic: who may ask, how often, and what they are told."""

import logging
import math
import threading
import time
from collections.abc import Callable
from functools import partial

from tracker.control.commands import (
    ACTIONS,
    MAX_BYTES,
    Command,
    CommandError,
    CommandId,
    Result,
    parse_command,
)
from tracker.inbox import PROTECTIVE, Reply
from tracker.mqtt.payloads import encode

log = logging.getLogger(__name__)

Submit = Callable[[Command, Reply], None]

COMMAND_BURST = 20
REFUSAL_BURST = 60
PER_S = 4.0
# With the six protective commands on top, these stay below what the loop's queue holds.
_MAX_UNANSWERED = 8
_RELEASE_S = 0.25
_TALLY_S = 1.0

_OFF = "commands are off. Set mqtt.commands = true to allow them"
_RETAINED = "the command is retained, so it may be old. Publish it without the retain flag"
_FLOOD = f"too many commands. The limit is {PER_S:g} a second"


def _may_be(actions: tuple[str, ...], payload: bytes) -> bool:
    """A look that is far quicker than parsing, and never misses one of these actions."""
    if len(payload) > MAX_BYTES:
        return False
    text = payload.decode(errors="replace").lower()
    for action in actions:
        if action in text:
            return True
    return "\\u" in text  # JSON may spell any letter so.


class _TokenBucket:
    """A token bucket, kept as the time from which it has a token."""

    def __init__(self, burst: int) -> None:
        self.next_at_s = -math.inf
        self._burst_s = (burst - 1) / PER_S

    def take(self, now_s: float) -> bool:
        if now_s < self.next_at_s:
            return False
        self.next_at_s = max(self.next_at_s, now_s - self._burst_s) + 1 / PER_S
        return True


class Remote:
    """The handler of the command topic.

    `receive` and `tend` belong to the link's thread; results may come from any.

    A protective command is never refused for flooding. It is held for a moment if one of its own
    kind has just passed, and only a newer one of that kind can replace it.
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
        self._commands = _TokenBucket(COMMAND_BURST)
        self._refusals = _TokenBucket(REFUSAL_BURST)
        self._held: dict[tuple[str, str], Command] = {}
        self._unanswered = 0
        self._untold = 0
        self._release_at_s: dict[tuple[str, str], float] = {}
        self._tally_at_s = -math.inf
        self._lock = threading.Lock()

    def receive(self, payload: bytes, retained: bool) -> None:
        if not payload:
            return  # Someone is clearing a retained command.
        now_s = self._monotonic_s()
        barred = _OFF if self._submit is None else _RETAINED if retained else None
        # What would only be counted is not parsed, so that a `stop` behind it is reached sooner.
        swamped = self._untold and now_s < self._refusals.next_at_s
        wanted = ACTIONS if self._may_pass(now_s) else PROTECTIVE
        if swamped and (barred or not _may_be(wanted, payload)):
            self._untold += 1
            return
        try:
            command = parse_command(payload)
        except CommandError as error:
            self._refuse(barred or str(error), error.id)
            return
        if barred:
            self._refuse(barred, command.id)
        elif self._may_pass(now_s) and self._commands.take(now_s):
            self._hand_in(command)
        elif command.action in PROTECTIVE:
            if (older := self._held.pop((command.action, command.kind), None)) is not None:
                self._refuse(f"{_FLOOD}; a newer {command.action} took its place", older.id)
            self._held[command.action, command.kind] = command
            if older is None:
                self._release(now_s)
        else:
            self._refuse(_FLOOD, command.id)

    def tend(self, now_s: float) -> float:
        """Hand in held commands and own up to unanswered ones. Returns when to call again."""
        due_s = self._release(now_s)
        if self._untold and now_s >= self._tally_at_s:
            message = f"Refused: {self._untold} more commands, too many to answer one by one."
            self._answer(Result(False, message), None)
            self._untold = 0
        return min(due_s, self._tally_at_s) if self._untold else due_s

    def _release(self, now_s: float) -> float:
        """Hand in all that are held, in order, once one of them is due. Else returns when."""
        if not self._held or self._unanswered > _MAX_UNANSWERED:  # An answer wakes the link.
            return math.inf
        if (due_s := min(self._release_at_s.get(kind, now_s) for kind in self._held)) > now_s:
            return due_s
        held, self._held = self._held, {}
        for kind, command in held.items():
            self._release_at_s[kind] = now_s + _RELEASE_S
            self._hand_in(command)
        return math.inf

    def _may_pass(self, now_s: float) -> bool:
        # Nothing overtakes a held command, or a `track` sent after `stop` would lose to it.
        has_room = not self._held and self._unanswered < _MAX_UNANSWERED
        return has_room and now_s >= self._commands.next_at_s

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
