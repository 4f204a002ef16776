"""Fresh status records, which only the loop's own thread may take."""

from collections import deque
from collections.abc import Callable

from tracker.local.server import MAX_CONNECTIONS, Respond
from tracker.local.wire import Answer, line_of
from tracker.parts.part import Part
from tracker.status import Record


class Snapshots:
    """The requests for a record. Other threads `ask`; the loop calls `serve` after each pass."""

    def __init__(self, take: Callable[[], Record], wake: Callable[[], None], part: Part) -> None:
        self._take = take
        self._wake = wake
        self._part = part
        self._waiting: deque[Respond] = deque(maxlen=MAX_CONNECTIONS)

    def ask(self, respond: Respond) -> None:
        """Have `respond` called with a record that is taken after now."""
        self._waiting.append(respond)
        self._wake()

    def serve(self) -> None:
        """Answer all who wait, with one record or with why there is none."""
        if not (waiting := [self._waiting.popleft() for _ in range(len(self._waiting))]):
            return
        line = self._part.attempt(lambda: line_of(Answer(True, status=self._take())))
        if line is None:
            why = f"The tracker runs and takes commands, but has no status: {self._part.problem}."
            line = line_of(Answer(False, why))
        for respond in waiting:
            respond(line)
