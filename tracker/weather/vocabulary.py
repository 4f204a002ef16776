"""What a kind of CSV may hold: its columns, their other titles and their units."""

from collections.abc import Callable, Mapping, Set
from typing import NamedTuple

from tracker.weather.table import WIND_UNITS


class Unit(NamedTuple):
    """The units that a column may be in."""

    scales: Mapping[str, tuple[float, float]]
    """For each spelling, the factor and the offset that lead to the unit used inside."""
    remedy: str = ""
    """What to do about any other."""


class Quantity(NamedTuple):
    """A column other than the time."""

    aliases: str
    """Its titles in lower case, with only letters and digits kept. An earlier one wins."""
    unit: Unit = Unit({})
    large: bool = False
    """Its values may reach 3000, so that `4,500` may be thousands."""
    words: tuple[str, ...] = ()
    """If it holds words: each is read as its place among these, and any other as missing."""


class Vocabulary(NamedTuple):
    """The columns of a kind of file."""

    quantities: Mapping[str, Quantity]
    suffices: Callable[[Set[str]], bool]
    """Whether a header with these names has enough beside the time."""
    wanted: str
    """The name to ask for if it has not."""
    advice: str


def unit(scales: Mapping[str, tuple[float, float]], remedy: str) -> Unit:
    """From scales whose keys each list several spellings."""
    return Unit({one: scale for all_, scale in scales.items() for one in all_.split()}, remedy)


W_M2 = unit(
    {"wm2 wm wsqm wattsm2 wattsmeter2": (1.0, 0.0), "kwm2 kwm": (1000.0, 0.0)},
    "It must be W/m² or kW/m²",
)
M_S = unit(
    {
        "ms ms1 mps msec meterssecond": (1.0, 0.0),
        "kmh kmh1 kph kmph kmhr": (1 / 3.6, 0.0),
        "mph mih": (0.44704, 0.0),
        "kn kt kts knot knots": (1852 / 3600, 0.0),
    },
    f"Give --weather-wind-unit with one of {', '.join(WIND_UNITS)}",
)
CELSIUS = unit(
    {
        "c degc celsius": (1.0, 0.0),
        "f degf fahrenheit": (5 / 9, -160 / 9),
        "k kelvin": (1.0, -273.15),
    },
    "It must be °C, °F or K",
)

WEATHER = Vocabulary(
    {
        "ghi": Quantity(
            "ghi globalhorizontal globalhorizontalirradiance globalhorizontalradiation global "
            "globalirradiance globalradiation solarradiation solarrad solarirradiance "
            "shortwaveradiation irradiance slrw slr globalstrahlung",
            W_M2,
        ),
        "dni": Quantity(
            "dni directnormal directnormalirradiance directnormalradiation bni beamnormal beam",
            W_M2,
        ),
        "dhi": Quantity(
            "dhi diffusehorizontal diffusehorizontalirradiance diffusehorizontalradiation diffuse "
            "diffuseirradiance diffuseradiation dif",
            W_M2,
        ),
        "wind_speed": Quantity(
            "windspeed wind windspd wspd ws windvelocity windgeschwindigkeit",
            M_S,
        ),
        "wind_gust": Quantity(
            "windgust windgusts gust gusts gustspeed windgustspeed windspeedmax maxwindspeed "
            "peakwindspeed windmax wsmax",
            M_S,
        ),
        "temperature": Quantity(
            "temperature airtemperature tempair airtemp ambienttemperature ambienttemp "
            "outdoortemperature drybulb tdry tamb airt temp temperatur",
            CELSIUS,
        ),
    },
    lambda names: "ghi" in names or names >= {"dni", "dhi"},
    "ghi",
    "A CSV needs time and ghi, and may have dni, dhi, wind_speed, wind_gust and temperature. "
    "TMY3, EPW, PVGIS TMY, NSRDB, SAM and SURFRAD files are read as they come",
)
