"""A reed or Hall switch that pulses as the motor turns, the same in both directions."""

from typing import Annotated, ClassVar

from msgspec import Meta

from hal.board import Board
from hal.interfaces import Reading, Sensor
from hal.settings import AxisSpec, FeedbackKind, FeedbackSettings, Pin, doc


class PulsesSettings(FeedbackSettings, frozen=True, kw_only=True):
    """A reed or Hall switch. One pulse is one closure to ground."""

    kind: ClassVar[FeedbackKind] = FeedbackKind.PULSES

    pin: Annotated[Pin, doc("The switch's pin; it closes to ground")]
    pulses_per_deg: Annotated[
        float, Meta(ge=0.1, le=10_000, description="Closures a degree, over the whole travel")
    ]
    pulses_per_mm: Annotated[
        Annotated[float, Meta(ge=0.01, le=1000)] | None,
        doc(
            "Of the actuator's rod, with a hinge linkage; gives pulses_per_deg if that is left out"
        ),
    ] = None
    debounce_s: Annotated[
        float,
        Meta(ge=0, le=0.1, description="Shorter pulses are ignored; keep it well below a real one"),
    ] = 0.001

    @property
    def resolution_deg(self) -> float:
        return 1 / self.pulses_per_deg

    def open(self, board: Board, axis: AxisSpec) -> Sensor:
        return _PulseCounter(self, board, axis.name)


class _PulseCounter:
    """A `Sensor` that counts closures."""

    def __init__(self, settings: PulsesSettings, board: Board, name: str) -> None:
        self._clock = board.clock
        self._pulses_per_deg = settings.pulses_per_deg
        self._count = 0

        def miss(edges: int) -> None:
            board.missed_deg[name] += edges * settings.resolution_deg

        debounce_s = settings.debounce_s
        board.input(settings.pin, self._add, edges="falling", debounce_s=debounce_s, on_lost=miss)

    def _add(self) -> None:
        self._count += 1

    def read(self) -> Reading:
        return Reading(self._count / self._pulses_per_deg, self._clock.monotonic_s())
