"""Two relays, one for each direction."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Annotated, ClassVar

from hal.board import Board
from hal.interfaces import Drive
from hal.settings import AxisSpec, DriveSettings, Pin, doc


class RelaysSettings(DriveSettings, frozen=True, kw_only=True):
    """A pair of changeover relays. The motor is on or off, so there is no soft start."""

    rig_defaults: ClassVar[Mapping[str, object]] = {"active_low": True}

    forward_pin: Annotated[Pin, doc("The relay that increases the angle")]
    reverse_pin: Annotated[Pin, doc("The relay that decreases the angle")]
    # No default: a wrong guess would hold both relays on.
    active_low: Annotated[bool, doc("A low pin closes the relay, as on most relay boards")]

    def problems(self) -> Iterator[tuple[str, str]]:
        yield from super().problems()
        if self.ramp_s:
            yield "ramp_s", "0: a relay cannot vary the motor's speed"

    def idle_levels(self) -> dict[int, bool]:
        return dict.fromkeys((self.forward_pin, self.reverse_pin), self.active_low)

    def open(self, board: Board, axis: AxisSpec) -> Drive:
        return _Relays(self, board)


class _Relays:
    """The `Drive` of a pair of relays."""

    def __init__(self, settings: RelaysSettings, board: Board) -> None:
        self._off = settings.active_low
        self._coils = {
            1: board.output(settings.forward_pin, idle_level=self._off),
            -1: board.output(settings.reverse_pin, idle_level=self._off),
        }
        self._lock = threading.RLock()

    def run(self, direction: int, effort: float) -> None:
        if direction == 0 or not effort > 0:
            self.stop()
            return
        with self._lock:
            try:
                self._coils[-direction].switch_off()
                self._coils[direction].set(not self._off)
            except BaseException:
                self.stop()
                raise

    def stop(self) -> None:
        with self._lock, ExitStack() as stack:
            for coil in self._coils.values():
                stack.callback(coil.switch_off)
