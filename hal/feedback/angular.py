"""What the sensors of a whole angle share: a zero, a direction and a wrap-around."""

from typing import Annotated, ClassVar

from msgspec import Meta

from hal.buses import i2c
from hal.settings import AxisSpec, FeedbackKind, FeedbackSettings, doc

WIDEST_TRAVEL_DEG = 350.0
"""Leaves room to tell an overrun at one end from the other end."""


class AngularSettings(FeedbackSettings, frozen=True, kw_only=True):
    """An I2C sensor that turns with the axis, one turn for one."""

    kind: ClassVar[FeedbackKind] = FeedbackKind.ANGLE

    zero_deg: Annotated[
        float, Meta(ge=-360, le=360, description="The raw angle with the axis at 0")
    ] = 0.0
    reverse: Annotated[bool, doc("The raw angle falls as the axis's angle rises")] = False
    bus: i2c.Bus = 1

    def angle_deg(self, raw_deg: float, axis: AxisSpec) -> float:
        """The axis's angle, in the turn that is nearest to the middle of its travel."""
        angle_deg = (self.zero_deg - raw_deg) if self.reverse else (raw_deg - self.zero_deg)
        middle_deg = (axis.min_deg + axis.max_deg) / 2
        return middle_deg + (angle_deg - middle_deg + 180) % 360 - 180
