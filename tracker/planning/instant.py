"""The sun, and its light on a surface, at one instant."""

from datetime import date, datetime
from typing import Any

from tracker.config import Config
from tracker.mounts import Orientation
from tracker.planning.light import ClearLight
from tracker.solar import (
    Observer,
    extraterrestrial_w_m2,
    incidence_deg,
    relative_air_mass,
    shadow,
    sun_times,
)
from tracker.status import Record, iso_time


def sun_report(config: Config, observer: Observer, time: datetime, surface: Orientation) -> Record:
    """One flat record. Times are on the site's clock, and the day is the site's."""
    zone, utc_s, light = config.site.zone(), time.timestamp(), ClearLight(config)
    sun, dial = observer.sun(utc_s), observer.solar_time(utc_s)
    sky, plane = light.visible_at(utc_s, sun), light.on_plane(utc_s, sun, *surface)
    minutes, second = divmod(int(dial.solar_time_s), 60)
    day = time.astimezone(zone).date()
    geometric = daylight(config, observer, day, refraction=False)
    report: dict[str, Any] = {
        "time": iso_time(utc_s, zone),
        "sun_model": observer.model,
        "sun_altitude_deg": sun.altitude_deg,
        "sun_azimuth_deg": sun.azimuth_deg,
        "declination_deg": dial.declination_deg,
        "hour_angle_deg": dial.hour_angle_deg,
        "solar_time": f"{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}",
        "equation_of_time_s": dial.equation_of_time_s,
        **daylight(config, observer, day),
        **{f"geometric_{name}": geometric[name] for name in ("sunrise", "sunset", "day_length_s")},
        "air_mass": relative_air_mass(sun.altitude_deg),
        "shadow_ratio": shadow(sun).length_m,
        "panel_tilt_deg": surface.tilt_deg,
        "panel_azimuth_deg": surface.azimuth_deg,
        "incidence_deg": incidence_deg(sun, *surface),
        "irradiance_model": light.model,
        "extraterrestrial_w_m2": extraterrestrial_w_m2(utc_s),
        **{f"expected_{name}": value for name, value in sky._asdict().items()},
        "expected_poa_w_m2": plane.total_w_m2,
        **{f"expected_{name}": value for name, value in plane._asdict().items()},
    }
    return {name: rounded(name, value) for name, value in report.items()}


def daylight(config: Config, observer: Observer, day: date, *, refraction: bool = True) -> Record:
    """A day's `sunrise`, `solar_noon`, `sunset` and `day_length_s`."""
    times = sun_times(observer, day, config.site.zone(), refraction=refraction)
    return {
        "sunrise": times.sunrise and times.sunrise.isoformat(),
        "solar_noon": times.noon.isoformat(),
        "sunset": times.sunset and times.sunset.isoformat(),
        "day_length_s": round(times.day_length_s),
    }


def rounded(name: str, value: Any) -> Any:
    """A field's value, to no more digits than its unit deserves."""
    if not isinstance(value, float):
        return value
    return round(value, 1 if name.endswith(("_w_m2", "_s")) else 4) + 0.0  # never -0.0
