"""Two pulse trains a quarter of a cycle apart, which also tell the direction."""

from typing import Annotated, ClassVar

from msgspec import Meta

from hal.board import Board, InputPin
from hal.interfaces import Reading, Sensor
from hal.settings import AxisSpec, FeedbackKind, FeedbackSettings, Pin, doc

_PHASES = {(False, False): 0, (True, False): 1, (True, True): 2, (False, True): 3}


class QuadratureSettings(FeedbackSettings, frozen=True, kw_only=True):
    """A quadrature encoder. Every edge counts, so contact bounce and rocking cancel out."""

    kind: ClassVar[FeedbackKind] = FeedbackKind.RELATIVE

    a_pin: Annotated[Pin, doc("The channel that leads as the angle rises")]
    b_pin: Annotated[Pin, doc("The other channel; swap the two to reverse")]
    pulses_per_deg: Annotated[
        float, Meta(ge=0.1, le=10_000, description="Cycles of one channel a degree")
    ]

    @property
    def resolution_deg(self) -> float:
        return 1 / (4 * self.pulses_per_deg)

    def open(self, board: Board, axis: AxisSpec) -> Sensor:
        return _Decoder(self, board, axis.name)


class _Decoder:
    """A `Sensor` that counts the edges of two pulse trains, up or down."""

    def __init__(self, settings: QuadratureSettings, board: Board, name: str) -> None:
        self._clock = board.clock
        self._step_deg = settings.resolution_deg
        self._count = 0
        self._pins: list[InputPin] = []

        def miss(edges: int) -> None:
            # The other channel's edges cancel out meanwhile, and the phase is a guess afterwards.
            board.missed_deg[name] += 2 * (edges + 1) * self._step_deg

        numbers = (settings.a_pin, settings.b_pin)
        pins = [board.input(number, self._follow, on_lost=miss) for number in numbers]
        for pin in pins:
            pin.edge_level = pin.is_high()
        self._phase = _phase_of(pins)
        self._pins = pins

    def _follow(self) -> None:
        if self._pins:
            phase = _phase_of(self._pins)
            self._count += (0, 1, 0, -1)[(phase - self._phase) % 4]
            self._phase = phase

    def read(self) -> Reading:
        return Reading(self._count * self._step_deg, self._clock.monotonic_s())


def _phase_of(pins: list[InputPin]) -> int:
    # Edges arrive in batches, so the pins' present levels would be those of a later edge.
    return _PHASES[bool(pins[0].edge_level), bool(pins[1].edge_level)]
