"""The `[irradiance]` table."""

from typing import Annotated, Literal

from msgspec import Meta

from hal.settings import Settings, doc

Model = Literal["auto", "ineichen", "ashrae", "ashrae_1993", "ashrae_fit", "meinel"]


class IrradianceSettings(Settings, frozen=True, kw_only=True):
    """The clear sky that actual irradiance is compared with."""

    model: Annotated[Model, doc("The clear-sky model")] = "auto"
    linke_turbidity: Annotated[
        float, Meta(ge=1, le=10, description="Haze, for ineichen and auto: 2 is very clear, 5 hazy")
    ] = 3.0
