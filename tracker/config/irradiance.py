"""The `[irradiance]` table."""

from collections.abc import Iterator
from typing import Annotated, Literal

from msgspec import Meta

from hal.settings import Settings, doc
from tracker.solar.sky import DEFAULT_LINKE_TURBIDITY

Model = Literal["auto", "ineichen", "ashrae", "ashrae_1993", "ashrae_fit", "meinel"]


class IrradianceSettings(Settings, frozen=True, kw_only=True):
    """The clear sky that actual irradiance is compared with."""

    model: Annotated[Model, doc("The clear-sky model")] = "auto"
    linke_turbidity: Annotated[
        float,
        Meta(ge=1, le=10, description="Haze for ineichen, and auto's first guess: 2 clear, 5 hazy"),
    ] = DEFAULT_LINKE_TURBIDITY
    monthly_factors: Annotated[
        Annotated[
            tuple[Annotated[float, Meta(ge=0.1, le=2)], ...], Meta(min_length=12, max_length=12)
        ]
        | None,
        doc("Twelve numbers, January first, that scale a model other than auto to the climate"),
    ] = None

    def problems(self) -> Iterator[tuple[str, str]]:
        if self.monthly_factors and self.model == "auto":
            yield "monthly_factors", 'none with model = "auto", which learns the climate by itself'
