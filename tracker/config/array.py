"""The `[array]` table."""

from typing import Annotated

from msgspec import Meta

from hal.settings import Settings, doc

Watts = Annotated[float, Meta(ge=0.1, le=1e8)]


class ArraySettings(Settings, frozen=True, kw_only=True):
    """The panels that `[sensors.power]` measures. Both keys are optional."""

    nameplate_w: Annotated[
        Watts | None, doc("Their rated power, which serves until their size has been learned")
    ] = None
    inverter_limit_w: Annotated[
        Watts | None, doc("The most that the inverter gives or may export; recognised if left out")
    ] = None
