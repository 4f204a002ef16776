"""An axis's fault: when it is tried again, and when it latches."""

import math

from tracker.control.memory import FaultMemory

BACK_OFF_S = (60.0, 300.0, 900.0, 1800.0, 1800.0, 3600.0)
_NO_MORNING_S = 86_400.0
_MOVES_TO_FORGIVE = 10


class Fault:
    """Retries after each of `BACK_OFF_S`, once more the next morning, and then latches."""

    def __init__(self, memory: FaultMemory, now_s: float) -> None:
        self.code = memory.code
        """Stays set during a retry, until the axis has proved itself."""
        self._failures = memory.failures
        self._good_moves = 0
        # A restart waits its turn again, so that a crash loop cannot hammer a jam.
        self.retry_at_s = now_s + self._delay_s() if self.code else -math.inf

    @property
    def latched(self) -> bool:
        return self._failures > len(BACK_OFF_S) + 1

    def trip(self, code: str, now_s: float) -> str:
        """Record a failure, and say what happens next."""
        self.code = code
        self._failures += 1
        self._good_moves = 0
        self.retry_at_s = now_s + self._delay_s()
        if self.latched:
            return "It stays stopped until you send reset."
        if self._failures > len(BACK_OFF_S):
            return "The last retry is next morning."
        return f"It retries in {self._delay_s() / 60:g} min."

    def morning(self, now_s: float) -> None:
        if self.code and not self.latched:
            self.retry_at_s = min(self.retry_at_s, now_s)

    def succeed(self) -> None:
        """A move has ended well. One good move does not refill the retries."""
        self.code = None
        self._good_moves += 1
        if self._good_moves >= _MOVES_TO_FORGIVE:
            self._failures = 0

    def reset(self) -> None:
        self.code, self._failures, self.retry_at_s = None, 0, -math.inf

    def memory(self) -> FaultMemory:
        return FaultMemory(self.code, self._failures)

    def _delay_s(self) -> float:
        if self.latched:
            return math.inf
        return (*BACK_OFF_S, _NO_MORNING_S)[max(self._failures - 1, 0)]
