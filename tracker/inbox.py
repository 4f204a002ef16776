"""Commands on their way into the loop, and their answers on the way out."""

import math
import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from tracker.control.commands import Command, Result
from tracker.control.store import Store
from tracker.parts.part import Part

Reply = Callable[[Result], None]

PROTECTIVE = ("stop", "stow", "lock")
"""The actions that no flood may turn away."""
MAX_COMMANDS = 16
STORE_PATIENCE_S = 5.0  # The dashboard waits 8 s for an answer, and the socket 10 s.
_STORE_POLL_S = 0.01

_CROWDED = Result(False, "Refused: too many commands are waiting.")
STOPPING = Result(False, "Refused: the service is stopping.")
_UNSTORED = {
    "lock": Result(
        False,
        "The lock holds for now, but could not be stored: after a restart or a power cut the "
        "tracker may move. Disconnect the motors before working on it, and check the disk.",
    ),
    # Still `ok`: nobody must take a tracker that is free to move for a locked one.
    "unlock": Result(
        True,
        "Unlocked. The tracker may move at once. This could not be stored, so a restart may lock "
        "it again, and then it would not stow for wind. Check the disk.",
    ),
}


class _Held(NamedTuple):
    """An answer that waits until its command is on the disk."""

    until_s: float
    reply: Reply
    stored: Result
    unstored: Result


class Inbox:
    """A bounded queue of commands, in their order. Any thread may `put`; the rest is the loop's."""

    def __init__(self, store: Store, replies: Part) -> None:
        self.waiting: deque[tuple[Command, Reply]] = deque()
        self._store = store
        self._tell = replies.attempt
        self._held: deque[_Held] = deque()
        self._lock = threading.Lock()

    def put(self, command: Command, reply: Reply) -> None:
        """Queue a command. If that makes one too many, the one that matters least is refused."""
        with self._lock:
            self.waiting.append((command, reply))
            if len(self.waiting) <= MAX_COMMANDS:
                return
            index = self._least_needed()
            refused = self.waiting[index][1]
            del self.waiting[index]
        self._tell(refused, _CROWDED)

    def take(self) -> tuple[Command, Reply]:
        with self._lock:
            return self.waiting.popleft()

    def answer(self, command: Command, reply: Reply, result: Result, now_s: float) -> None:
        """Give the result at once; or, if it speaks for the stored lock, hold it for `settle`."""
        if result.ok and command.action in _UNSTORED:
            unstored = _UNSTORED[command.action]
            self._held.append(_Held(now_s + STORE_PATIENCE_S, reply, result, unstored))
        else:
            self._tell(reply, result)

    def settle(self, now_s: float) -> float:
        """Give the held answers whose fate is known. Returns the seconds until the next look."""
        while self._held:
            stored, held = self._store.is_lock_stored, self._held[0]
            if stored is None and now_s < held.until_s and len(self._held) <= MAX_COMMANDS:
                return _STORE_POLL_S
            self._held.popleft()
            self._tell(held.reply, held.stored if stored else held.unstored)
        return math.inf

    def refuse_all(self) -> None:
        for _ in range(len(self.waiting)):
            self._tell(self.take()[1], STOPPING)

    def _least_needed(self) -> int:
        """The newest command that is not protective; else the oldest that a later one repeats."""
        kinds = [(command.action, command.kind) for command, _ in self.waiting]
        plain = [index for index, (action, _) in enumerate(kinds) if action not in PROTECTIVE]
        return plain[-1] if plain else next(i for i, k in enumerate(kinds) if kinds.count(k) > 1)
