"""The units that other programs publish in, and the ways that they name them in a field."""

import re
from typing import Literal

Unit = Literal["W/m2", "kW/m2", "m/s", "km/h", "mph", "kn", "C", "F", "K", "W", "kW"]

_IRRADIANCE = {"W/m2": (0.0, 1.0), "kW/m2": (0.0, 1000.0)}
UNITS = {
    "poa": _IRRADIANCE,
    "ghi": _IRRADIANCE,
    "dni": _IRRADIANCE,
    "wind": {
        "m/s": (0.0, 1.0),
        "km/h": (0.0, 1 / 3.6),
        "mph": (0.0, 0.44704),
        "kn": (0.0, 1852 / 3600),
    },
    "temperature": {"C": (0.0, 1.0), "F": (-160 / 9, 5 / 9), "K": (-273.15, 1.0)},
    "power": {"W": (0.0, 1.0), "kW": (0.0, 1000.0)},
}
"""By role: each unit's zero and size in the role's own unit, which comes first."""

# The last three measure nothing that a role takes, and are here so that they are refused.
_ENDINGS = {
    "km/h": r"km[_/]?h|kph|kmph|km_per_hour",
    "mph": r"mph|_mi_h|mile_per_hour",
    "m/s": r"_m_?s|_mps|meter_per_second",
    "kn": r"_kn|_kts?|knots?",
    "kW/m2": r"_kw[_p]?m2",
    "W/m2": r"_w[_p]?m2",
    "C": r"temp\w*_c|celsius|tempc",
    "F": r"temp\w*_f|fahrenheit|tempf",
    "K": r"temp\w*_k|kelvin",
    "lux": r"_k?lux|_lx",
    "Beaufort": r"_bft|beaufort",
    "degrees of direction": r"dir(ection)?(_deg)?",
}


def unit_named_in(name: str) -> str | None:
    """The unit that a field or topic ends with, as `wind_max_km_h` and `windGust_mph` do."""
    plain = re.sub(r"[ -]", "_", name.lower())
    return next((u for u, ending in _ENDINGS.items() if re.search(f"({ending})$", plain)), None)
