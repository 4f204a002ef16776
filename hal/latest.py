"""A sensor's newest reading, handed from the thread that takes it to the control loop."""

from hal.interfaces import Clock, Reading

GUST_S = 3.0


class Latest:
    """A sensor's newest reading. One thread calls `put`, and any may `read`."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._newest: Reading | None = None

    @staticmethod
    def for_role(clock: Clock, role: str, max_age_s: float) -> "Latest":
        return _LatestWind(clock, max_age_s) if role == "wind" else Latest(clock)

    def put(self, value: float, at_s: float, peak: float | None = None) -> None:
        self._newest = Reading(value, at_s, peak)

    def read(self) -> Reading | None:
        return self._newest


class _LatestWind(Latest):
    """The newest wind. It holds each gust for `GUST_S`, so that a calm cannot hide it."""

    def __init__(self, clock: Clock, max_age_s: float) -> None:
        super().__init__(clock)
        self._max_age_s = max_age_s
        # (until when, gust), with the gusts falling. Replaced whole, so `read` needs no lock.
        self._held: tuple[tuple[float, float], ...] = ()
        self._told: tuple[float, bool] | None = None

    def put(self, value: float, at_s: float, peak: float | None = None) -> None:
        now_s, before = self._clock.monotonic_s(), self.read()
        gust = value if peak is None else max(value, peak)
        higher = [held for held in self._held if held[0] > now_s and held[1] > gust]
        # Under a flood of falling readings, the highest are the ones to keep.
        self._held = (*higher[:30], (now_s + GUST_S, gust))
        super().put(value, at_s, peak)
        # The loop wakes by itself before a reading goes stale, so only news need wake it.
        told, self._told = self._told, _news_in(self.read())
        stale = before is None or now_s - before.at_s >= self._max_age_s
        if stale or not self._told == told == _news_in(before):
            self._clock.wake()

    def read(self) -> Reading | None:
        newest, now_s = self._newest, self._clock.monotonic_s()
        for until_s, gust in self._held:
            if newest and until_s > now_s and gust > max(newest.value, newest.peak or 0.0):
                return newest._replace(peak=gust)
        return newest


def _news_in(reading: Reading | None) -> tuple[float, bool] | None:
    """The gust, and whether any part is impossible."""
    if reading is None:
        return None
    speeds = (reading.value, reading.value if reading.peak is None else reading.peak)
    return max(speeds), min(speeds) < 0
