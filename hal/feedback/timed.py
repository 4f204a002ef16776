"""No position sensor: the controller reckons position from run time."""

from typing import ClassVar

from hal.board import Board
from hal.settings import AxisSpec, FeedbackKind, FeedbackSettings


class TimedSettings(FeedbackSettings, frozen=True, kw_only=True):
    """No sensor. Position is run time multiplied by the drive's speed."""

    kind: ClassVar[FeedbackKind] = FeedbackKind.TIMED

    @property
    def resolution_deg(self) -> float:
        return 0.0

    def open(self, board: Board, axis: AxisSpec) -> None:
        return None
