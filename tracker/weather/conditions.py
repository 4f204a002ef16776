"""What every source of weather provides."""

from typing import NamedTuple, Protocol

from tracker.solar import Sky, SunPosition
from tracker.solar.maths import Array


class Conditions(NamedTuple):
    """The weather at an instant. None is a quantity that the source does not have just then."""

    sky: Sky
    wind_m_s: float | None
    gust_m_s: float | None
    temperature_c: float | None


class Weather(Protocol):
    """Conditions as a function of time."""

    @property
    def span(self) -> tuple[float, float] | None:
        """The first and last Unix time covered, or None if every time is."""

    @property
    def step_s(self) -> float:
        """The spacing of wind samples."""

    @property
    def notes(self) -> list[str]:
        """Warnings for the user: what was missing, and what stands in for it."""

    def at(self, utc_s: float, sun: SunPosition) -> Conditions:
        """The conditions at a time, given where the sun is then. Irradiance is never negative."""

    def sky_at(self, utc_s: Array, sun: SunPosition[Array]) -> Sky[Array]:
        """The sky of `at`, for many times at once."""
