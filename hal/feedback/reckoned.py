"""A stepper's or servo's own reckoning. It shows what was asked for, so it cannot show a jam."""

from typing import ClassVar

from hal.board import Board
from hal.interfaces import HardwareError, Sensor
from hal.settings import AxisSpec, FeedbackKind, FeedbackSettings


class _ReckonedSettings(FeedbackSettings, frozen=True, kw_only=True):
    """Feedback that comes from the drive itself."""

    from_drive: ClassVar[bool] = True

    def open(self, board: Board, axis: AxisSpec) -> Sensor:
        if axis.name not in board.reckonings:
            raise HardwareError(f"axes.{axis.name}.feedback: this drive reckons no position")
        return board.reckonings[axis.name]


class StepsSettings(_ReckonedSettings, frozen=True, kw_only=True):
    """The steps that a stepper was sent."""

    kind: ClassVar[FeedbackKind] = FeedbackKind.RELATIVE

    @property
    def resolution_deg(self) -> float:
        return 0.02


class CommandedSettings(_ReckonedSettings, frozen=True, kw_only=True):
    """The position that a servo was sent."""

    kind: ClassVar[FeedbackKind] = FeedbackKind.STROKE

    @property
    def resolution_deg(self) -> float:
        return 0.1
