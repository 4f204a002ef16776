"""Whether an axis has been driven lately, so that its feedback is read often only then."""

from collections.abc import Callable

from hal.interfaces import Clock, Drive

_SETTLING_S = 5.0


class Motion:
    """A record of whether an axis has been driven lately.

    It starts as recent, since the controller wants a few readings before it believes one.
    """

    def __init__(self, clock: Clock) -> None:
        self.on_start: list[Callable[[], None]] = []
        self._clock = clock
        self._until_s = clock.monotonic_s() + _SETTLING_S

    def is_recent(self) -> bool:
        return self._clock.monotonic_s() < self._until_s

    def renew(self) -> None:
        was_recent, self._until_s = self.is_recent(), self._clock.monotonic_s() + _SETTLING_S
        for callback in () if was_recent else self.on_start:
            callback()


class WatchedDrive:
    """A drive that tells a `Motion` when it runs."""

    def __init__(self, drive: Drive, motion: Motion) -> None:
        self._drive = drive
        self._motion = motion

    def run(self, direction: int, effort: float) -> None:
        self._drive.run(direction, effort)
        self._motion.renew()

    def stop(self) -> None:
        self._drive.stop()
