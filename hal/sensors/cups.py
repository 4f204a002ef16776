"""A cup anemometer that closes a reed switch as it turns."""

from collections import deque
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar

from msgspec import Meta

from hal.board import Board
from hal.interfaces import Sensor
from hal.latest import GUST_S, Latest
from hal.sensors.wind_speeds import STORM_M_S
from hal.settings import Pin, SensorSettings, doc

_SAMPLE_S = 1.0
_MEAN_S = 60.0
_DEFAULT_DEBOUNCE_S = 0.001


class CupsSettings(SensorSettings, frozen=True, kw_only=True):
    """A cup anemometer: 3 s gust, 60 s mean. A cut cable reads as calm: set `wind.frozen_s`."""

    roles: ClassVar[tuple[str, ...]] = ("wind",)
    rig_defaults: ClassVar[Mapping[str, object]] = {"m_s_per_hz": 0.6667}

    pin: Annotated[Pin, doc("The switch's pin; it closes to ground")]
    m_s_per_hz: Annotated[
        float,
        Meta(ge=0.02, le=10, description="Wind for a closure a second: Misol 0.6667, Davis 1.0058"),
    ]
    debounce_s: Annotated[
        Annotated[float, Meta(ge=0, le=0.05)] | None,
        doc(
            f"Shorter pulses are ignored; if left out, {_DEFAULT_DEBOUNCE_S} "
            "or as much as a storm allows"
        ),
    ] = None

    @property
    def _longest_debounce_s(self) -> float:
        """A closure may be only a fifth of a turn, and one that is shorter than this vanishes."""
        return 0.15 * self.m_s_per_hz / STORM_M_S

    def problems(self) -> Iterator[tuple[str, str]]:
        if (self.debounce_s or 0.0) > (most_s := self._longest_debounce_s):
            yield "debounce_s", f"at most {most_s:.2g}, or a storm would read as calm"

    def open(self, board: Board, role: str) -> Sensor:
        debounce_s = self.debounce_s
        if debounce_s is None:
            debounce_s = min(_DEFAULT_DEBOUNCE_S, self._longest_debounce_s)
        latest = Latest.for_role(board.clock, role, self.max_age_s)
        cups = _Cups(self.m_s_per_hz, board, latest)
        board.input(self.pin, cups.add, edges="falling", debounce_s=debounce_s, on_lost=cups.add)
        board.spawn("cups", cups.sample)
        return latest


class _Cups:
    """A counter of switch closures, which it turns into a mean and a gust."""

    def __init__(self, m_s_per_hz: float, board: Board, latest: Latest) -> None:
        self._m_s_per_hz = m_s_per_hz
        self._clock = board.clock
        self._latest = latest
        self._count = 0
        self._samples: deque[tuple[float, int]] = deque(maxlen=round(_MEAN_S / _SAMPLE_S))

    def add(self, closures: int = 1) -> None:
        """Each lost edge is added as a closure, so that the error is on the side of stowing."""
        self._count += closures

    def sample(self) -> float:
        now, samples = (self._clock.monotonic_s(), self._count), self._samples
        if samples:
            gust_from = samples[-min(round(GUST_S / _SAMPLE_S), len(samples))]
            self._latest.put(self._m_s(samples[0], now), now[0], self._m_s(gust_from, now))
        samples.append(now)
        return _SAMPLE_S

    def _m_s(self, first: tuple[float, int], last: tuple[float, int]) -> float:
        return round(self._m_s_per_hz * (last[1] - first[1]) / (last[0] - first[0]), 3)
