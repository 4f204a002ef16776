"""Look at a `Weather` from outside."""

from datetime import datetime
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from tracker.solar import sun_position


def pvlib_sample(name):
    return Path(find_spec("pvlib").origin).parent / "data" / name


def unix_s(text):
    return datetime.fromisoformat(text).timestamp()


def sampled(weather, site, step_s=60.0):
    """Times in the middle of each step of the span, with the sun and the sky at each."""
    utc_s = np.arange(weather.span[0] + step_s / 2, weather.span[1], step_s)
    place = (site.latitude_deg, site.longitude_deg)
    sun = sun_position(utc_s.astype("datetime64[s]"), *place, elevation_m=site.elevation_m)
    return utc_s, sun, weather.sky_at(utc_s, sun)


def kwh_m2(weather, site, step_s=60.0):
    """GHI, DNI and DHI over the span."""
    return np.sum(sampled(weather, site, step_s)[2], axis=1) * step_s / 3.6e6
